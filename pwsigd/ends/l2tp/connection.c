// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/l2tp/connection.h"

#include "pwsigd/ends/l2tp/peer.h"
#include "pwsigd/ends/l2tp/random.h"
#include "pwsigd/ends/l2tp/session.h"
#include "pwsigd/ends/l2tp/socket.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/debug.h"

DEFINE_MTYPE_STATIC(PWSIGD, L2TP_CONNECTION, "L2TPv3 control connection");

/* RFC 3931 section 3.3.2: a full cycle of retransmissions. */
#define LINGER_MS 31000
#define RANDOM_VECTOR_SIZE 16
#define BUSY_BACKLOG 256

static int64_t now_ms(void)
{
	struct timeval now;

	monotime(&now);
	return (int64_t)now.tv_sec * 1000 + now.tv_usec / 1000;
}

size_t connection_digest_size(const struct connection *conn)
{
	const struct neighbor_config *config =
		neighbor_config_find(&conn->peer->address);

	if (!conn->authenticated)
		return 0;
	return config && config->l2tp_sha1 ? L2TP_SHA1_SIZE : L2TP_MD5_SIZE;
}

static void transmit(struct channel *channel, struct l2tp_header header,
		     struct span body)
{
	struct connection *conn =
		container_of(channel, struct connection, channel);
	struct peer *peer = conn->peer;
	uint8_t octets[L2TP_MESSAGE_MAX];
	struct writer w = WRITER(octets);
	struct l2tp_nonces nonces = {};

	/* Some peers count an ACK as a message, but a ZLB has no digest. */
	if (header.type == L2TP_ACK && !conn->authenticated)
		header.type = L2TP_ZLB;
	if (header.type != L2TP_SCCRQ) {
		header.connection_id = conn->remote_id;
		if (conn->remote_nonce.len)
			nonces = (struct l2tp_nonces){
				SPAN(conn->local_nonce, NONCE_SIZE),
				SPAN_OF(conn->remote_nonce)
			};
	}
	l2tp_message_encode(&w, &header, connection_digest_size(conn), body);
	if (conn->authenticated &&
	    !l2tp_sign(octets, w.len, &conn->keys, nonces)) {
		peer->send_error = ENOTSUP;
		return;
	}
	pwsig_debug_if(DEBUG_L2TP, peer_is_debugged(&peer->address),
		       "L2TPv3 %pIA: send %s, Ns %u, Nr %u", &peer->address,
		       l2tp_message_name(header.type), header.ns, header.nr);
	peer->counters.sent++;
	peer->send_error = l2tp_socket_send(peer->socket, &peer->address,
					    conn->remote_port, SPAN_OF(w));
}

struct connection *connection_new(struct peer *peer)
{
	struct connection *conn = XCALLOC(MTYPE_L2TP_CONNECTION, sizeof(*conn));

	conn->peer = peer;
	conn->local_id = random_id();
	conn->remote_port = peer->udp ? L2TP_UDP_PORT : 0;
	random_fill(&conn->tie_breaker, sizeof(conn->tie_breaker));
	random_fill(conn->local_nonce, sizeof(conn->local_nonce));
	conn->channel.transmit = transmit;
	conn->channel.receive_window = settings.l2tp_receive_window;
	channel_init(&conn->channel);

	conn->authenticated = *peer->settings.password;
	if (!l2tp_keys_derive(peer->settings.password, &conn->keys) &&
	    conn->authenticated) {
		peer_explain(
			peer, REASON_AUTHENTICATION_FAILED,
			"OpenSSL forbids MD5, which L2TPv3 needs to use a password");
		connection_free(conn);
		return NULL;
	}
	return conn;
}

static void leave_state(struct connection *conn)
{
	struct peer *peer = conn->peer;

	if (peer->connections[conn->state] != conn)
		return;
	peer->connections[conn->state] = NULL;
	if (conn->state == CONNECTION_ESTABLISHED)
		peer_disconnected(peer);
	peer_update_soon(peer);
}

void connection_free(struct connection *conn)
{
	leave_state(conn);
	event_cancel(&conn->flush);
	event_cancel(&conn->retransmit);
	event_cancel(&conn->idle_timer);
	channel_finish(&conn->channel);
	blob_clear(&conn->remote_nonce);
	blob_clear(&conn->pw_types);
	explicit_bzero(&conn->keys, sizeof(conn->keys));
	XFREE(MTYPE_L2TP_CONNECTION, conn);
}

static void give_up(struct connection *conn)
{
	struct peer *peer = conn->peer;
	enum connection_state state = conn->state;

	connection_free(conn);
	if (state == CONNECTION_CLOSING)
		return;
	if (state == CONNECTION_ESTABLISHED && peer_may_log())
		zlog_info("L2TPv3 neighbor %pIA is down: it stopped answering",
			  &peer->address);
	peer_explain(peer, REASON_NO_SESSION,
		     "%pIA does not answer L2TPv3 control messages%s%s",
		     &peer->address, peer->send_error ? ": " : "",
		     peer->send_error ? safe_strerror(peer->send_error) : "");
	peer_hold_off(peer);
}

