// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ldp/neighbor.h"

#include "pwsigd/ends/ldp/segment.h"
#include "pwsigd/ends/ldp/session.h"
#include "pwsigd/ends/ldp/sockets.h"
#include "pwsigd/kernel/descriptors.h"
#include "pwsigd/pwsigd.h"

DEFINE_MTYPE_STATIC(PWSIGD, LDP_NEIGHBOR, "LDP neighbour");

#define SOCKET_RETRY_SECONDS 5
/* The peer may hear our Hello and connect before its own Hello gets here. */
#define EARLY_CONNECTION_SECONDS 3
/* A handshake passes through several details, none worth a visit to all. */
#define DETAIL_DELAY_MSEC 250
#define PROMPT_SEGMENTS_MAX 100

static int neighbor_cmp(const struct ldp_neighbor *a,
			const struct ldp_neighbor *b)
{
	return ipaddr_cmp(&a->address, &b->address);
}

DECLARE_RBTREE_UNIQ(ldp_neighbors, struct ldp_neighbor, by_address,
		    neighbor_cmp);

struct ldp_strangers ldp_strangers;

static struct ldp_neighbors_head neighbors = INIT_RBTREE_UNIQ(neighbors);
/* Neighbours of IPv4 and of IPv6. */
static size_t family_users[2];
static bool some_unused;
static struct event *socket_retry;

struct ldp_neighbor *ldp_neighbor_find(const struct ipaddr *address)
{
	struct ldp_neighbor key;

	key.address = *address;
	return ldp_neighbors_find(&neighbors, &key);
}

struct ldp_neighbor *ldp_neighbor_next(struct ldp_neighbor *neighbor)
{
	return neighbor ? ldp_neighbors_next(&neighbors, neighbor)
			: ldp_neighbors_first(&neighbors);
}

static const struct neighbor_config *
config_under(const struct ldp_neighbor *neighbor, size_t name)
{
	struct ipaddr address = neighbor->address;

	if (name && !neighbor->session)
		return NULL;
	if (name == 1)
		address = address_from_v4(neighbor->session->lsr_id);
	else if (name == 2)
		address = neighbor->transport;
	return neighbor_config_find(&address);
}

/* Its configured address, its LSR ID and its transport address. */
#define NAMES 3

const char *ldp_neighbor_password(const struct ldp_neighbor *neighbor)
{
	for (size_t name = 0; name < NAMES; name++) {
		const struct neighbor_config *config =
			config_under(neighbor, name);

		if (config && *config->password)
			return config->password;
	}
	return "";
}

bool ldp_neighbor_takes_wildcards(const struct ldp_neighbor *neighbor)
{
	for (size_t name = 0; name < NAMES; name++) {
		const struct neighbor_config *config =
			config_under(neighbor, name);

		if (config && config->group_wildcards)
			return true;
	}
	return false;
}

static void remove_key(struct ldp_neighbor *neighbor)
{
	if (!IS_IPADDR_NONE(&neighbor->keyed))
		ldp_set_listener_key(&neighbor->keyed, "");
	neighbor->keyed = (struct ipaddr){};
}

static void install_key(struct ldp_neighbor *neighbor)
{
	const char *password = ldp_neighbor_password(neighbor);
	const struct ipaddr *address =
		neighbor->session ? &neighbor->transport : &neighbor->address;

	if (!*password || !address_equal(address, &neighbor->keyed))
		remove_key(neighbor);
	neighbor->key_error = 0;
	if (!*password)
		return;
	neighbor->keyed = *address;
	neighbor->key_error = -ldp_set_listener_key(address, password);
}

static void explain(const struct ldp_neighbor *neighbor, struct cause *cause)
{
	const struct ipaddr *address = &neighbor->address;

	*cause = *ldp_sockets_problem(ipaddr_family(address));
	if (neighbor->key_error)
		cause_add(
			cause, REASON_AUTHENTICATION_FAILED,
			"the kernel refuses the TCP MD5 key for %pIA (%s); it needs CONFIG_TCP_MD5SIG",
			address, safe_strerror(neighbor->key_error));
	else if (neighbor->session)
		ldp_session_explain(neighbor->session, address, cause);
	else if (neighbor->last_drop)
		cause_add(cause, REASON_NO_SESSION,
			  "Hellos from %pIA are dropped: %s", address,
			  neighbor->last_drop);
	else if (neighbor->hello_error)
		cause_add(cause, REASON_NO_SESSION,
			  "cannot send Hellos to %pIA: %s", address,
			  safe_strerror(neighbor->hello_error));
	else
		cause_add(cause, REASON_NO_SESSION,
			  "no LDP Hello comes from %pIA", address);
}

static void refresh_segments(struct ldp_neighbor *neighbor)
{
	struct ldp_segment *segment;

	event_cancel(&neighbor->detail_timer);
	frr_each(ldp_neighbor_segments, &neighbor->segments, segment)
		ldp_segment_refresh(segment);
}

static void detail_has_lasted(struct event *event)
{
	refresh_segments(EVENT_ARG(event));
}

static void change_cause(struct ldp_neighbor *neighbor,
			 const struct cause *cause)
{
	bool can_wait = cause->reason == neighbor->cause.reason &&
			ldp_neighbor_segments_count(&neighbor->segments) >
				PROMPT_SEGMENTS_MAX;

	neighbor->cause = *cause;
	if (can_wait)
		event_add_timer_msec(master, detail_has_lasted, neighbor,
				     DETAIL_DELAY_MSEC,
				     &neighbor->detail_timer);
	else
		refresh_segments(neighbor);
}

