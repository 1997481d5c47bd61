// SPDX-License-Identifier: GPL-2.0-or-later
/* The codecs of echo messages, their IP headers and static status messages. */
#include "tests/unit/unit.h"

#include "pwsigd/wire/lsp_ping.h"
#include "pwsigd/wire/lsp_ping_packet.h"
#include "pwsigd/wire/pw_status_message.h"

#define ROUNDS 5000
#define REQUEST                                   \
	"0001 0001 01 04 00 00 0000002a 00000007" \
	"0000000100000002 0000000000000000"
#define V6(n) "20010db8 00000000 00000000 0000000" #n

static struct echo decoded(struct span message)
{
	struct echo echo;

	assert_true(echo_decode(message, &echo));
	return echo;
}

static void assert_address(const struct ipaddr *address, const char *text)
{
	struct ipaddr expected = ip(text);

	assert_true(address_equal(address, &expected));
}

/* The octets are laid out from RFC 8029 sections 3.2.9 to 3.2.12. */
static void every_pseudowire_fec_has_its_layout(void **state)
{
	static const struct {
		const char *octets, *sender, *receiver, *fec;
	} cases[] = {
		{ REQUEST "0001 0014 000a 000e c0000201 c0000202"
			  "00000064 0005 0000",
		  "192.0.2.1", "192.0.2.2", "pw-id 100" },
		{ REQUEST "0001 002c 0018 0026" V6(1)
			  V6(2) "00000064 0005 0000",
		  "2001:db8::1", "2001:db8::2", "pw-id 100" },
		{ REQUEST "0001 0034 000b 0030 c0000201 c0000202 0005"
			  "0108 0000fde800000001 020c 00000001c000020100000007"
			  "020c 00000001c000020200000008",
		  "192.0.2.1", "192.0.2.2",
		  "fec129 agi 65000:1 saii 1:192.0.2.1:7 taii 1:192.0.2.2:8" },
		{ REQUEST "0001 0044 0019 0040" V6(1)
			  V6(2) "0005"
				"0100 020c 00000001c000020100000007"
				"020c 00000001c000020200000008",
		  "2001:db8::1", "2001:db8::2",
		  "fec129 saii 1:192.0.2.1:7 taii 1:192.0.2.2:8" },
	};

	for (size_t i = 0; i < array_size(cases); i++) {
		struct span octets = hex(cases[i].octets);
		struct echo echo = decoded(octets);
		char text[PW_FEC_TEXT_SIZE];
		uint8_t room[256];
		struct writer w = WRITER(room);

		assert_false(echo.malformed);
		assert_int_equal(echo.handle, 42);
		assert_int_equal(echo.sequence, 7);
		assert_int_equal(echo.target.pw_type, PW_TYPE_ETHERNET);
		assert_address(&echo.target.sender, cases[i].sender);
		assert_address(&echo.target.receiver, cases[i].receiver);
		assert_string_equal(
			pw_fec_text(&echo.target.fec, text, sizeof(text)),
			cases[i].fec);
		echo_encode(&w, &echo);
		assert_span_equal(SPAN_OF(w), octets);
	}
}

static void old_fec_behind_vendor_tlvs_and_a_tunnel(void **state)
{
	struct echo echo = decoded(
		hex(REQUEST
		    "fc00 000c 00000009 00010004 00000004  0005 0004 00000009"
		    "0001 001c 0001 0005 c000020220 000000"
		    "0009 000a c0000202 00000064 8005 0000"));

	assert_false(echo.malformed);
	assert_int_equal(echo.errored_count, 0);
	assert_int_equal(echo.target.kind, TARGET_PSEUDOWIRE);
	assert_true(IS_IPADDR_NONE(&echo.target.sender));
	assert_int_equal(echo.target.fec.pw_id, 100);
	assert_int_equal(echo.target.pw_type, PW_TYPE_ETHERNET);
}

static void faults_are_told_apart(void **state)
{
	static const char *const malformed[] = {
		REQUEST "0001 0014 000a",
		REQUEST "0001 0008 000a 0004 c0000201",
		REQUEST "0001 0008 0010 0008 00000000",
		REQUEST "0003 0000",
		REQUEST "00",
	};
	struct echo echo = decoded(hex(REQUEST "7c00 0001 ff000000"));

	assert_false(echo.malformed);
	assert_int_equal(echo.errored_count, 1);
	assert_int_equal(echo.errored[0].type, 0x7C00);
	assert_span_equal(echo.errored[0].value, hex("ff"));

	for (size_t i = 0; i < array_size(malformed); i++)
		assert_true(decoded(hex(malformed[i])).malformed);
	assert_false(echo_decode(SPAN(hex(REQUEST).data, 31), &echo));
}

static void timestamps_count_from_1900(void **state)
{
	struct timespec time = { 1, 500000000 };

	assert_int_equal(echo_timestamp(&time), 0x83AA7E8180000000);
}

