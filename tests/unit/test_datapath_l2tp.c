// SPDX-License-Identifier: GPL-2.0-or-later
/* L2TPv3 data packets (RFC 3931 section 4.1), alone and opposite MPLS. */
#include "tests/unit/datapath_rig.h"

#define FRAME CUSTOMER_MACS "88b6 #46;"
#define OURS "00000011 0102030405060708 "
#define THEIRS "00000022 a1a2a3a4 "
#define SUBLAYER "00000000 "
#define PROTOCOL_L2TP 115

#define OWN4 "c0000201"
#define PEER4 "c0000202"
#define OWN6 "20010db8000000000000000000000001"
#define PEER6 "20010db8000000000000000000000002"

struct route {
	const char *source, *destination;
	uint8_t protocol;
	/* IPv4's flags and fragment offset. */
	uint16_t flags;
};

static const struct route plain = { PEER4, OWN4, PROTOCOL_L2TP };

static uint16_t sum_of_text(const char *text, uint32_t start)
{
	const struct frame *frame = frame_of("%s", text);

	return ones_sum(frame->data, frame->len, start);
}

static bool is_ipv6(struct route route)
{
	return strlen(route.source) > strlen(OWN4);
}

/* Puts a UDP header in front of `text`, with a checksum if it is IPv6. */
static void wrap_in_udp(char *text, size_t size, struct route route)
{
	size_t len = 8 + frame_of("%s", text)->len;
	uint16_t sum = 2 * 1701 + 2 * len + IPPROTO_UDP;
	char payload[256];

	strlcpy(payload, text, sizeof(payload));
	sum = sum_of_text(route.source, sum_of_text(route.destination, sum));
	sum = is_ipv6(route) ? ~sum_of_text(payload, sum) : 0;
	snprintf(text, size, "06a506a5 %04zx%04x %s", len, sum, payload);
}

/* The text of an IP packet. It lasts until the fourth call from now. */
static const char *ip(struct route route, const char *payload)
{
	static char packets[4][640];
	static size_t turn;
	char *packet = packets[turn++ % array_size(packets)];
	char body[400], front[32];
	size_t len;

	strlcpy(body, payload, sizeof(body));
	if (route.protocol == IPPROTO_UDP)
		wrap_in_udp(body, sizeof(body), route);
	len = frame_of("%s", body)->len;
	if (is_ipv6(route)) {
		snprintf(front, sizeof(front), "60000000 %04zx%02x40", len,
			 route.protocol);
	} else {
		uint16_t sum = sum_of_text(
			route.source,
			sum_of_text(route.destination,
				    0x4500 + 20 + len + route.flags + 0x4000 +
					    route.protocol));

		snprintf(front, sizeof(front), "4500%04zx 0000%04x 40%02x%04x",
			 len + 20, route.flags, route.protocol, (uint16_t)~sum);
	}
	snprintf(packet, sizeof(packets[0]), "%s %s %s %s", front, route.source,
		 route.destination, body);
	return packet;
}

static const char *in(struct route route, const char *payload)
{
	static char frame[700];

	snprintf(frame, sizeof(frame), FROM_HOP "%s %s",
		 is_ipv6(route) ? "86dd" : "0800", ip(route, payload));
	return frame;
}

static struct route back(struct route route)
{
	return (struct route){ route.destination, route.source, route.protocol,
			       IP_DF };
}

static const char *out(struct route route, const char *payload)
{
	static char frame[700];

	snprintf(frame, sizeof(frame), TO_HOP "%s %s",
		 is_ipv6(route) ? "86dd" : "0800", ip(back(route), payload));
	return frame;
}

static struct ipaddr address(const char *text)
{
	const struct frame *octets = frame_of("%s", text);

	return read_address(&READER(SPAN_OF(*octets)),
			    octets->len == 4 ? AF_INET : AF_INET6);
}

static struct dp_end l2tp_end(struct route route)
{
	struct dp_end end = mpls_end(0x11, 0x22, true);

	end.type = DP_L2TP;
	end.local_address = address(route.destination);
	end.peer_address = address(route.source);
	if (route.protocol == IPPROTO_UDP)
		end.local_port = end.remote_port = 1701;
	end.local_cookie =
		(struct l2tp_cookie){ 8, { 1, 2, 3, 4, 5, 6, 7, 8 } };
	end.remote_cookie =
		(struct l2tp_cookie){ 4, { 0xA1, 0xA2, 0xA3, 0xA4 } };
	return end;
}

static void terminate(struct route route)
{
	connect_ends(PW_TYPE_ETHERNET, port_end(AC, 0), l2tp_end(route));
}