void ldp_neighbor_refresh(struct ldp_neighbor *neighbor)
{
	struct cause cause;

	install_key(neighbor);
	explain(neighbor, &cause);
	if (!cause_equal(&cause, &neighbor->cause))
		change_cause(neighbor, &cause);
	ldp_neighbor_announce(neighbor);
}

static void retry_sockets(struct event *event);

static bool update_sockets(void)
{
	bool v4 = ldp_sockets_update(AF_INET, family_users[0]);
	bool v6 = ldp_sockets_update(AF_INET6, family_users[1]);

	event_cancel(&socket_retry);
	if ((family_users[0] && ldp_sockets_problem(AF_INET)->reason) ||
	    (family_users[1] && ldp_sockets_problem(AF_INET6)->reason))
		event_add_timer(master, retry_sockets, NULL,
				SOCKET_RETRY_SECONDS, &socket_retry);
	else if (family_users[0] && ldp_address_is_borrowed())
		event_add_timer(master, retry_sockets, NULL, 1, &socket_retry);
	return v4 || v6;
}

static void retry_sockets(struct event *event)
{
	bool expected = false;

	ldp_session_each(session)
		expected |= ldp_session_awaits_connection(session);
	ldp_sockets_expect_connection(expected);
	if (update_sockets())
		ldp_neighbors_review();
}

void ldp_neighbors_review(void)
{
	update_sockets();
	ldp_neighbor_each(neighbor) {
		if (ldp_sockets_problem(ipaddr_family(&neighbor->address))
			    ->reason)
			ldp_adjacency_end(neighbor, LDP_STATUS_SHUTDOWN);
		ldp_neighbor_refresh(neighbor);
		ldp_hello_send(neighbor);
		if (neighbor->session)
			ldp_session_retry_now(neighbor->session);
	}
}

struct ldp_neighbor *ldp_neighbor_get(const struct ipaddr *address)
{
	struct ldp_neighbor *neighbor = ldp_neighbor_find(address);

	if (neighbor)
		return neighbor;
	neighbor = XCALLOC(MTYPE_LDP_NEIGHBOR, sizeof(*neighbor));
	neighbor->address = *address;
	ldp_neighbor_segments_init(&neighbor->segments);
	ldp_neighbors_add(&neighbors, neighbor);
	if (!family_users[IS_IPADDR_V6(address)]++)
		update_sockets();
	ldp_neighbor_refresh(neighbor);
	ldp_hello_send(neighbor);
	return neighbor;
}

void ldp_neighbor_put(struct ldp_neighbor *neighbor)
{
	if (!ldp_neighbor_segments_count(&neighbor->segments))
		some_unused = true;
}

static void neighbor_free(struct ldp_neighbor *neighbor)
{
	int early_fd = ldp_neighbor_take_early(neighbor);

	if (early_fd >= 0)
		close(early_fd);
	ldp_adjacency_end(neighbor, LDP_STATUS_SHUTDOWN);
	remove_key(neighbor);
	event_cancel(&neighbor->hello_timer);
	event_cancel(&neighbor->detail_timer);
	family_users[IS_IPADDR_V6(&neighbor->address)]--;
	ldp_neighbors_del(&neighbors, neighbor);
	XFREE(MTYPE_LDP_NEIGHBOR, neighbor);
}

void ldp_neighbors_collect(void)
{
	struct ldp_neighbor *neighbor;

	if (!some_unused)
		return;
	some_unused = false;
	frr_each_safe(ldp_neighbors, &neighbors, neighbor)
		if (!ldp_neighbor_segments_count(&neighbor->segments))
			neighbor_free(neighbor);
	if (update_sockets())
		ldp_neighbors_review();
}

/* A peer that has become reachable need not wait for any timer. */
void ldp_neighbor_note_route(struct ldp_neighbor *neighbor, bool routed)
{
	if (neighbor->routed == routed)
		return;
	neighbor->routed = routed;
	if (!routed)
		return;
	ldp_hello_send(neighbor);
	if (neighbor->session)
		ldp_session_retry_now(neighbor->session);
}

int ldp_neighbor_take_early(struct ldp_neighbor *neighbor)
{
	if (!neighbor->early_timer)
		return -1;
	event_cancel(&neighbor->early_timer);
	return neighbor->early_fd;
}

static void no_hello_followed(struct event *event)
{
	struct ldp_neighbor *neighbor = EVENT_ARG(event);

	neighbor->connections_refused++;
	ldp_reject_connection(neighbor->early_fd, LDP_STATUS_NO_HELLO);
}

void ldp_neighbor_connected(const struct ipaddr *source, int fd)
{
	struct ldp_neighbor *named = ldp_neighbor_find(source);
	int superseded;

	ldp_neighbor_each(neighbor) {
		if (neighbor->session &&
		    address_equal(&neighbor->transport, source)) {
			ldp_session_accept(neighbor, fd);
			return;
		}
	}
	if (!named || named->session) {
		ldp_strangers.connections++;
		ldp_strangers.last = *source;
		close(fd);
		return;
	}
	if (descriptor_within_budget(fd) < 0)
		return;
	superseded = ldp_neighbor_take_early(named);
	if (superseded >= 0) {
		named->connections_refused++;
		close(superseded);
	}
	named->early_fd = fd;
	event_add_timer(master, no_hello_followed, named,
			EARLY_CONNECTION_SECONDS, &named->early_timer);
	ldp_hello_send(named);
}
