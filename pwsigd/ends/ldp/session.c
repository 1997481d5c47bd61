// SPDX-License-Identifier: GPL-2.0-or-later
/* Which connection a session should have, and making and ending it. */
#include "pwsigd/ends/ldp/session.h"

#include "pwsigd/ends/ldp/segment.h"
#include "pwsigd/ends/ldp/sockets.h"
#include "pwsigd/kernel/descriptors.h"
#include "pwsigd/log_limit.h"
#include "pwsigd/pwsigd.h"

#include "lib/printfrr.h"

DEFINE_MTYPE_STATIC(PWSIGD, LDP_SESSION, "LDP session");

/* Seconds. RFC 5036 section 2.5.3 sets those after a rejection. */
#define RETRY_FIRST 1
#define RETRY_MAX 15
#define REJECTED_FIRST 15
#define REJECTED_MAX 120
/* The peer announces dual stack only after it has heard both our Hellos. */
#define DUAL_STACK_GRACE 3
/* For this long the kernel repeats a SYN every second. */
#define SYN_RETRY_TIME 1

static int session_cmp(const struct ldp_session *a, const struct ldp_session *b)
{
	return numcmp(ntohl(a->lsr_id.s_addr), ntohl(b->lsr_id.s_addr));
}

DECLARE_RBTREE_UNIQ(ldp_sessions, struct ldp_session, by_lsr_id, session_cmp);

static struct ldp_sessions_head sessions = INIT_RBTREE_UNIQ(sessions);

struct ldp_session *ldp_session_next(struct ldp_session *session)
{
	return session ? ldp_sessions_next(&sessions, session)
		       : ldp_sessions_first(&sessions);
}

void ldp_session_refresh(struct ldp_session *session)
{
	struct ldp_neighbor *neighbor;

	if (ldp_session_awaits_connection(session))
		ldp_sockets_expect_connection(true);
	frr_each(ldp_adjacencies, &session->adjacencies, neighbor)
		ldp_neighbor_refresh(neighbor);
}

void ldp_session_log(const struct ldp_session *session)
{
	static struct log_limit limit = { "LDP sessions" };

	if (!log_limit_allows(&limit))
		return;
	if (session->state == SESSION_OPERATIONAL)
		zlog_notice("LDP session with %pI4 is up", &session->lsr_id);
	else
		zlog_notice("LDP session with %pI4 is down: %s",
			    &session->lsr_id, session->last_error);
}

static void retry_due(struct event *event)
{
	ldp_session_review(EVENT_ARG(event));
}

static void back_off(struct ldp_session *session, bool rejected)
{
	unsigned int first = rejected ? REJECTED_FIRST : RETRY_FIRST;
	unsigned int most = rejected ? REJECTED_MAX : RETRY_MAX;
	unsigned int doubled = MAX(2 * session->backoff, first);

	session->backoff = MIN(doubled, most);
	event_cancel(&session->retry_timer);
	event_add_timer(master, retry_due, session, session->backoff,
			&session->retry_timer);
}

void ldp_session_close(struct ldp_session *session, bool rejected,
		       const char *format, ...)
{
	bool was_up = session->state == SESSION_OPERATIONAL;
	va_list args;

	va_start(args, format);
	vsnprintfrr(session->last_error, sizeof(session->last_error), format,
		    args);
	va_end(args);

	ldp_connection_close(&session->connection);
	event_cancel(&session->keepalive_timer);
	event_cancel(&session->expiry_timer);
	session->state = SESSION_IDLE;
	session->via = NULL;
	session->rejected = rejected;
	if (was_up || debug_topics & DEBUG_LDP)
		ldp_session_log(session);
	explicit_bzero(session->password, sizeof(session->password));
	if (was_up) {
		session->backoff = 0;
		ldp_restart_suspend(session);
	}
	back_off(session, rejected);
	ldp_session_refresh(session);
}

void ldp_session_fail(struct ldp_session *session, uint32_t status,
		      const struct ldp_message *cause)
{
	if (session->state == SESSION_OPERATIONAL &&
	    !ldp_status_is_silence(status)) {
		ldp_restart_abandon(session);
		/* The peer may have prefix labels that it filters towards us.
		 */
		if (status == LDP_STATUS_SHUTDOWN)
			ldp_addresses_withdraw_others(session);
	}
	if (!session->connection)
		return;
	if (session->state != SESSION_CONNECTING)
		ldp_notify(session, status, cause);
	ldp_session_close(session, cause && cause->type == LDP_INITIALIZATION,
			  "we sent \"%s\"", ldp_status_text(status));
}

void ldp_reject_connection(int fd, uint32_t status)
{
	struct ldp_message refusal = ldp_notification(status, NULL);
	struct ldp_connection *connection = ldp_connection_new(
		fd, false, settings_router_id(), &ldp_session_events, NULL);

	ldp_connection_send(connection, &refusal);
	ldp_connection_close(&connection);
}

