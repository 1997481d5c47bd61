// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/l2tp/peer.h"

#include "pwsigd/datapath/lease.h"
#include "pwsigd/ends/l2tp/control.h"
#include "pwsigd/ends/l2tp/random.h"
#include "pwsigd/ends/l2tp/session.h"
#include "pwsigd/ends/l2tp/socket.h"
#include "pwsigd/log_limit.h"
#include "pwsigd/pwsigd.h"

#include "lib/printfrr.h"

DEFINE_MTYPE_STATIC(PWSIGD, L2TP_PEER, "L2TPv3 peer");

#define DISAGREEMENT_LIFETIME_S 60
#define SOCKET_RETRY_MS 1000
#define ANNOUNCE_PAUSE_MS 1000
#define HEAD_START_MS 1000
#define REQUESTS_PER_SECOND 10

static int peer_cmp(const struct peer *a, const struct peer *b)
{
	int order = ipaddr_cmp(&a->address, &b->address);

	return order ? order : a->udp - b->udp;
}

DECLARE_RBTREE_UNIQ(peers, struct peer, item, peer_cmp);

static struct peers_head peers = INIT_RBTREE_UNIQ(peers);
static bool some_are_unused;

struct peer *peer_find(const struct ipaddr *address, bool udp)
{
	return peers_find(&peers,
			  &(struct peer){ .address = *address, .udp = udp });
}

struct peer *peer_next(const struct peer *peer)
{
	return peer ? peers_next(&peers, (struct peer *)peer)
		    : peers_first(&peers);
}

bool peer_may_log(void)
{
	static struct log_limit limit = { "L2TPv3 neighbors" };

	return log_limit_allows(&limit);
}

static void announce_cause(struct peer *peer);

static void announce_pause_over(struct event *event)
{
	announce_cause(EVENT_ARG(event));
}

/*
 * This wakes every session, and any forged packet can change the cause. It is
 * therefore done at most once a second.
 */
static void announce_cause(struct peer *peer)
{
	if (peer->announce_pause || !peer->cause_changed)
		return;
	peer->cause_changed = false;
	if (reason_is_disagreement(peer->cause.reason) && peer_may_log())
		zlog_warn("L2TPv3 neighbor %pIA: %s", &peer->address,
			  peer->cause.detail);
	sessions_wake(peer);
	event_add_timer_msec(master, announce_pause_over, peer,
			     ANNOUNCE_PAUSE_MS, &peer->announce_pause);
}

static void set_cause(struct peer *peer, const struct cause *cause)
{
	peer->cause_time = monotime(NULL);
	if (cause_equal(&peer->cause, cause))
		return;
	peer->cause = *cause;
	peer->cause_changed = true;
	announce_cause(peer);
}

void peer_explain(struct peer *peer, enum reason reason, const char *format,
		  ...)
{
	struct cause cause = { reason };
	va_list args;

	if (peer_connection(peer) ||
	    (reason_is_disagreement(peer->cause.reason) &&
	     reason == REASON_NO_SESSION &&
	     monotime(NULL) < peer->cause_time + DISAGREEMENT_LIFETIME_S))
		return;
	va_start(args, format);
	vsnprintfrr(cause.detail, sizeof(cause.detail), format, args);
	va_end(args);
	set_cause(peer, &cause);
}

static void forget_cause(struct peer *peer)
{
	peer->cause.reason = REASON_NONE;
	peer_explain(
		peer, REASON_NO_SESSION, "%pIA has not %s", &peer->address,
		peer->passive
			? "called, and \"l2tp passive\" keeps this router from calling"
			: "answered the request for an L2TPv3 connection");
}

static void unknown_target_expired(struct event *event)
{
	peer_note_unknown_target(EVENT_ARG(event), NULL);
}

void peer_note_unknown_target(struct peer *peer, const struct l2tp_avps *avps)
{
	char target[L2TP_TEXT_SIZE] = "";

	event_cancel(&peer->unknown_target_expiry);
	if (avps) {
		l2tp_target_text(avps, target, sizeof(target));
		event_add_timer(master, unknown_target_expired, peer,
				DISAGREEMENT_LIFETIME_S,
				&peer->unknown_target_expiry);
	}
	if (!strcmp(target, peer->unknown_target))
		return;
	strlcpy(peer->unknown_target, target, sizeof(peer->unknown_target));
	peer->cause_changed = true;
	announce_cause(peer);
}