static void idle_timeout(struct event *event)
{
	struct connection *conn = EVENT_ARG(event);

	/* An unacknowledged message already tests whether the peer lives. */
	if (channel_backlog(&conn->channel))
		connection_restart_hello(conn);
	else if (conn->state == CONNECTION_ESTABLISHED)
		connection_send(conn, L2TP_HELLO, SPAN(NULL, 0));
	else
		give_up(conn);
}

/* In the other states, the same timer limits the wait for the peer. */
void connection_restart_hello(struct connection *conn)
{
	long ms = conn->state == CONNECTION_ESTABLISHED
			  ? random_jitter(1000L * settings.l2tp_hello_interval)
			  : LINGER_MS;

	event_cancel(&conn->idle_timer);
	event_add_timer_msec(master, idle_timeout, conn, ms, &conn->idle_timer);
}

void connection_enter(struct connection *conn, enum connection_state state)
{
	struct peer *peer = conn->peer;

	leave_state(conn);
	if (peer->connections[state])
		connection_free(peer->connections[state]);
	conn->state = state;
	peer->connections[state] = conn;
	connection_restart_hello(conn);
	if (state == CONNECTION_ESTABLISHED)
		peer_connected(peer);
}

static void flush(struct event *event)
{
	struct connection *conn = EVENT_ARG(event);
	struct channel *channel = &conn->channel;
	struct peer *peer = conn->peer;
	int64_t now = now_ms();

	if (conn->state == CONNECTION_ESTABLISHED)
		sessions_resume(peer);
	channel->retransmit_limit = settings.l2tp_retransmit_limit;
	if (!channel_run(channel, now)) {
		give_up(conn);
		return;
	}
	peer->counters.retransmitted += channel->retransmissions;
	channel->retransmissions = 0;

	event_cancel(&conn->retransmit);
	if (channel->deadline_ms)
		event_add_timer_msec(master, flush, conn,
				     channel->deadline_ms - now,
				     &conn->retransmit);
	else if (conn->state == CONNECTION_CLOSING)
		peer_update_soon(peer);
}

void connection_flush_soon(struct connection *conn)
{
	event_add_event(master, flush, conn, 0, &conn->flush);
}

static bool hides_avps(const struct connection *conn)
{
	const struct neighbor_config *config =
		neighbor_config_find(&conn->peer->address);

	return conn->authenticated && config && config->l2tp_hide_avps;
}

void connection_send(struct connection *conn, uint16_t type, struct span body)
{
	uint8_t octets[L2TP_MESSAGE_MAX], vector[RANDOM_VECTOR_SIZE];
	struct writer hidden = WRITER(octets);

	/* The session's AVPs hold what is worth hiding: IDs and the cookie. */
	if (type >= L2TP_OCRQ && hides_avps(conn)) {
		random_fill(vector, sizeof(vector));
		l2tp_hide(&hidden, body, &conn->keys,
			  SPAN(vector, sizeof(vector)));
		body = SPAN_OF(hidden);
	}
	channel_queue(&conn->channel, type, body);
	connection_flush_soon(conn);
}

bool connection_is_busy(const struct connection *conn)
{
	return channel_backlog(&conn->channel) >= BUSY_BACKLOG;
}

bool connection_supports(const struct connection *conn, uint16_t pw_type)
{
	struct reader types = READER(SPAN_OF(conn->pw_types));

	while (types.left)
		if (read_u16(&types) == pw_type)
			return true;
	return false;
}

static void start_closing(struct connection *conn, const char *why)
{
	if (conn == peer_connection(conn->peer) && peer_may_log())
		zlog_info("L2TPv3 neighbor %pIA is down: %s",
			  &conn->peer->address, why);
	connection_enter(conn, CONNECTION_CLOSING);
	connection_flush_soon(conn);
}

void connection_stop(struct connection *conn, struct l2tp_result result)
{
	char text[L2TP_TEXT_SIZE] = "we sent ";
	uint8_t octets[BODY_MAX];
	struct writer body = WRITER(octets);

	/* The peer has not answered our SCCRQ, so it has nothing to stop. */
	if (!conn->remote_id) {
		connection_close(conn, "");
		return;
	}
	l2tp_put_result(&body, result);
	l2tp_put_u32(&body, AVP_CONNECTION_ID, conn->local_id);
	channel_drop_unsent(&conn->channel);
	connection_send(conn, L2TP_STOPCCN, SPAN_OF(body));
	/* The daemon or the socket may be gone before the window opens. */
	channel_push(&conn->channel);

	l2tp_result_text(L2TP_STOPCCN, result, text + strlen(text),
			 sizeof(text) - strlen(text));
	start_closing(conn, text);
}

void connection_close(struct connection *conn, const char *why)
{
	channel_abandon(&conn->channel);
	start_closing(conn, why);
}