/* RFC 5036 section 2.5.2 */
bool ldp_session_is_active(const struct ldp_neighbor *via)
{
	struct ipaddr own =
		settings_transport_address(ipaddr_family(&via->transport));

	return ipaddr_cmp(&own, &via->transport) > 0;
}

static struct ldp_neighbor *adjacency_of(struct ldp_session *session,
					 int family)
{
	struct ldp_neighbor *neighbor;

	if (session->via && ipaddr_family(&session->via->address) == family)
		return session->via;
	frr_each(ldp_adjacencies, &session->adjacencies, neighbor)
		if (ipaddr_family(&neighbor->address) == family)
			return neighbor;
	return NULL;
}

/* The adjacency whose addresses the connection should use. */
static struct ldp_neighbor *choose_via(struct ldp_session *session)
{
	if (session->dual_stack && session->peer_is_dual_stack)
		return adjacency_of(session,
				    settings.prefer_ipv4 ? AF_INET : AF_INET6);
	return session->via ? session->via
			    : ldp_adjacencies_first(&session->adjacencies);
}

bool ldp_session_awaits_connection(struct ldp_session *session)
{
	const struct ldp_neighbor *via = choose_via(session);

	return !session->connection && via && !ldp_session_is_active(via);
}

static void adopt(struct ldp_neighbor *via, int fd, bool connecting)
{
	struct ldp_session *session = via->session;

	event_cancel(&session->retry_timer);
	session->via = via;
	session->connected_at = monotime(NULL);
	session->own_id = settings_router_id();
	session->local_address =
		settings_transport_address(ipaddr_family(&via->transport));
	strlcpy(session->password, ldp_neighbor_password(via),
		sizeof(session->password));
	session->connection = ldp_connection_new(
		fd, connecting, session->own_id, &ldp_session_events, session);
	session->state = connecting ? SESSION_CONNECTING : SESSION_INITIALIZED;
	ldp_handshake_begin(session);
}

static void connect_to(struct ldp_neighbor *via)
{
	int fd;

	/* A peer that has restarted takes no connection before a Hello. */
	ldp_hello_repeat(via);
	fd = ldp_connect(&via->transport, ldp_neighbor_password(via));

	if (fd < 0)
		ldp_session_close(via->session, false, "cannot connect: %s",
				  descriptor_strerror(-fd));
	else
		adopt(via, fd, true);
}

void ldp_session_accept(struct ldp_neighbor *neighbor, int fd)
{
	struct ldp_session *session = neighbor->session;

	if (session->forbidden) {
		ldp_reject_connection(fd, session->forbidden);
		return;
	}
	/* If the peer has rebooted, this draws a reset that frees the way. */
	if (session->state == SESSION_OPERATIONAL)
		ldp_send_keepalive(session);
	if (!session->connection && descriptor_within_budget(fd) < 0) {
		ldp_session_close(session, false, "cannot accept: %s",
				  descriptor_strerror(EMFILE));
		return;
	}
	/* It may have been accepted before the listener had the key. */
	if (session->state == SESSION_OPERATIONAL ||
	    ldp_session_is_active(neighbor) ||
	    ldp_set_key(fd, &neighbor->transport,
			ldp_neighbor_password(neighbor)) < 0) {
		neighbor->connections_refused++;
		close(fd);
		return;
	}
	if (session->connection) {
		neighbor->connections_refused++;
		ldp_session_close(session, false, "the peer connected again");
	}
	adopt(neighbor, fd, false);
}

/*
 * One password replaces another on the live connection: if the peer follows
 * within the keepalive time, TCP makes up for what was dropped in between.
 */
static bool follow_password(struct ldp_session *session)
{
	const char *password = ldp_neighbor_password(session->via);

	if (!strcmp(password, session->password))
		return true;
	if (!*password || !*session->password ||
	    session->state != SESSION_OPERATIONAL ||
	    ldp_set_key(ldp_connection_fd(session->connection),
			&session->via->transport, password) < 0)
		return false;
	strlcpy(session->password, password, sizeof(session->password));
	return true;
}

static bool connection_is_current(struct ldp_session *session)
{
	struct ipaddr local = settings_transport_address(
		ipaddr_family(&session->local_address));

	return session->via == choose_via(session) &&
	       session->own_id.s_addr == settings_router_id().s_addr &&
	       address_equal(&local, &session->local_address) &&
	       follow_password(session);
}