bool peer_may_request(struct peer *peer)
{
	time_t now = monotime(NULL);

	if (peer->request_second != now)
		peer->requests = 0;
	peer->request_second = now;
	return ++peer->requests <= REQUESTS_PER_SECOND;
}

/*
 * A peer frees its session IDs when we stop answering, and may then give them
 * to another customer. The data path must have stopped using them by then.
 */
static void extend_lease(struct peer *peer)
{
	lease_extend(peer->lease,
		     MAX(settings.reconnect_time * 1000U, LEASE_SHORTEST_MSEC));
}

static void head_start_over(struct event *event)
{
	sessions_wake(EVENT_ARG(event));
}

void peer_connected(struct peer *peer)
{
	if (peer_may_log())
		zlog_info("L2TPv3 neighbor %pIA is up", &peer->address);
	peer->counters.connections++;
	peer->lease = lease_open();
	extend_lease(peer);
	peer->up_since = monotime(NULL);
	peer->cause = (struct cause){};
	event_cancel(&peer->holdoff);
	event_cancel(&peer->head_start);
	if (peer->passive)
		event_add_timer_msec(master, head_start_over, peer,
				     HEAD_START_MS, &peer->head_start);
	sessions_wake(peer);
	peer_announce_state(peer);
}

void peer_disconnected(struct peer *peer)
{
	/* Only a connection that lasted resets the back-off. */
	if (monotime(NULL) > peer->up_since + DISAGREEMENT_LIFETIME_S)
		peer->attempts = 0;
	lease_close(&peer->lease);
	forget_cause(peer);
	sessions_disconnect(peer);
}

static void holdoff_over(struct event *event)
{
	peer_update_soon(EVENT_ARG(event));
}

void peer_hold_off(struct peer *peer)
{
	if (!peer->holdoff)
		event_add_timer_msec(master, holdoff_over, peer,
				     random_backoff(&peer->attempts),
				     &peer->holdoff);
}

static void close_connections(struct peer *peer, uint16_t result,
			      const char *why)
{
	for (int state = 0; state < CONNECTION_CLOSING; state++)
		if (peer->connections[state])
			connection_stop(peer->connections[state],
					L2TP_RESULT(result, 0, why));
}

void peer_reset(struct peer *peer, const char *why)
{
	close_connections(peer, STOP_CLEARED, why);
	forget_cause(peer);
	peer->attempts = 0;
	event_cancel(&peer->holdoff);
	peer_update_soon(peer);
}

static void close_socket(struct peer *peer)
{
	if (peer->connections[CONNECTION_CLOSING])
		connection_free(peer->connections[CONNECTION_CLOSING]);
	l2tp_socket_put(&peer->socket);
}

static void peer_free(struct peer *peer)
{
	close_socket(peer);
	event_cancel(&peer->update);
	event_cancel(&peer->announce_pause);
	event_cancel(&peer->head_start);
	event_cancel(&peer->unknown_target_expiry);
	event_cancel(&peer->holdoff);
	sessions_finish(peer);
	peers_del(&peers, peer);
	explicit_bzero(&peer->settings, sizeof(peer->settings));
	XFREE(MTYPE_L2TP_PEER, peer);
}

/* An established connection stays, whichever side opened it. */
static void set_passive(struct peer *peer, bool passive)
{
	if (passive == peer->passive)
		return;
	peer->passive = passive;
	if (peer->connections[CONNECTION_WAIT_REPLY])
		connection_close(peer->connections[CONNECTION_WAIT_REPLY], "");
	forget_cause(peer);
}

static void follow_settings(struct peer *peer)
{
	const struct neighbor_config *config =
		neighbor_config_find(&peer->address);
	const char *password = config ? config->password : "";
	struct peer_settings *own = &peer->settings;
	struct ipaddr local =
		settings_transport_address(ipaddr_family(&peer->address));
	bool moved = !address_equal(&local, &own->local_address);

	set_passive(peer, config && config->l2tp_passive);
	if (!moved && own->router_id.s_addr == settings_router_id().s_addr &&
	    !strcmp(own->password, password))
		return;
	peer_reset(peer, "the configuration changed");
	if (moved)
		close_socket(peer);
	own->local_address = local;
	own->router_id = settings_router_id();
	strlcpy(own->password, password, sizeof(own->password));
	sessions_wake(peer);
}

