// SPDX-License-Identifier: GPL-2.0-or-later
/* LDP's start and end, and what `show` and `clear` need of it. */
#include "pwsigd/ends/ldp/ldp.h"

#include "pwsigd/datapath/lease.h"
#include "pwsigd/ends/ldp/segment.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/xconnect.h"

#include "lib/printfrr.h"

static const char *const state_names[] = {
	[SESSION_IDLE] = "idle",
	[SESSION_CONNECTING] = "connecting",
	[SESSION_INITIALIZED] = "initialized",
	[SESSION_OPEN_SENT] = "open-sent",
	[SESSION_OPEN_RECEIVED] = "open-received",
	[SESSION_OPERATIONAL] = "operational",
};

static const struct {
	const char *key, *label;
} hello_drops[HELLO_DROP_CAUSES] = {
	[HELLO_MALFORMED] = { "hellosMalformed", "Hellos malformed" },
	[HELLO_NOT_TARGETED] = { "hellosNotTargeted", "Hellos not targeted" },
	[HELLO_BAD_ID] = { "hellosBadId", "Hellos with a bad ID" },
	[HELLO_BAD_TRANSPORT] = { "hellosBadTransport",
				  "Hellos with a bad address" },
	[HELLO_OTHER_PREFERENCE] = { "hellosOtherPreference",
				     "Hellos of other preference" },
};

static struct event *reviewer;

static void describe_address(struct detail_sink *sink, const char *key,
			     const char *label, const struct ipaddr *address)
{
	char text[INET6_ADDRSTRLEN];

	snprintfrr(text, sizeof(text), "%pIA", address);
	sink->text(sink, key, label, text);
}

static void describe_operational(const struct ldp_session *session,
				 struct detail_sink *sink)
{
	unsigned int can = session->peer_capabilities;

	sink->number(sink, "keepaliveTime", "Keepalive time",
		     session->keepalive_time);
	sink->number(sink, "maxPduLength", "Maximum PDU", session->max_pdu);
	sink->flag(sink, "dynamicCapability", "Dynamic capability",
		   can & LDP_CAN_DYNAMIC);
	sink->flag(sink, "typedWildcard", "Typed wildcard",
		   can & LDP_CAN_TYPED_WILDCARD);
	sink->flag(sink, "unrecognizedNotification",
		   "Unrecognized notification",
		   can & LDP_CAN_UNRECOGNIZED_NOTIFICATION);
	sink->flag(sink, "gracefulRestart", "Graceful restart",
		   ldp_restart_is_agreed(session));
	sink->flag(sink, "endOfLibReceived", "End-of-LIB received",
		   session->got_end_of_lib);
	sink->gauge(sink, "addresses", "Addresses learned",
		    ldp_addresses_count(session));
	sink->gauge(sink, "mappings", "PW mappings held",
		    ldp_mappings_held(session));
}

static void describe_session(const struct ldp_neighbor *neighbor,
			     struct detail_sink *sink)
{
	const struct ldp_session *session = neighbor->session;
	const struct ldp_neighbor *via = session->via ? session->via : neighbor;

	describe_address(sink, "transportAddress", "Transport address",
			 &via->transport);
	sink->text(sink, "role", "Our role",
		   ldp_session_is_active(via) ? "active" : "passive");
	sink->number(sink, "helloHoldtime", "Hello hold time",
		     neighbor->holdtime);
	if (session->state == SESSION_OPERATIONAL)
		describe_operational(session, sink);
	else if (session->retry_timer && ldp_session_is_active(via))
		sink->gauge(sink, "backoff", "Back-off", session->backoff);
	if (session->restart.waiting)
		sink->gauge(sink, "staleSecondsLeft", "Stale labels kept for",
			    event_timer_remain_second(session->restart.timer));
	sink->counter(sink, "restartsHelped", "Restarts helped",
		      session->restart.helped);
	if (*session->last_error)
		sink->text(sink, "lastError", "Last error",
			   session->last_error);
	sink->counter(sink, "messagesSent", "Messages sent",
		      session->messages_sent);
	sink->counter(sink, "messagesReceived", "Messages received",
		      session->messages_received);
	sink->counter(sink, "notificationsSent", "Notifications sent",
		      session->notifications_sent);
	sink->counter(sink, "notificationsReceived", "Notifications received",
		      session->notifications_received);
	sink->counter(sink, "badMessages", "Bad messages",
		      session->bad_messages);
	sink->counter(sink, "mappingsRefused", "Mappings over the limit",
		      session->mappings_refused);
	sink->counter(sink, "addressesRefused", "Addresses over the limit",
		      session->addresses_refused);
	sink->counter(sink, "outputOverflows", "Output overflows",
		      session->output_overflows);
}