void ldp_session_review(struct ldp_session *session)
{
	struct ldp_neighbor *via;
	int early_fd;

	/*
	 * After a restart the first connection may be of the wrong family. A
	 * Shutdown would cost both routers the labels that they have kept.
	 */
	if (session->connection && session->via != choose_via(session) &&
	    (session->state != SESSION_OPERATIONAL ||
	     ldp_restart_is_agreed(session)))
		ldp_session_close(session, false,
				  "it moves to the preferred IP version");
	if (session->connection && !connection_is_current(session))
		ldp_session_fail(session, LDP_STATUS_SHUTDOWN, NULL);
	via = choose_via(session);
	early_fd = ldp_neighbor_take_early(via);
	if (early_fd >= 0)
		ldp_session_accept(via, early_fd);
	if (!session->connection && !session->forbidden &&
	    !session->retry_timer && ldp_session_is_active(via))
		connect_to(via);
	ldp_session_refresh(session);
}

void ldp_session_retry_now(struct ldp_session *session)
{
	/* The kernel's own back-off may have grown long. */
	if (session->state == SESSION_CONNECTING &&
	    monotime(NULL) - session->connected_at > SYN_RETRY_TIME)
		ldp_session_close(session, false,
				  "no answer to our connection");
	event_cancel(&session->retry_timer);
	session->backoff = 0;
	ldp_session_review(session);
}

void ldp_session_peer_reconfigured(struct ldp_session *session)
{
	/* It may have rebooted, and then this draws a reset. */
	if (session->state == SESSION_OPERATIONAL)
		ldp_send_keepalive(session);
	ldp_session_retry_now(session);
}

void ldp_session_forbid(struct ldp_session *session, uint32_t status)
{
	session->forbidden = status;
	ldp_session_fail(session, status, NULL);
	ldp_session_refresh(session);
}

/* RFC 7552 section 6.1.1 */
void ldp_session_note_hello(struct ldp_session *session, bool dual_stack)
{
	session->peer_is_dual_stack = dual_stack;
	ldp_addresses_follow_families(session);
	if (session->dual_stack && !dual_stack &&
	    monotime(NULL) - session->dual_stack_since >= DUAL_STACK_GRACE)
		ldp_session_forbid(session,
				   LDP_STATUS_DUAL_STACK_NONCOMPLIANCE);
	else
		session->forbidden = 0;
}

static void count_families(struct ldp_session *session)
{
	bool both = adjacency_of(session, AF_INET) &&
		    adjacency_of(session, AF_INET6);

	if (both && !session->dual_stack)
		session->dual_stack_since = monotime(NULL);
	session->dual_stack = both;
}

void ldp_session_join(struct ldp_neighbor *neighbor, struct in_addr lsr_id)
{
	struct ldp_session key = { .lsr_id = lsr_id };
	struct ldp_session *session = ldp_sessions_find(&sessions, &key);

	if (!session) {
		session = XCALLOC(MTYPE_LDP_SESSION, sizeof(*session));
		session->lsr_id = lsr_id;
		ldp_adjacencies_init(&session->adjacencies);
		ldp_sessions_add(&sessions, session);
	}
	neighbor->session = session;
	ldp_adjacencies_add_tail(&session->adjacencies, neighbor);
	count_families(session);
	ldp_addresses_announce(neighbor);
	if (ldp_session_awaits_connection(session))
		ldp_sockets_expect_connection(true);
	if (session->exchanging)
		ldp_segments_join(neighbor);
}

void ldp_session_leave(struct ldp_neighbor *neighbor, uint32_t status)
{
	struct ldp_session *session = neighbor->session;

	if (session->via == neighbor ||
	    ldp_adjacencies_count(&session->adjacencies) == 1) {
		ldp_restart_abandon(session);
		ldp_session_fail(session, status, NULL);
	}
	ldp_segments_leave(neighbor);
	ldp_adjacencies_del(&session->adjacencies, neighbor);
	neighbor->session = NULL;
	ldp_addresses_announce(neighbor);
	if (ldp_adjacencies_count(&session->adjacencies)) {
		count_families(session);
		return;
	}
	event_cancel(&session->retry_timer);
	ldp_sessions_del(&sessions, session);
	XFREE(MTYPE_LDP_SESSION, session);
}

void ldp_session_explain(const struct ldp_session *session,
			 const struct ipaddr *peer, struct cause *cause)
{
	if (session->state == SESSION_OPERATIONAL)
		return;
	if (session->forbidden)
		cause_add(cause, REASON_PEER_INCOMPATIBLE,
			  "%pIA is reached by IPv4 and IPv6 but %s", peer,
			  session->forbidden == LDP_STATUS_TRANSPORT_MISMATCH
				  ? "has the other transport-preference"
				  : "sends no Dual-Stack capability");
	else if (*session->last_error)
		cause_add(cause, REASON_NO_SESSION,
			  "no LDP session with %pIA: %s", peer,
			  session->last_error);
	else
		cause_add(
			cause, REASON_NO_SESSION,
			"%pIA sends Hellos, but no LDP session has formed; if this lasts, compare the passwords",
			peer);
}