static struct ipaddr random_address(uint64_t *seed, int family)
{
	uint8_t octets[16];

	random_fill(seed, octets, sizeof(octets));
	return read_address(&READER(SPAN(octets, sizeof(octets))), family);
}

static void random_ai(uint64_t *seed, struct pw_ai *ai)
{
	ai->type = random_u32(seed);
	ai->len = 1 + random_below(seed, PW_AI_MAX);
	random_fill(seed, ai->value, ai->len);
}

static struct echo random_echo(uint64_t *seed, int family, struct span pad)
{
	struct echo echo = { .pad = pad };
	struct echo_target *target = &echo.target;

	echo.handle = random_u32(seed);
	echo.reply_tos = random_u32(seed);
	target->kind = TARGET_PSEUDOWIRE;
	target->sender = random_address(seed, family);
	target->receiver = random_address(seed, family);
	target->pw_type = random_below(seed, 0x8000);
	target->fec.kind = PW_FEC_128 + random_below(seed, 2);
	if (target->fec.kind == PW_FEC_128) {
		target->fec.pw_id = random_u32(seed);
	} else {
		random_ai(seed, &target->fec.agi);
		random_ai(seed, &target->fec.saii);
		random_ai(seed, &target->fec.taii);
	}
	return echo;
}

static void assert_same_echo(const struct echo *a, const struct echo *b)
{
	assert_false(a->malformed);
	assert_int_equal(a->handle, b->handle);
	assert_int_equal(a->reply_tos, b->reply_tos);
	assert_span_equal(a->pad, b->pad);
	assert_true(address_equal(&a->target.sender, &b->target.sender));
	assert_true(address_equal(&a->target.receiver, &b->target.receiver));
	assert_int_equal(a->target.pw_type, b->target.pw_type);
	assert_int_equal(pw_fec_cmp(&a->target.fec, &b->target.fec), 0);
}

static void echoes_round_trip(void **state)
{
	uint8_t pad[40], room[512];
	uint64_t seed = 8029;

	for (int round = 0; round < ROUNDS; round++) {
		struct writer w = WRITER(room);
		struct echo sent, got;

		random_fill(&seed, pad, sizeof(pad));
		sent = random_echo(&seed, round % 2 ? AF_INET : AF_INET6,
				   SPAN(pad, round % sizeof(pad)));
		echo_encode(&w, &sent);
		assert_int_equal(w.len % 4, 0);
		got = decoded(SPAN_OF(w));
		assert_same_echo(&got, &sent);
	}
}

static void datagrams_round_trip_and_notice_damage(void **state)
{
	uint8_t payload[64], room[256];
	uint64_t seed = 5085;

	for (int round = 0; round < ROUNDS; round++) {
		int family = round % 2 ? AF_INET : AF_INET6;
		struct datagram got, sent = { .router_alert = round % 3 };
		struct writer w = WRITER(room);

		random_fill(&seed, payload, sizeof(payload));
		sent.payload = SPAN(payload, 1 + random_below(&seed, 63));
		sent.source = random_address(&seed, family);
		sent.destination = random_address(&seed, family);
		sent.source_port = random_u32(&seed);
		sent.tos = random_u32(&seed);
		datagram_encode(&w, &sent);
		assert_int_equal(w.len, datagram_header_size(&sent) +
						sent.payload.len);

		/* Ethernet pads short packets. */
		assert_true(datagram_decode(SPAN(room, w.len + 3), &got));
		assert_span_equal(got.payload, sent.payload);
		assert_true(address_equal(&got.source, &sent.source));
		assert_int_equal(got.source_port, sent.source_port);
		assert_int_equal(got.tos, sent.tos);

		assert_false(datagram_decode(SPAN(room, w.len - 1), &got));
		room[w.len - 1] ^= 1;
		assert_false(datagram_decode(SPAN_OF(w), &got));
	}
}

/* The sanitizers watch the exact-size copy. */
static void damaged_messages_stay_in_bounds(void **state)
{
	uint8_t room[512];
	uint64_t seed = 6073;

	for (int round = 0; round < ROUNDS; round++) {
		struct echo echo = random_echo(&seed, AF_INET, hex("0200"));
		struct writer w = WRITER(room);
		struct pw_status_message status;
		struct datagram datagram;
		struct blob copy = {};

		echo_encode(&w, &echo);
		for (int i = 0; i < 4; i++)
			room[random_below(&seed, w.len)] = random_u32(&seed);
		blob_set(&copy, SPAN(room, random_below(&seed, w.len + 1)));
		assert_int_equal(echo_decode(SPAN_OF(copy), &echo),
				 copy.len >= 32);
		assert_false(datagram_decode(SPAN_OF(copy), &datagram));
		assert_false(pw_status_message_decode(SPAN_OF(copy), &status));
		blob_clear(&copy);
	}
}