static void describe_neighbor(const struct neighbor_view *view,
			      struct detail_sink *sink)
{
	const struct ldp_neighbor *neighbor = view->owner;

	sink->flag(sink, "authenticated", "TCP MD5",
		   *ldp_neighbor_password(neighbor));
	if (neighbor->session)
		describe_session(neighbor, sink);
	sink->counter(sink, "sessionsEstablished", "Sessions established",
		      neighbor->sessions_established);
	sink->counter(sink, "connectionsRefused", "Connections refused",
		      neighbor->connections_refused);
	sink->counter(sink, "hellosSent", "Hellos sent", neighbor->hellos_sent);
	sink->counter(sink, "hellosReceived", "Hellos received",
		      neighbor->hellos_received);
	for (size_t i = 0; i < HELLO_DROP_CAUSES; i++)
		sink->counter(sink, hello_drops[i].key, hello_drops[i].label,
			      neighbor->hello_drops[i]);
}

static struct neighbor_view view_of(const struct ldp_neighbor *neighbor)
{
	const struct ldp_session *session = neighbor->session;
	struct neighbor_view view = {
		.address = neighbor->address,
		.protocol = "ldp",
		.up = session && session->state == SESSION_OPERATIONAL,
		.session_state =
			session ? state_names[session->state] : "discovering",
		.cause = &neighbor->cause,
		.segments = ldp_neighbor_segments_count(&neighbor->segments),
		.describe = describe_neighbor,
		.owner = neighbor,
	};

	if (session)
		view.router_id = session->lsr_id;
	if (view.up)
		view.uptime = monotime(NULL) - session->up_since;
	return view;
}

void ldp_neighbors_visit(neighbor_visitor visit, void *arg)
{
	ldp_neighbor_each(neighbor) {
		struct neighbor_view view = view_of(neighbor);

		visit(&view, arg);
	}
}

void ldp_neighbor_announce(struct ldp_neighbor *neighbor)
{
	struct neighbor_view view = view_of(neighbor);

	if (view.up == neighbor->announced_up)
		return;
	neighbor->announced_up = view.up;
	neighbor_announce_state(&view);
}

static bool is_due(struct event *timer)
{
	return timer && !event_timer_remain_second(timer);
}

void ldp_keep_alive(void)
{
	ldp_neighbor_each(neighbor)
		if (is_due(neighbor->hello_timer))
			ldp_hello_repeat(neighbor);
	ldp_session_each(session) {
		if (is_due(session->keepalive_timer))
			ldp_send_keepalive(session);
		if (session->state == SESSION_OPERATIONAL)
			ldp_connection_flush(session->connection);
	}
}

void ldp_describe(struct detail_sink *sink)
{
	sink->counter(sink, "hellosFromStrangers", "Hellos from strangers",
		      ldp_strangers.hellos);
	sink->counter(sink, "connectionsFromStrangers",
		      "Connections from strangers", ldp_strangers.connections);
	if (!IS_IPADDR_NONE(&ldp_strangers.last))
		describe_address(sink, "lastStranger", "Last stranger",
				 &ldp_strangers.last);
}

bool ldp_clear_neighbor(const struct ipaddr *peer)
{
	bool found = false;

	ldp_neighbor_each(neighbor) {
		if (peer && !address_equal(peer, &neighbor->address))
			continue;
		found = true;
		if (neighbor->session) {
			ldp_restart_abandon(neighbor->session);
			ldp_session_fail(neighbor->session, LDP_STATUS_SHUTDOWN,
					 NULL);
			neighbor->session->backoff = 0;
		}
	}
	return found;
}

static void review(struct event *event)
{
	ldp_hello_note_reconfiguration();
	ldp_neighbors_review();
}

/* One commit may change many neighbours' lines; look at them all once. */
static int on_settings_changed(void)
{
	event_add_event(master, review, NULL, 0, &reviewer);
	return 0;
}

static int on_settled(void)
{
	ldp_groups_flush();
	ldp_exchanges_settled();
	ldp_neighbors_collect();
	return 0;
}

void ldp_init(void)
{
	ldp_hello_note_reconfiguration();
	ldp_addresses_init();
	end_kind_register(KIND_LDP, &ldp_segment_kind);
	hook_register(settings_changed, on_settings_changed);
	hook_register(xconnects_settled, on_settled);
	hook_register(leases_due, ldp_leases_renew);
}

void ldp_finish(void)
{
	hook_unregister(settings_changed, on_settings_changed);
	event_cancel(&reviewer);
	ldp_exchanges_finish();
	ldp_neighbors_collect();
}