static void test_every_transport(void **state)
{
	static const struct route routes[] = {
		{ PEER4, OWN4, PROTOCOL_L2TP },
		{ PEER4, OWN4, IPPROTO_UDP },
		{ PEER6, OWN6, PROTOCOL_L2TP },
		{ PEER6, OWN6, IPPROTO_UDP },
	};
	static const int sizes[] = { 0, 1, 46, 474, 475, 478, 479, 1499, 1500 };
	char frame[64], payload[128];

	for (size_t i = 0; i < array_size(routes); i++) {
		const char *flags =
			routes[i].protocol == IPPROTO_UDP ? "00030000" : "";

		terminate(routes[i]);
		for (size_t j = 0; j < array_size(sizes); j++) {
			snprintf(frame, sizeof(frame),
				 CUSTOMER_MACS "88b6 #%d;", sizes[j]);
			snprintf(payload, sizeof(payload),
				 "%s" THEIRS SUBLAYER "%s", flags, frame);
			assert_crosses(AC, frame, CORE,
				       out(routes[i], payload));
			snprintf(payload, sizeof(payload),
				 "%s" OURS SUBLAYER "%s", flags, frame);
			assert_crosses(CORE, in(routes[i], payload), AC, frame);
		}
		assert_tcp_is_finished(
			CORE, ETH_HLEN + (is_ipv6(routes[i]) ? 40 : 20) +
				      (*flags ? 12 : 0) + 12);
	}
}

static void test_no_cookie_and_no_sublayer(void **state)
{
	struct dp_end *end = &rig.spec.ends[1];

	terminate(plain);
	end->local_cookie.len = end->remote_cookie.len = 0;
	end->send.control_word = end->receive.control_word = false;
	apply_spec();
	assert_crosses(AC, FRAME, CORE, out(plain, "00000022" FRAME));
	assert_crosses(CORE, in(plain, "00000011" FRAME), AC, FRAME);
}

static void test_bad_packets_are_counted(void **state)
{
	const struct route stranger = { "c0000209", OWN4, PROTOCOL_L2TP };
	const struct route udp6 = { PEER6, OWN6, IPPROTO_UDP };
	uint64_t unknown = router_counter("l2tpUnknownSession");
	struct frame *frame;

	terminate(plain);
	assert_dropped(CORE,
		       in(plain, "00000011 0102030405060709" SUBLAYER FRAME), 1,
		       "wrongCookie");
	assert_dropped(CORE, in(stranger, OURS SUBLAYER FRAME), 1,
		       "wrongSource");
	assert_dropped(CORE, in(plain, OURS "80000021" FRAME), 1, "malformed");
	assert_dropped(CORE, in(plain, "00000011 0102"), 1, "malformed");
	assert_false(reaches_host(CORE, in(plain, "00000012" FRAME)));
	assert_int_equal(router_counter("l2tpUnknownSession"), unknown + 1);

	frame = frame_of("%s", in(plain, OURS SUBLAYER FRAME));
	frame->data[ETH_HLEN + 8]++;
	inject(CORE, frame);
	terminate(udp6);
	frame = frame_of("%s", in(udp6, "00030000" OURS SUBLAYER FRAME));
	frame->data[frame->len - 1]++;
	inject(CORE, frame);
	assert_int_equal(drops(1, "badChecksum"), 2);
	assert_silence();
}

static void test_the_hosts_packets_pass(void **state)
{
	const struct route other_peer = { "c0000209", OWN4, PROTOCOL_L2TP };
	const struct route other_own = { PEER4, "c0000209", PROTOCOL_L2TP };
	const struct route udp = { PEER4, OWN4, IPPROTO_UDP };

	terminate(plain);
	assert_true(reaches_host(CORE, in(plain, "00000000 c803000c #8;")));
	assert_true(reaches_host(CORE, in(other_peer, "00000012" FRAME)));
	assert_true(reaches_host(CORE, in(other_own, OURS SUBLAYER FRAME)));
	assert_true(
		reaches_host(CORE, in(udp, "00030000" OURS SUBLAYER FRAME)));
	terminate(udp);
	assert_true(reaches_host(CORE, in(udp, "c803000c 00000011 00000000")));
	assert_true(reaches_host(CORE, in(udp, "00020001 00000011" FRAME)));
	assert_true(reaches_host(CORE, in(plain, "00000012" FRAME)));
}

static void test_fragments(void **state)
{
	const struct route first = { PEER4, OWN4, PROTOCOL_L2TP, IP_MF };
	const struct route last = { PEER4, OWN4, PROTOCOL_L2TP, 4 };
	const struct route six = { PEER6, OWN6, IPPROTO_FRAGMENT };

	terminate(plain);
	assert_true(reaches_host(CORE, in(first, "00000000 c803 #26;")));
	assert_true(reaches_host(CORE, in(last, OURS SUBLAYER FRAME)));
	assert_dropped(CORE, in(first, OURS SUBLAYER "#16;"), 1, "fragment");

	terminate((struct route){ PEER6, OWN6, PROTOCOL_L2TP });
	/* The first condemns the rest for a second, which a busy host may miss.
	 */
	for (int tries = 0;; tries++) {
		assert_dropped(
			CORE, in(six, "73000001 00000007" OURS SUBLAYER "#16;"),
			1, "fragment");
		if (!reaches_host(CORE, in(six, "73000020 00000007 #32;")))
			break;
		assert_in_range(tries, 0, 3);
	}
	assert_true(reaches_host(CORE, in(six, "73000020 00000008 #32;")));
}

