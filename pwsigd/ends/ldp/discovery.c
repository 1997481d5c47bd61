// SPDX-License-Identifier: GPL-2.0-or-later
/* Targeted Hellos (RFC 5036 sections 2.4.2 and 3.5.2, RFC 7552 section 6). */
#include "pwsigd/ends/ldp/neighbor.h"

#include "pwsigd/ends/ldp/session.h"
#include "pwsigd/ends/ldp/sockets.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/debug.h"
#include "pwsigd/xconnect/recovery.h"

#define DEFAULT_HOLDTIME 45
#define INFINITE_HOLDTIME 0xFFFF
/* Answers to Hellos are spaced, or two routers would answer each other. */
#define ANSWER_SPACING_USEC 500000

/* For a peer that has returned to send its Hellos in the other family too. */
#define RETURN_GRACE_USEC 5000000

static const char *const drop_texts[HELLO_DROP_CAUSES] = {
	[HELLO_MALFORMED] = "they are malformed",
	[HELLO_NOT_TARGETED] = "they are not targeted",
	[HELLO_BAD_ID] =
		"their LSR ID is zero, ours or not the session's, or their label space is not 0",
	[HELLO_BAD_TRANSPORT] = "their transport address is unusable",
	[HELLO_OTHER_PREFERENCE] =
		"they prefer the other IP version for the session",
};

/* The least that ldpd accepts, in seconds. */
#define SHORTEST_HOLDTIME 3

static uint32_t config_sequence;
static uint32_t last_message_id;

void ldp_hello_note_reconfiguration(void)
{
	/* The clock makes the number grow across restarts too. */
	config_sequence = MAX(config_sequence + 1, (uint32_t)time(NULL));
}

static uint8_t own_preference(void)
{
	return settings.prefer_ipv4 ? 4 : 6;
}

static struct ldp_message hello_for(const struct ldp_neighbor *neighbor)
{
	struct ldp_message m = {
		.type = LDP_HELLO,
		.id = ++last_message_id,
		.has = LDP_HAS_HELLO | LDP_HAS_CONFIG_SEQUENCE,
		.hello.holdtime = settings.hello_holdtime,
		.hello.flags = LDP_HELLO_TARGETED | LDP_HELLO_REQUEST,
		.hello.config_sequence = config_sequence,
		.hello.preference = own_preference(),
		.hello.cisco_form = neighbor->cisco_form,
	};

	if (IS_IPADDR_V4(&neighbor->address))
		m.hello.transport_v4 = settings_transport_address(AF_INET);
	else
		m.hello.transport_v6 = settings_transport_address(AF_INET6);
	/* To an LSR that we reach by one family we are a single-stack LSR. */
	if (neighbor->session && neighbor->session->dual_stack)
		m.has |= LDP_HAS_DUAL_STACK;
	return m;
}

static void hello_due(struct event *event)
{
	ldp_hello_send(EVENT_ARG(event));
}

static int transmit(struct ldp_neighbor *neighbor, struct ldp_message hello)
{
	uint8_t pdu[128];
	struct writer w = WRITER(pdu);
	int error;

	ldp_pdu_begin(&w, settings_router_id());
	ldp_message_encode(&w, &hello);
	ldp_pdu_close(&w);
	error = -ldp_send_datagram(&neighbor->address, SPAN_OF(w));
	neighbor->hellos_sent += !error;
	neighbor->sent_single_stack = !(hello.has & LDP_HAS_DUAL_STACK);
	return error;
}

int ldp_hello_repeat(struct ldp_neighbor *neighbor)
{
	long interval = settings.hello_interval * 1000L;
	int error = transmit(neighbor, hello_for(neighbor));

	if (neighbor->session)
		interval = MIN(interval, neighbor->holdtime * 1000L / 3);
	event_cancel(&neighbor->hello_timer);
	event_add_timer_msec(master, hello_due, neighbor, interval,
			     &neighbor->hello_timer);
	return error;
}

void ldp_hello_send(struct ldp_neighbor *neighbor)
{
	int error = ldp_hello_repeat(neighbor);

	if (error == neighbor->hello_error)
		return;
	neighbor->hello_error = error;
	ldp_neighbor_refresh(neighbor);
}

void ldp_adjacency_end(struct ldp_neighbor *neighbor, uint32_t status)
{
	if (!neighbor->session)
		return;
	pwsig_debug_if(DEBUG_LDP, peer_is_debugged(&neighbor->address),
		       "ldp %pIA: the adjacency has ended: %s",
		       &neighbor->address, ldp_status_text(status));
	event_cancel(&neighbor->hold_timer);
	ldp_session_leave(neighbor, status);
	ldp_neighbor_refresh(neighbor);
}

static bool lsr_is_silent(const struct ldp_neighbor *neighbor)
{
	return monotime_since(&neighbor->session->hello_at, NULL) >
	       neighbor->holdtime * INT64_C(500000);
}

