// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * LDP from Hellos to labels, with socket pairs in place of TCP. The router is
 * active towards peer 1 only. Besides those of router.h, the steps are:
 *
 *   H peer datagram   a Hello
 *   C peer            the peer connects
 *   X peer            the peer closes its connection
 *   K peer            the operator clears the neighbour
 *   A peer added      this router gains or loses the peer's address
 *   R peer octets     octets on the connection, as they are
 *   any other peer type:16 TLVs   a message, in a PDU of its own
 */
#include "tests/fuzz/router.h"

#include "pwsigd/ends/ldp/ldp.h"
#include "pwsigd/ends/ldp/neighbor.h"
#include "pwsigd/ends/ldp/sockets.h"
#include "pwsigd/kernel/links.h"

#define HOLDTIME 45

DEFINE_HOOK(local_address_changed, (const struct ipaddr *address, bool added),
	    (address, added));

static struct far_end {
	/* 0 while there is no connection. */
	int fd;
	/* What the router has sent of its next PDU. */
	struct blob partial;
} far_ends[PEERS];

void local_addresses_visit(void (*visit)(const struct ipaddr *address,
					 void *arg),
			   void *arg)
{
	struct ipaddr own = address_from_v4(router_id());

	visit(&own, arg);
}

/* Peer 2 is the IPv6 address of peer 0. */
static struct in_addr lsr_id_of(size_t peer)
{
	return router_peer(peer % 2).ipaddr_v4;
}

static void check_pdu(struct span pdu)
{
	static struct ldp_scratch scratch;
	struct reader r = READER(pdu);
	struct ldp_message m;

	require(ldp_pdu_open(&r).lsr_id.s_addr == router_id().s_addr);
	while (r.left)
		require(!ldp_message_decode(&r, &m, &scratch));
}

static void check_stream(struct far_end *far, struct span more)
{
	struct blob rest = {};
	struct reader r;
	size_t size;

	blob_append(&far->partial, more);
	r = READER(SPAN_OF(far->partial));
	while (r.left >= LDP_PDU_PREFIX_SIZE) {
		require(!ldp_pdu_size(SPAN(r.data, r.left), LDP_DEFAULT_MAX_PDU,
				      &size));
		if (size > r.left)
			break;
		check_pdu(read_span(&r, size));
	}
	blob_set(&rest, rest_of(&r));
	blob_clear(&far->partial);
	far->partial = rest;
}

static void hang_up(struct far_end *far)
{
	if (far->fd)
		close(far->fd);
	far->fd = 0;
	blob_clear(&far->partial);
}

static void listen_to_router(void)
{
	static uint8_t octets[UINT16_MAX];

	for (struct far_end *far = far_ends; far < far_ends + PEERS; far++) {
		ssize_t len = -1;

		while (far->fd &&
		       (len = read(far->fd, octets, sizeof(octets))) > 0)
			check_stream(far, SPAN(octets, len));
		if (!len)
			hang_up(far);
	}
}

/* Returns the router's end. */
static int open_connection(size_t peer)
{
	int fds[2];

	hang_up(&far_ends[peer]);
	require(!socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, fds));
	far_ends[peer].fd = fds[0];
	return fds[1];
}

bool ldp_sockets_update(int family, bool wanted)
{
	return false;
}

bool ldp_address_is_borrowed(void)
{
	return false;
}

void ldp_sockets_expect_connection(bool expected)
{
}

const struct cause *ldp_sockets_problem(int family)
{
	static const struct cause none;

	return &none;
}

int ldp_send_datagram(const struct ipaddr *to, struct span datagram)
{
	check_pdu(datagram);
	return 0;
}

int ldp_connect(const struct ipaddr *to, const char *password)
{
	struct ipaddr listener = router_peer(1);

	return address_equal(to, &listener) ? open_connection(1)
					    : -ECONNREFUSED;
}

int ldp_set_key(int fd, const struct ipaddr *peer, const char *password)
{
	return 0;
}

int ldp_set_listener_key(const struct ipaddr *peer, const char *password)
{
	return 0;
}

static void send_octets(size_t peer, struct span octets)
{
	if (far_ends[peer].fd)
		send(far_ends[peer].fd, octets.data, octets.len, MSG_NOSIGNAL);
}

static void send_tlvs(size_t peer, uint16_t type, struct span tlvs)
{
	uint8_t octets[2 * LDP_DEFAULT_MAX_PDU];
	struct writer w = WRITER(octets);

	ldp_pdu_begin(&w, lsr_id_of(peer));
	write_u16(&w, type);
	write_u16(&w, sizeof(uint32_t) + tlvs.len);
	write_u32(&w, 1);
	write_span(&w, tlvs);
	ldp_pdu_close(&w);
	send_octets(peer, SPAN_OF(w));
}

static void perform(int letter, size_t peer, struct reader *step)
{
	struct ipaddr address = router_peer(peer);
	uint16_t type;

	switch (letter) {
	case 'H':
		ldp_hello_received(&address, rest_of(step));
		break;
	case 'C':
		ldp_neighbor_connected(&address, open_connection(peer));
		break;
	case 'X':
		hang_up(&far_ends[peer]);
		break;
	case 'K':
		ldp_clear_neighbor(&address);
		break;
	case 'A':
		hook_call(local_address_changed, &address, read_u8(step) & 1);
		break;
	case 'R':
		send_octets(peer, rest_of(step));
		break;
	default:
		type = read_u16(step);
		send_tlvs(peer, type, rest_of(step));
	}
}

static void say(int letter, struct ldp_message message)
{
	uint8_t octets[LDP_DEFAULT_MAX_PDU];
	struct writer w = WRITER(octets);

	ldp_pdu_begin(&w, lsr_id_of(0));
	ldp_message_encode(&w, &message);
	ldp_pdu_close(&w);
	perform(letter, 0, &READER(SPAN_OF(w)));
	router_settle();
}

static void hang_up_all(void)
{
	for (size_t peer = 0; peer < PEERS; peer++)
		hang_up(&far_ends[peer]);
}

static void recover(void)
{
	static const uint8_t mtu_1500[] = { PW_PARAM_MTU, 4, 0x05, 0xDC };

	/* Another peer's Hellos may have claimed the identity of peer 0. */
	hang_up_all();
	router_wait(1000L * (HOLDTIME + 1));
	say('H', (struct ldp_message){ .type = LDP_HELLO,
				       .hello.flags = LDP_HELLO_TARGETED });
	perform('C', 0, NULL);
	say('R',
	    (struct ldp_message){
		    .type = LDP_INITIALIZATION,
		    .session = { LDP_VERSION, HOLDTIME, 0, { router_id() } },
	    });
	say('R', (struct ldp_message){ .type = LDP_KEEPALIVE });
	say('R', (struct ldp_message){
			 .type = LDP_LABEL_MAPPING,
			 .has = LDP_HAS_FEC | LDP_HAS_LABEL | LDP_HAS_PW_STATUS,
			 .fec = { .form = LDP_FEC_PW,
				  .pw = { PW_FEC_128, 1 },
				  .pw_type = PW_TYPE_ETHERNET,
				  .control_word = true },
			 .params = SPAN(mtu_1500, sizeof(mtu_1500)),
			 .label = 5000,
		 });
}

static const struct protocol ldp = {
	.init = ldp_init,
	.perform = perform,
	.listen = listen_to_router,
	.recover = recover,
	.finish = hang_up_all,
	.visit_neighbors = ldp_neighbors_visit,
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	router_run(&ldp, SPAN(data, size));
	return 0;
}
