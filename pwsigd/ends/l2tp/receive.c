// SPDX-License-Identifier: GPL-2.0-or-later
/* From a packet to a message that is well-formed, authentic and in order. */
#include "pwsigd/ends/l2tp/control.h"

#include "pwsigd/ends/l2tp/session.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/debug.h"

/* Unacknowledged messages beyond which a peer gets no more answers. */
#define BACKLOG_LIMIT 1024
#define BACKLOG_PER_SESSION 4

uint64_t control_strangers;

static void drop(struct peer *peer, enum l2tp_drop why)
{
	static const char *const labels[] = {
#define X(name, key, label) label,
		L2TP_DROPS(X)
#undef X
	};

	pwsig_debug_if(DEBUG_L2TP, peer_is_debugged(&peer->address),
		       "L2TPv3 %pIA: %s", &peer->address, labels[why]);
	peer->counters.drops[why]++;
}

static void decode_avps(const struct connection *conn,
			const struct l2tp_message *message,
			struct l2tp_avps *avps)
{
	l2tp_avps_decode(message, conn->authenticated ? &conn->keys : NULL,
			 avps);
}

static bool digest_is_right(const struct connection *conn,
			    const struct l2tp_message *message,
			    const struct l2tp_avps *avps)
{
	struct l2tp_nonces nonces = { SPAN_OF(conn->remote_nonce),
				      SPAN(conn->local_nonce, NONCE_SIZE) };
	const struct l2tp_nonces none = {};
	uint16_t type = message->header.type;

	if (!conn->authenticated || type == L2TP_SCCRQ)
		return l2tp_verify(message, &conn->keys, none);
	if (type == L2TP_SCCRP && !nonces.sender.len)
		nonces.sender = avps->values[AVP_NONCE];
	if (l2tp_verify(message, &conn->keys, nonces))
		return true;
	/* A peer that has yet to see or send an SCCRP has no pair of nonces. */
	return (!nonces.sender.len || (conn->state == CONNECTION_WAIT_CONNECT &&
				       type == L2TP_STOPCCN)) &&
	       l2tp_verify(message, &conn->keys, none);
}

static bool refuse(struct peer *peer, enum l2tp_drop why, bool opening,
		   const char *what)
{
	drop(peer, why);
	if (opening)
		peer_explain(peer, REASON_AUTHENTICATION_FAILED, "%pIA %s",
			     &peer->address, what);
	return false;
}

/* RFC 3931 section 4.3: either both sides authenticate or neither does. */
static bool is_authentic(const struct connection *conn,
			 const struct l2tp_message *message,
			 const struct l2tp_avps *avps)
{
	uint16_t type = message->header.type;
	bool opening = type == L2TP_SCCRQ || type == L2TP_SCCRP;
	bool nonce = l2tp_has(avps, AVP_NONCE);
	bool digest = message->digests[0].len;
	struct peer *peer = conn->peer;

	if (conn->authenticated && (!digest || (opening && !nonce)))
		return refuse(
			peer, L2TP_DROP_NO_DIGEST,
			opening || type == L2TP_STOPCCN,
			avps->prestandard_id
				? "must use the IETF form of L2TPv3 to authenticate, not Cisco's pre-standard AVPs"
				: "does not authenticate, but has a password here");
	if (!conn->authenticated && opening && nonce)
		return refuse(peer, L2TP_DROP_BAD_DIGEST, true,
			      "authenticates, but has no password here");
	if (!digest || digest_is_right(conn, message, avps))
		return true;
	/* If the SCCRP was lost, later messages use a nonce that we lack. */
	if (conn->authenticated && !conn->remote_nonce.len && !opening &&
	    type != L2TP_STOPCCN)
		return refuse(peer, L2TP_DROP_UNEXPECTED, false, "");
	return refuse(peer, L2TP_DROP_BAD_DIGEST, opening,
		      "sent a wrong digest; the passwords differ");
}

/* With connection ID 0, a message goes by the ID that its sender assigned. */
static struct connection *find_connection(const struct peer *peer,
					  uint32_t local_id, uint32_t remote_id)
{
	for (int state = 0; state < CONNECTION_STATES; state++) {
		struct connection *conn = peer->connections[state];

		if (conn &&
		    (local_id ? conn->local_id == local_id
			      : remote_id && conn->remote_id == remote_id))
			return conn;
	}
	return NULL;
}

static void dispatch_early(struct connection *conn)
{
	struct l2tp_message message;
	struct l2tp_avps avps;
	struct blob octets;

	while (channel_take_early(&conn->channel, &octets)) {
		l2tp_packet_decode(SPAN_OF(octets), true, &message);
		decode_avps(conn, &message, &avps);
		control_dispatch(conn, &message, &avps);
		blob_clear(&octets);
	}
}

static bool is_overloaded(const struct connection *conn, uint16_t type)
{
	return type != L2TP_ACK && type != L2TP_ZLB &&
	       channel_backlog(&conn->channel) >
		       BACKLOG_LIMIT +
			       BACKLOG_PER_SESSION * sessions_count(conn->peer);
}