/*
 * The adjacency holds labels that outlast the peer's restart, and stays with
 * them. A dual-stack peer's two adjacencies do not expire or return at the
 * same moment, so one goes only when the peer is heard in the other alone.
 */
static bool outlasts_hold_time(const struct ldp_neighbor *neighbor)
{
	const struct ldp_session *session = neighbor->session;

	if (session->restart.waiting && !session->forbidden)
		return true;
	if (!session->restart.lease || !ldp_restart_is_agreed(session))
		return false;
	return lsr_is_silent(neighbor) ||
	       monotime_since(&session->returned_at, NULL) < RETURN_GRACE_USEC;
}

static void hold_expired(struct event *event)
{
	struct ldp_neighbor *neighbor = EVENT_ARG(event);

	if (neighbor->hello_overdue) {
		if (neighbor->session->via == neighbor)
			ldp_session_fail(neighbor->session,
					 LDP_STATUS_HOLD_EXPIRED, NULL);
		if (!outlasts_hold_time(neighbor)) {
			ldp_adjacency_end(neighbor, LDP_STATUS_HOLD_EXPIRED);
			return;
		}
	}
	neighbor->hello_overdue = true;
	event_add_timer_msec(master, hold_expired, neighbor, LAST_CHANCE_MSEC,
			     &neighbor->hold_timer);
}

static bool hello_decode(struct span datagram, struct ldp_id *id,
			 struct ldp_message *hello)
{
	static struct ldp_scratch scratch;
	struct reader r = READER(datagram);
	size_t size;

	if (ldp_pdu_size(datagram, LDP_DEFAULT_MAX_PDU, &size) ||
	    size > datagram.len)
		return false;
	r.left = size;
	*id = ldp_pdu_open(&r);
	return !ldp_message_decode(&r, hello, &scratch) &&
	       hello->type == LDP_HELLO;
}

static struct ipaddr transport_of(const struct ldp_hello *hello,
				  const struct ipaddr *source)
{
	const struct ipaddr *named = IS_IPADDR_V4(source)
					     ? &hello->transport_v4
					     : &hello->transport_v6;

	return IS_IPADDR_NONE(named) ? *source : *named;
}

static bool is_usable_transport(const struct ipaddr *address)
{
	struct ipaddr own = settings_transport_address(ipaddr_family(address));
	const struct in6_addr *v6 = &address->ipaddr_v6;
	uint8_t first = address_octets(address).data[0];

	if (ipaddr_is_zero(address) || address_equal(address, &own))
		return false;
	if (IS_IPADDR_V4(address))
		return first != 0 && first != 127 && first < 224;
	return !IN6_IS_ADDR_MULTICAST(v6) && !IN6_IS_ADDR_LINKLOCAL(v6) &&
	       !IN6_IS_ADDR_LOOPBACK(v6) && !IN6_IS_ADDR_V4MAPPED(v6);
}

static void drop(struct ldp_neighbor *neighbor, enum hello_drop cause)
{
	pwsig_debug_if(DEBUG_LDP, peer_is_debugged(&neighbor->address),
		       "ldp %pIA: Hellos are dropped: %s", &neighbor->address,
		       drop_texts[cause]);
	neighbor->hello_drops[cause]++;
	neighbor->last_drop = drop_texts[cause];
	ldp_neighbor_refresh(neighbor);
}

static void restart_hold_timer(struct ldp_neighbor *neighbor, uint16_t proposed)
{
	uint16_t holdtime = proposed ? proposed : DEFAULT_HOLDTIME;

	neighbor->holdtime = MIN(holdtime, settings.hello_holdtime);
	neighbor->hello_overdue = false;
	event_cancel(&neighbor->hold_timer);
	if (neighbor->holdtime != INFINITE_HOLDTIME)
		event_add_timer(master, hold_expired, neighbor,
				neighbor->holdtime, &neighbor->hold_timer);
}

static bool is_another_router(const struct ldp_neighbor *neighbor,
			      struct in_addr lsr_id,
			      const struct ipaddr *transport)
{
	return neighbor->session &&
	       (neighbor->session->lsr_id.s_addr != lsr_id.s_addr ||
		!address_equal(&neighbor->transport, transport));
}

/*
 * ldpd ignores Hellos that have gained the Dual-Stack TLV until its adjacency
 * has expired. A last Hello without the TLV shortens that wait. Other routers
 * take the usual hold time from the Hello that follows at once.
 */
static void become_dual_stack(struct ldp_session *session)
{
	struct ldp_neighbor *neighbor;

	frr_each(ldp_adjacencies, &session->adjacencies, neighbor) {
		struct ldp_message hello = hello_for(neighbor);

		hello.has &= ~LDP_HAS_DUAL_STACK;
		hello.hello.holdtime = SHORTEST_HOLDTIME;
		if (neighbor->sent_single_stack)
			transmit(neighbor, hello);
	}
	frr_each(ldp_adjacencies, &session->adjacencies, neighbor)
		ldp_hello_send(neighbor);
}

