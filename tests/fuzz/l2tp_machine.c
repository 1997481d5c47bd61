// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * L2TPv3 from control connections to sessions. Peer 1 uses UDP and a password.
 * Besides those of router.h, the steps are:
 *
 *   K peer            the operator clears the neighbour
 *   R peer octets     a packet as it is
 *   any other peer state ns nr type AVPs
 *
 * The last is a message for the connection in that state, or for none if there
 * is none. Its Ns and Nr are counted from those that the router would like, it
 * is signed, and a remote session ID from 1 to 12 stands for that segment's.
 * No mutation would hit on those values by itself.
 */
#include "tests/fuzz/router.h"

#include "pwsigd/ends/l2tp/control.h"
#include "pwsigd/ends/l2tp/l2tp.h"

#include <openssl/rand.h>

#define SEGMENT_NUMBERS 12
#define UDP_PEER 1
#define CIRCUIT_ACTIVE 1

struct l2tp_socket {
	size_t users;
};

static struct l2tp_socket the_socket;
static struct l2tp_keys keys;

/* IDs, nonces and tie breakers must be the same when a script is replayed. */
int RAND_bytes(unsigned char *buf, int num)
{
	for (int i = 0; i < num; i++)
		buf[i] = random();
	return 1;
}

struct l2tp_socket *l2tp_socket_get(const struct ipaddr *local, bool udp,
				    l2tp_receiver receive)
{
	the_socket.users++;
	return &the_socket;
}

void l2tp_socket_put(struct l2tp_socket **sock)
{
	if (*sock)
		the_socket.users--;
	*sock = NULL;
}

int l2tp_socket_send(struct l2tp_socket *sock, const struct ipaddr *to,
		     uint16_t port, struct span octets)
{
	struct l2tp_message message;
	struct l2tp_avps avps;

	require(sock);
	require(l2tp_packet_decode(octets, true, &message) == L2TP_CONTROL);
	l2tp_avps_decode(&message, &keys, &avps);
	require(!avps.error);
	return 0;
}

static void send_packet(size_t peer, struct span payload)
{
	bool udp = peer == UDP_PEER;

	control_receive(&(struct l2tp_packet){
		router_peer(peer), udp, udp ? L2TP_UDP_PORT : 0, payload });
}

static const struct connection *connection_of(size_t peer, uint8_t state)
{
	struct ipaddr address = router_peer(peer);
	const struct peer *known = peer_find(&address, peer == UDP_PEER);

	return known && state < CONNECTION_STATES ? known->connections[state]
						  : NULL;
}

static void fill_in_session_ids(uint8_t *avps, size_t len)
{
	struct reader r = READER(SPAN(avps, len));
	struct l2tp_avp avp;

	while (l2tp_avp_next(&r, &avp)) {
		uint32_t number = read_u32(&READER(avp.value));
		const struct end *end;

		if (avp.type != AVP_REMOTE_SESSION || !number ||
		    number > SEGMENT_NUMBERS)
			continue;
		end = router_segment(number - 1);
		if (end)
			write_u32(&(struct writer){ (uint8_t *)avp.value.data,
						    avp.value.len },
				  end->facts.local_id);
	}
}

static struct l2tp_nonces nonces_for(const struct connection *conn,
				     struct span octets)
{
	struct l2tp_nonces nonces = { SPAN_OF(conn->remote_nonce),
				      SPAN(conn->local_nonce, NONCE_SIZE) };
	struct l2tp_message message;
	struct l2tp_avps avps;

	if (!nonces.sender.len &&
	    l2tp_packet_decode(octets, true, &message) == L2TP_CONTROL) {
		l2tp_avps_decode(&message, NULL, &avps);
		nonces.sender = avps.values[AVP_NONCE];
	}
	return nonces;
}

static void send_message(size_t peer, const struct connection *conn,
			 struct l2tp_header header, struct span avps)
{
	uint8_t octets[2 * L2TP_MESSAGE_MAX];
	struct writer w = WRITER(octets);
	struct l2tp_nonces nonces = {};
	bool signs = peer == PEER_WITH_PASSWORD;