static void deliver(struct connection *conn, const struct l2tp_message *message,
		    const struct l2tp_avps *avps)
{
	const struct l2tp_header *header = &message->header;
	struct peer *peer = conn->peer;

	/* The sender of an SCCRQ has seen nothing of ours, whatever its Nr. */
	if (header->type != L2TP_SCCRQ &&
	    !channel_acknowledge(&conn->channel, header->nr)) {
		drop(peer, L2TP_DROP_BAD_SEQUENCE);
		return;
	}
	connection_flush_soon(conn);
	if (conn->state == CONNECTION_ESTABLISHED)
		connection_restart_hello(conn);
	if (is_overloaded(conn, header->type)) {
		drop(peer, L2TP_DROP_OVERLOAD);
		return;
	}
	switch (channel_receive(&conn->channel, header, message->octets)) {
	case CHANNEL_IN_ORDER:
		control_dispatch(conn, message, avps);
		dispatch_early(conn);
		break;
	case CHANNEL_DUPLICATE:
		peer->counters.duplicates++;
		break;
	case CHANNEL_BEYOND_WINDOW:
		drop(peer, L2TP_DROP_BAD_SEQUENCE);
		break;
	case CHANNEL_ONLY_ACK:
	case CHANNEL_EARLY:
		break;
	}
}

static void receive_on(struct connection *conn, uint16_t port,
		       const struct l2tp_message *message)
{
	struct l2tp_avps avps;

	/* RFC 3931 section 4.1.2.2: the answer may come from another port. */
	if (conn->remote_id && port != conn->remote_port) {
		drop(conn->peer, L2TP_DROP_NO_CONNECTION);
		return;
	}
	decode_avps(conn, message, &avps);
	if (!is_authentic(conn, message, &avps))
		return;
	if (message->header.type == L2TP_SCCRP ||
	    message->header.type == L2TP_STOPCCN)
		conn->remote_port = port;
	deliver(conn, message, &avps);
}

static void receive_request(struct connection *conn, uint16_t port,
			    const struct l2tp_message *message,
			    const struct l2tp_avps *avps)
{
	if (!is_authentic(conn, message, avps)) {
		connection_free(conn);
	} else if (message->header.ns) {
		drop(conn->peer, L2TP_DROP_BAD_SEQUENCE);
		connection_free(conn);
	} else if (!peer_may_request(conn->peer)) {
		drop(conn->peer, L2TP_DROP_TOO_FREQUENT);
		connection_free(conn);
	} else {
		conn->remote_port = port;
		channel_receive(&conn->channel, &message->header,
				message->octets);
		control_requested(conn, avps);
	}
}

/* The sender does not know our connection ID. */
static void receive_unaddressed(struct peer *peer, uint16_t port,
				const struct l2tp_message *message)
{
	struct connection *fresh = connection_new(peer), *known;
	bool request = message->header.type == L2TP_SCCRQ;
	struct l2tp_avps avps;

	if (!fresh)
		return;
	decode_avps(fresh, message, &avps);
	known = find_connection(peer, 0, l2tp_number(&avps, AVP_CONNECTION_ID));
	/* Some peers reuse their ID, so a repeat must match in port and nonce.
	 */
	if (known && request &&
	    (known->state != CONNECTION_WAIT_CONNECT ||
	     known->remote_port != port ||
	     !span_equal(SPAN_OF(known->remote_nonce), avps.values[AVP_NONCE])))
		known = NULL;
	if (request && !known && sessions_count(peer)) {
		receive_request(fresh, port, message, &avps);
		return;
	}
	connection_free(fresh);
	if (known)
		receive_on(known, port, message);
	else
		drop(peer, L2TP_DROP_NO_CONNECTION);
}

static void receive_message(struct peer *peer, uint16_t port,
			    const struct l2tp_message *message)
{
	const struct l2tp_header *header = &message->header;
	const char *name = l2tp_message_name(header->type);
	struct connection *conn =
		find_connection(peer, header->connection_id, 0);

	pwsig_debug_if(DEBUG_L2TP, peer_is_debugged(&peer->address),
		       "L2TPv3 %pIA: received %s, Ns %u, Nr %u", &peer->address,
		       name ? name : "an unknown message", header->ns,
		       header->nr);
	peer->counters.received++;
	if (conn)
		receive_on(conn, port, message);
	else if (!header->connection_id)
		receive_unaddressed(peer, port, message);
	else
		drop(peer, L2TP_DROP_NO_CONNECTION);
}

void control_receive(const struct l2tp_packet *packet)
{
	struct peer *peer = peer_find(&packet->source, packet->udp);
	struct l2tp_message message;

	if (!peer || !peer->socket) {
		control_strangers++;
		return;
	}
	switch (l2tp_packet_decode(packet->payload, packet->udp, &message)) {
	case L2TP_CONTROL:
		receive_message(peer, packet->source_port, &message);
		break;
	case L2TP_DATA:
		drop(peer, L2TP_DROP_DATA);
		break;
	case L2TP_BAD_VERSION:
		drop(peer, L2TP_DROP_BAD_VERSION);
		peer_explain(peer, REASON_PEER_INCOMPATIBLE,
			     "%pIA speaks another version of L2TP than 3",
			     &peer->address);
		break;
	case L2TP_BAD_HEADER:
		drop(peer, L2TP_DROP_BAD_HEADER);
		break;
	case L2TP_BAD_FRAMING:
		drop(peer, L2TP_DROP_BAD_FRAMING);
		break;
	}
}