static void status_message_has_its_layout(void **state)
{
	struct span octets = hex("0258 12 80 096a 0004 00000006"
				 "896d 0006 0304c0000203");
	struct pw_status_message message;
	uint8_t room[PW_STATUS_MESSAGE_MAX], too_long[250] = {};
	struct writer w = WRITER(room);

	assert_true(pw_status_message_decode(octets, &message));
	assert_int_equal(message.refresh, 600);
	assert_true(message.acknowledgement);
	assert_int_equal(message.status, PW_ATTACHMENT_FAULTS);
	assert_false(message.ignored_tlv);
	pw_status_message_encode(&w, &message);
	assert_span_equal(SPAN_OF(w), octets);

	w = WRITER(room);
	message.origin = SPAN(too_long, sizeof(too_long));
	pw_status_message_encode(&w, &message);
	assert_span_equal(SPAN_OF(w), hex("0258 08 80 096a 0004 00000006"));
}

static void status_message_outlives_bad_tlvs(void **state)
{
	struct pw_status_message message;

	assert_true(pw_status_message_decode(
		hex("0001 11 7f 0123 0001 00 c96a 0004 00000001 896d 0009"),
		&message));
	assert_int_equal(message.status, PW_NOT_FORWARDING);
	assert_false(message.acknowledgement);
	assert_true(message.ignored_tlv);
	assert_false(pw_status_message_decode(hex("0001 06 00 096a 0002 0001"),
					      &message));
}

#define PCAP_FILE_HEADER_SIZE 24
#define PPP_HEADER_SIZE 4
#define PPP_MPLS 0x0281

/* The tcpdump project's captures of real routers. */
static struct span read_capture(const char *name)
{
	const char *folder = getenv("PWSIGD_CAPTURES");
	static uint8_t room[1 << 16];
	char path[PATH_MAX];
	size_t len;
	FILE *file;

	snprintf(path, sizeof(path), "%s/%s",
		 folder ? folder : "../../shared/captures", name);
	file = fopen(path, "rb");
	if (!file) {
		print_message("%s is absent; set PWSIGD_CAPTURES\n", path);
		skip();
		return SPAN(NULL, 0);
	}
	len = fread(room, 1, sizeof(room), file);
	fclose(file);
	return SPAN(room, len);
}

/* Counts the requests and replies, all of which are about an IP prefix. */
static void count_echoes(const char *name, int counts[ECHO_REPLY + 1])
{
	struct span file = read_capture(name);
	struct reader r = READER(file);

	read_span(&r, PCAP_FILE_HEADER_SIZE);
	while (r.left) {
		struct datagram datagram;
		struct reader frame;
		struct span octets;
		struct echo echo;

		read_u64(&r);
		octets = read_span(&r, __builtin_bswap32(read_u64(&r) >> 32));
		frame = READER(octets);
		read_span(&frame, PPP_HEADER_SIZE - 2);
		if (read_u16(&frame) == PPP_MPLS)
			read_u32(&frame);
		if (!datagram_decode(SPAN(frame.data, frame.left), &datagram))
			continue;
		echo = decoded(datagram.payload);
		assert_false(echo.malformed || echo.errored_count);
		assert_in_range(echo.type, ECHO_REQUEST, ECHO_REPLY);
		if (echo.type == ECHO_REQUEST)
			assert_int_equal(echo.target.kind, TARGET_OTHER);
		else
			assert_int_equal(echo.code, ECHO_EGRESS);
		counts[echo.type]++;
	}
}

static void real_routers_are_understood(void **state)
{
	int counts[ECHO_REPLY + 1] = {};

	count_echoes("lspping-fec-ldp.pcap", counts);
	assert_int_equal(counts[ECHO_REQUEST], 5);
	assert_int_equal(counts[ECHO_REPLY], 5);
}

/* It was taken before the sender's interface filled in the UDP checksum. */
static void real_timestamps_are_understood(void **state)
{
	struct span file = read_capture("lsp-ping-timestamp.pcap");
	struct echo echo = decoded(SPAN(file.data + file.len - 32, 32));
	struct timespec sent = { 1600392251, 326313000 };

	assert_int_equal(echo.code, ECHO_EGRESS);
	assert_int_equal(echo.sent >> 8, echo_timestamp(&sent) >> 8);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_pseudowire_fec_has_its_layout),
		cmocka_unit_test(old_fec_behind_vendor_tlvs_and_a_tunnel),
		cmocka_unit_test(faults_are_told_apart),
		cmocka_unit_test(timestamps_count_from_1900),
		cmocka_unit_test(echoes_round_trip),
		cmocka_unit_test(datagrams_round_trip_and_notice_damage),
		cmocka_unit_test(damaged_messages_stay_in_bounds),
		cmocka_unit_test(status_message_has_its_layout),
		cmocka_unit_test(status_message_outlives_bad_tlvs),
		cmocka_unit_test(real_routers_are_understood),
		cmocka_unit_test(real_timestamps_are_understood),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
