// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/l2tp/l2tp.h"

#include "pwsigd/datapath/lease.h"
#include "pwsigd/ends/l2tp/control.h"
#include "pwsigd/ends/l2tp/session.h"
#include "pwsigd/ends/l2tp/static_session.h"
#include "pwsigd/xconnect/xconnect.h"

#include "lib/printfrr.h"

static const char *state_name(const struct peer *peer)
{
	if (peer_connection(peer))
		return "established";
	if (peer->connections[CONNECTION_WAIT_CONNECT])
		return "wait-ctl-conn";
	return peer->connections[CONNECTION_WAIT_REPLY] ? "wait-ctl-reply"
							: "idle";
}

static void describe_pw_types(const struct connection *conn,
			      struct detail_sink *sink)
{
	struct reader types = READER(SPAN_OF(conn->pw_types));
	char list[L2TP_TEXT_SIZE] = "", name[16];

	while (types.left)
		csnprintfrr(list, sizeof(list), "%s%s", *list ? ", " : "",
			    pw_type_text(read_u16(&types), name, sizeof(name)));
	sink->text(sink, "pwTypes", "PW types", list);
}

static void describe_connection(const struct connection *conn,
				struct detail_sink *sink)
{
	size_t digest_size = connection_digest_size(conn);

	sink->text(sink, "hostName", "Host name", conn->host_name);
	if (*conn->vendor_name)
		sink->text(sink, "vendorName", "Vendor", conn->vendor_name);
	describe_pw_types(conn, sink);
	sink->text(sink, "authentication", "Authentication",
		   !digest_size			   ? "none"
		   : digest_size == L2TP_SHA1_SIZE ? "hmac-sha1"
						   : "hmac-md5");
	sink->number(sink, "localConnectionId", "Local connection ID",
		     conn->local_id);
	sink->number(sink, "remoteConnectionId", "Remote connection ID",
		     conn->remote_id);
	if (conn->remote_port)
		sink->number(sink, "remotePort", "Remote port",
			     conn->remote_port);
	sink->number(sink, "helloInterval", "Hello interval",
		     settings.l2tp_hello_interval);
	sink->number(sink, "localWindow", "Local window",
		     conn->channel.receive_window);
	sink->number(sink, "remoteWindow", "Remote window",
		     conn->channel.peer_window);
	sink->gauge(sink, "unacknowledged", "Unacknowledged",
		    channel_backlog(&conn->channel));
}

static void describe_peer(const struct neighbor_view *view,
			  struct detail_sink *sink)
{
	static const struct {
		const char *key, *label;
	} drops[] = {
#define X(name, key, label) { key, label },
		L2TP_DROPS(X)
#undef X
	};
	const struct peer *peer = view->owner;
	const struct peer_counters *counters = &peer->counters;

	if (peer_connection(peer))
		describe_connection(peer_connection(peer), sink);
	if (*peer->unknown_target)
		sink->text(sink, "unknownTarget", "Called in vain for",
			   peer->unknown_target);
	if (peer->send_error)
		sink->text(sink, "sendError", "Cannot send",
			   safe_strerror(peer->send_error));
	sink->counter(sink, "connections", "Times established",
		      counters->connections);
	sink->counter(sink, "messagesSent", "Messages sent", counters->sent);
	sink->counter(sink, "messagesReceived", "Messages received",
		      counters->received);
	sink->counter(sink, "retransmissions", "Retransmissions",
		      counters->retransmitted);
	sink->counter(sink, "duplicates", "Duplicates received",
		      counters->duplicates);
	for (size_t i = 0; i < array_size(drops); i++)
		sink->counter(sink, drops[i].key, drops[i].label,
			      counters->drops[i]);
}

static struct neighbor_view view_of(const struct peer *peer)
{
	const struct connection *conn = peer_connection(peer);
	struct neighbor_view view = {
		.address = peer->address,
		.protocol = peer->udp ? "l2tpv3-udp" : "l2tpv3",
		.up = conn != NULL,
		.session_state = state_name(peer),
		.cause = &peer->cause,
		.segments = sessions_count(peer),
		.describe = describe_peer,
		.owner = peer,
	};

	if (conn) {
		view.router_id = conn->router_id;
		view.uptime = monotime(NULL) - peer->up_since;
	}
	return view;
}

void l2tp_neighbors_visit(neighbor_visitor visit, void *arg)
{
	for (struct peer *peer = peer_next(NULL); peer;
	     peer = peer_next(peer)) {
		struct neighbor_view view = view_of(peer);

		if (view.segments)
			visit(&view, arg);
	}
}

void peer_announce_state(struct peer *peer)
{
	struct neighbor_view view = view_of(peer);

	if (view.up == peer->announced_up)
		return;
	peer->announced_up = view.up;
	neighbor_announce_state(&view);
}

void l2tp_describe(struct detail_sink *sink)
{
	sink->counter(sink, "strangerPackets", "From strangers",
		      control_strangers);
}

bool l2tp_clear_neighbor(const struct ipaddr *address)
{
	bool found = false;

	for (struct peer *peer = peer_next(NULL); peer;
	     peer = peer_next(peer)) {
		if (address && !address_equal(address, &peer->address))
			continue;
		peer_reset(peer, "cleared by the operator");
		found = true;
	}
	return found;
}

static int follow_settings(void)
{
	peers_settings_changed();
	return 0;
}

static int close_unused(void)
{
	peers_close_unused();
	return 0;
}

static int extend_leases(void)
{
	peers_extend_leases();
	return 0;
}

void l2tp_init(void)
{
	end_kind_register(KIND_L2TP, &session_kind);
	end_kind_register(KIND_STATIC_L2TP, &static_session_kind);
	hook_register(settings_changed, follow_settings);
	hook_register(xconnects_settled, close_unused);
	hook_register(leases_due, extend_leases);
}

void l2tp_finish(void)
{
	hook_unregister(settings_changed, follow_settings);
	hook_unregister(xconnects_settled, close_unused);
	hook_unregister(leases_due, extend_leases);
	peers_finish();
}