static void test_path_mtu(void **state)
{
	const struct route router = { "0a000009", OWN4, IPPROTO_ICMP };
	char report[256];

	terminate(plain);
	snprintf(report, sizeof(report), "03040000 00000500 %s",
		 ip(back(plain), "00000023 00000000"));
	assert_true(reaches_host(CORE, in(router, report)));
	assert_int_equal(drops(0, "tooBig"), 0);

	snprintf(report, sizeof(report), "03040000 00000500 %s",
		 ip(back(plain), THEIRS));
	assert_true(reaches_host(CORE, in(router, report)));
	assert_int_equal(drops(0, "tooBig"), 1);
	assert_dropped(AC, CUSTOMER_MACS "88b6 #1235;", 0, "tooBig");
	assert_crosses(AC, CUSTOMER_MACS "88b6 #1234;", CORE,
		       out(plain, THEIRS SUBLAYER CUSTOMER_MACS "88b6 #1234;"));
}

static void test_switching_numbers_packets_anew(void **state)
{
	const char *const from_mpls = FROM_HOP "8847 001001ff 00000063" FRAME;

	connect_ends(PW_TYPE_ETHERNET, mpls_end(0x100, 0x200, true),
		     l2tp_end(plain));
	for (int side = 0; side < 2; side++) {
		rig.spec.ends[side].send.sequencing = true;
		rig.spec.ends[side].receive.sequencing = true;
	}
	apply_spec();
	assert_crosses(CORE, from_mpls, CORE,
		       out(plain, THEIRS "40000000" FRAME));
	assert_dropped(CORE, from_mpls, 0, "outOfOrder");
	assert_crosses(CORE, in(plain, OURS "407fffff" FRAME), CORE,
		       TO_HOP "8847 002001ff 00000001" FRAME);
	assert_dropped(CORE, in(plain, OURS "40000000" FRAME), 1, "outOfOrder");
	assert_crosses(CORE, in(plain, OURS "40ffffff" FRAME), CORE,
		       TO_HOP "8847 002001ff 00000002" FRAME);
	assert_crosses(CORE, in(plain, OURS "40000000" FRAME), CORE,
		       TO_HOP "8847 002001ff 00000003" FRAME);

	inject(CORE, frame_of(FROM_HOP "8847 001001ff 10000021 #40;"));
	assert_silence();
	assert_int_equal(collect_oam(), 1);
}

static void test_other_types_lose_their_padding(void **state)
{
	connect_ends(0x0001, mpls_end(0x100, 0x200, true), l2tp_end(plain));
	assert_crosses(CORE, FROM_HOP "8847 001001ff 00070000 010203 #35;",
		       CORE, out(plain, THEIRS SUBLAYER "010203"));
	assert_crosses(CORE, in(plain, OURS SUBLAYER "010203"), CORE,
		       TO_HOP "8847 002001ff 00070000 010203");
}

static void test_under_labels(void **state)
{
	struct dp_nexthop hop = nexthop_on(CORE);
	char text[700];

	terminate(plain);
	hop.label_count = 1;
	hop.labels[0] = 0x333;
	set_path(&hop, 1);
	snprintf(text, sizeof(text), TO_HOP "8847 003331ff %s",
		 ip(back(plain), THEIRS SUBLAYER FRAME));
	assert_crosses(AC, FRAME, CORE, text);
	snprintf(text, sizeof(text), FROM_HOP "8847 000001ff %s #9;",
		 ip(plain, OURS SUBLAYER FRAME));
	assert_crosses(CORE, text, AC, FRAME);
}

static void test_layer_3_core_link(void **state)
{
	struct dp_nexthop hop = nexthop_on(TUN);
	struct cause why = {};

	terminate(plain);
	set_path(&hop, 1);
	assert_true(datapath_core_add(&rig.links[TUN], &why));
	assert_crosses(AC, FRAME, TUN, ip(back(plain), THEIRS SUBLAYER FRAME));
	assert_crosses(TUN, ip(plain, OURS SUBLAYER FRAME), AC, FRAME);
	assert_true(reaches_host(TUN, ip(plain, "00000000 c803000c #8;")));
	datapath_core_remove(rig.links[TUN].ifindex);
	assert_true(reaches_host(TUN, ip(plain, OURS SUBLAYER FRAME)));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(test_every_transport),
		RIG_TEST(test_no_cookie_and_no_sublayer),
		RIG_TEST(test_bad_packets_are_counted),
		RIG_TEST(test_the_hosts_packets_pass),
		RIG_TEST(test_fragments),
		RIG_TEST(test_path_mtu),
		RIG_TEST(test_switching_numbers_packets_anew),
		RIG_TEST(test_other_types_lose_their_padding),
		RIG_TEST(test_under_labels),
		RIG_TEST(test_layer_3_core_link),
	};

	return cmocka_run_group_tests(tests, rig_start, rig_stop);
}