static void accept_hello(struct ldp_neighbor *neighbor, struct in_addr lsr_id,
			 const struct ipaddr *transport,
			 const struct ldp_message *m)
{
	uint16_t old_holdtime = neighbor->holdtime;
	bool reconfigured =
		m->hello.config_sequence != neighbor->config_sequence;
	bool fresh;

	if (is_another_router(neighbor, lsr_id, transport))
		ldp_adjacency_end(neighbor, LDP_STATUS_SHUTDOWN);
	fresh = !neighbor->session;

	neighbor->hellos_received++;
	neighbor->last_drop = NULL;
	neighbor->transport = *transport;
	neighbor->cisco_form = m->hello.cisco_form;
	neighbor->config_sequence = m->hello.config_sequence;
	restart_hold_timer(neighbor, m->hello.holdtime);
	if (fresh)
		ldp_session_join(neighbor, lsr_id);
	if (!fresh && lsr_is_silent(neighbor))
		monotime(&neighbor->session->returned_at);
	monotime(&neighbor->session->hello_at);
	ldp_session_note_hello(neighbor->session, m->has & LDP_HAS_DUAL_STACK);

	/* After a restart, the peer's adjacencies already have the TLV. */
	if (fresh && neighbor->session->dual_stack &&
	    m->has & LDP_HAS_DUAL_STACK && !recovery_is_running())
		become_dual_stack(neighbor->session);

	/* Our Hello goes first, so that the peer expects our connection. */
	if (fresh || neighbor->holdtime < old_holdtime ||
	    ((reconfigured ||
	      neighbor->session->state != SESSION_OPERATIONAL) &&
	     monotime_since(&neighbor->last_answer, NULL) >
		     ANSWER_SPACING_USEC)) {
		monotime(&neighbor->last_answer);
		ldp_hello_send(neighbor);
		/* The peer is there; only a rejection calls for more patience.
		 */
		if (!neighbor->session->rejected)
			event_cancel(&neighbor->session->retry_timer);
	}
	if (reconfigured)
		ldp_session_peer_reconfigured(neighbor->session);
	else
		ldp_session_review(neighbor->session);
}

/* RFC 7552 section 6.1.1 */
static bool prefers_otherwise(const struct ldp_neighbor *neighbor,
			      const struct ldp_message *m)
{
	return neighbor->session && neighbor->session->dual_stack &&
	       m->has & LDP_HAS_DUAL_STACK &&
	       m->hello.preference != own_preference();
}

/* A peer that has really changed its identity has ended its session too. */
static bool contradicts_session(const struct ldp_neighbor *neighbor,
				struct in_addr lsr_id,
				const struct ipaddr *transport)
{
	return is_another_router(neighbor, lsr_id, transport) &&
	       neighbor->session->state == SESSION_OPERATIONAL;
}

void ldp_hello_received(const struct ipaddr *source, struct span datagram)
{
	struct ldp_neighbor *neighbor = ldp_neighbor_find(source);
	struct ldp_message m = {};
	struct ldp_id id = {};
	bool decoded = hello_decode(datagram, &id, &m);
	struct ipaddr lsr_id = address_from_v4(id.lsr_id);
	struct ipaddr transport = transport_of(&m.hello, source);

	/*
	 * Some routers send from an interface address, not from their ID. The
	 * session must then be with the address that is configured.
	 */
	if (!neighbor && decoded && address_equal(&transport, &lsr_id))
		neighbor = ldp_neighbor_find(&lsr_id);
	if (!neighbor) {
		ldp_strangers.hellos++;
		ldp_strangers.last = *source;
		return;
	}

	if (!decoded) {
		drop(neighbor, HELLO_MALFORMED);
	} else if (!(m.hello.flags & LDP_HELLO_TARGETED)) {
		drop(neighbor, HELLO_NOT_TARGETED);
	} else if (id.label_space || !id.lsr_id.s_addr ||
		   id.lsr_id.s_addr == settings_router_id().s_addr ||
		   contradicts_session(neighbor, id.lsr_id, &transport)) {
		drop(neighbor, HELLO_BAD_ID);
	} else if (!is_usable_transport(&transport)) {
		drop(neighbor, HELLO_BAD_TRANSPORT);
	} else if (prefers_otherwise(neighbor, &m)) {
		ldp_session_forbid(neighbor->session,
				   LDP_STATUS_TRANSPORT_MISMATCH);
		drop(neighbor, HELLO_OTHER_PREFERENCE);
	} else {
		accept_hello(neighbor, id.lsr_id, &transport, &m);
	}
}