	if (conn) {
		header.connection_id = conn->local_id;
		header.ns += conn->channel.expected;
		header.nr += conn->channel.unacknowledged + conn->channel.sent;
	}
	if (peer != UDP_PEER)
		write_u32(&w, 0);
	l2tp_message_encode(&w, &header, signs ? L2TP_MD5_SIZE : 0, avps);
	if (w.overflow)
		return;
	fill_in_session_ids(octets + w.len - avps.len, avps.len);
	if (signs && conn)
		nonces = nonces_for(conn, SPAN_OF(w));
	if (signs)
		l2tp_sign(octets, w.len, &keys, nonces);
	send_packet(peer, SPAN_OF(w));
}

/* From -128 to 127, as a sequence number. */
static uint16_t read_offset(struct reader *step)
{
	uint16_t offset = read_u8(step);

	return offset > INT8_MAX ? offset | 0xFF00 : offset;
}

static void perform(int letter, size_t peer, struct reader *step)
{
	struct ipaddr address = router_peer(peer);
	struct l2tp_header header = {};
	const struct connection *conn;

	if (letter == 'K') {
		l2tp_clear_neighbor(&address);
	} else if (letter == 'R') {
		send_packet(peer, rest_of(step));
	} else {
		conn = connection_of(peer, read_u8(step));
		header.ns = read_offset(step);
		header.nr = read_offset(step);
		header.type = read_u8(step);
		send_message(peer, conn, header, rest_of(step));
	}
}

static void say(uint8_t state, uint16_t type, struct writer *avps)
{
	send_message(0, connection_of(0, state),
		     (struct l2tp_header){ .type = type }, SPAN_OF(*avps));
	avps->len = 0;
	router_settle();
}

/* A script's own SCCRQ must not make the next look like a retransmission. */
static uint32_t unused_connection_id(void)
{
	const struct connection *conn =
		connection_of(0, CONNECTION_WAIT_CONNECT);

	return conn && conn->remote_id == 1 ? 2 : 1;
}

static void recover(void)
{
	uint8_t octets[BODY_MAX];
	struct writer avps = WRITER(octets);

	/* The script may have used up this second's SCCRQs. */
	router_wait(1000);
	l2tp_put(&avps, AVP_HOST_NAME, SPAN("peer", 4));
	l2tp_put_u32(&avps, AVP_ROUTER_ID, 1);
	l2tp_put_u32(&avps, AVP_CONNECTION_ID, unused_connection_id());
	l2tp_put_u16(&avps, AVP_PW_CAPABILITIES, PW_TYPE_ETHERNET);
	l2tp_put_u64(&avps, AVP_TIE_BREAKER, 0);
	say(CONNECTION_STATES, L2TP_SCCRQ, &avps);
	say(CONNECTION_WAIT_CONNECT, L2TP_SCCCN, &avps);

	l2tp_put_u32(&avps, AVP_LOCAL_SESSION, 1);
	l2tp_put_u32(&avps, AVP_REMOTE_SESSION, 0);
	l2tp_put_u16(&avps, AVP_PW_TYPE, PW_TYPE_ETHERNET);
	l2tp_put_u32(&avps, AVP_REMOTE_END, 1);
	l2tp_put_u16(&avps, AVP_CIRCUIT_STATUS, CIRCUIT_ACTIVE);
	l2tp_put_u64(&avps, AVP_TIE_BREAKER, 0);
	say(CONNECTION_ESTABLISHED, L2TP_ICRQ, &avps);
	l2tp_put_u32(&avps, AVP_LOCAL_SESSION, 1);
	l2tp_put_u32(&avps, AVP_REMOTE_SESSION, 1);
	say(CONNECTION_ESTABLISHED, L2TP_ICCN, &avps);
}

static void init(void)
{
	require(l2tp_keys_derive(PASSWORD, &keys));
	l2tp_init();
}

static void finish(void)
{
	require(!the_socket.users);
}

static const struct protocol l2tp = {
	.encapsulations = { ENCAP_L2TP_IP, ENCAP_L2TP_UDP, ENCAP_L2TP_IP },
	.init = init,
	.perform = perform,
	.recover = recover,
	.finish = finish,
	.visit_neighbors = l2tp_neighbors_visit,
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	srandom(1);
	router_run(&l2tp, SPAN(data, size));
	return 0;
}