static bool open_socket(struct peer *peer)
{
	const struct ipaddr *local = &peer->settings.local_address;

	if (!peer->settings.router_id.s_addr) {
		peer_explain(peer, REASON_NO_LOCAL_ADDRESS,
			     "there is no router-id");
		return false;
	}
	if (IS_IPADDR_NONE(local)) {
		peer_explain(
			peer, REASON_NO_LOCAL_ADDRESS,
			"there is no transport-address of the family of %pIA",
			&peer->address);
		return false;
	}
	if (peer->socket)
		return true;
	peer->socket = l2tp_socket_get(local, peer->udp, control_receive);
	if (peer->socket) {
		forget_cause(peer);
		return true;
	}
	peer_explain(peer, REASON_NO_LOCAL_ADDRESS,
		     "cannot listen on %pIA, %s: %s", local,
		     peer->udp ? "UDP port 1701" : "IP protocol 115",
		     safe_strerror(errno));
	event_add_timer_msec(master, holdoff_over, peer, SOCKET_RETRY_MS,
			     &peer->holdoff);
	return false;
}

static bool is_idle(const struct peer *peer)
{
	for (int state = 0; state < CONNECTION_CLOSING; state++)
		if (peer->connections[state])
			return false;
	return true;
}

static void update(struct event *event)
{
	struct peer *peer = EVENT_ARG(event);
	struct connection *closing;

	/* Only now is it known why a connection has ended. */
	peer_announce_state(peer);

	if (sessions_count(peer)) {
		follow_settings(peer);
		if (!lease_holds(peer->lease))
			peer_reset(peer,
				   "this router was stalled for too long");
		if (open_socket(peer) && is_idle(peer) && !peer->holdoff &&
		    !peer->passive)
			control_open(peer);
		return;
	}
	close_connections(peer, STOP_CLEARED, "no pseudowire is left");
	closing = peer->connections[CONNECTION_CLOSING];
	/* The peer stays until our StopCCN is acknowledged or given up. */
	if (!closing || !channel_backlog(&closing->channel))
		peer_free(peer);
}

void peer_update_soon(struct peer *peer)
{
	event_add_event(master, update, peer, 0, &peer->update);
}

struct peer *peer_get(const struct ipaddr *address, bool udp)
{
	struct peer *peer = peer_find(address, udp);

	if (!peer) {
		peer = XCALLOC(MTYPE_L2TP_PEER, sizeof(*peer));
		peer->address = *address;
		peer->udp = udp;
		sessions_init(peer);
		peers_add(&peers, peer);
	}
	if (!sessions_count(peer)) {
		if (!peer_connection(peer))
			peer_reset(peer, "");
		peer_update_soon(peer);
	}
	return peer;
}

/* A segment that is edited stops and starts again; its connection stays. */
void peer_put(struct peer *peer)
{
	some_are_unused |= !sessions_count(peer);
}

void peers_close_unused(void)
{
	struct peer *peer;

	if (!some_are_unused)
		return;
	some_are_unused = false;
	frr_each(peers, &peers, peer)
		if (!sessions_count(peer))
			peer_update_soon(peer);
}

void peers_settings_changed(void)
{
	struct peer *peer;

	frr_each(peers, &peers, peer) {
		if (peer_connection(peer))
			connection_restart_hello(peer_connection(peer));
		peer_update_soon(peer);
	}
}

/* It may be called in the middle of a commit, so it resets nothing itself. */
void peers_extend_leases(void)
{
	struct peer *peer;

	frr_each(peers, &peers, peer) {
		if (!lease_holds(peer->lease))
			peer_update_soon(peer);
		else if (peer->lease)
			extend_lease(peer);
	}
}

void peers_finish(void)
{
	struct peer *peer;

	while ((peer = peers_first(&peers))) {
		close_connections(peer, STOP_SHUTTING_DOWN, "");
		peer_free(peer);
	}
}
