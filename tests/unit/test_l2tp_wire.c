// SPDX-License-Identifier: GPL-2.0-or-later
/* The L2TPv3 codec: known octets, round trips and garbage. */
#include "pwsigd/wire/l2tp_auth.h"
#include "pwsigd/wire/l2tp_pw.h"
#include "pwsigd/wire/switching_point.h"

#include <setjmp.h>
#include <cmocka.h>

#define ROUNDS 2000
#define OCTETS(text) SPAN(text, sizeof(text) - 1)
#define NONCE_A \
	"\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f"
#define NONCE_B \
	"\x10\x11\x12\x13\x14\x15\x16\x17\x18\x19\x1a\x1b\x1c\x1d\x1e\x1f"

static const struct l2tp_nonces nonces = { { (const uint8_t *)NONCE_A, 16 },
					   { (const uint8_t *)NONCE_B, 16 } };
static unsigned short seed[3] = { 3931, 4719, 4667 };
static struct l2tp_keys keys;
static uint8_t packet[L2TP_MESSAGE_MAX];
static struct l2tp_message message;
static struct l2tp_avps avps;

static uint32_t below(uint32_t limit)
{
	return nrand48(seed) % limit;
}

static struct span random_octets(uint8_t *out, size_t len)
{
	for (size_t i = 0; i < len; i++)
		out[i] = below(256);
	return SPAN(out, len);
}

static void assert_span(struct span actual, struct span expected)
{
	assert_int_equal(actual.len, expected.len);
	assert_true(span_equal(actual, expected));
}

/* Leaves the result in `packet`, `message` and `avps`. */
static void send_and_receive(uint16_t type, size_t digest_size,
			     struct span body)
{
	struct l2tp_header header = { 2, 1, 1, type };
	struct writer w = WRITER(packet);

	l2tp_message_encode(&w, &header, digest_size, body);
	assert_false(w.overflow);
	assert_true(!digest_size || l2tp_sign(packet, w.len, &keys, nonces));
	assert_int_equal(l2tp_packet_decode(SPAN_OF(w), true, &message),
			 L2TP_CONTROL);
	assert_int_equal(message.header.type, type);
	l2tp_avps_decode(&message, &keys, &avps);
}

/* The expected octets of this and the next test come from Python's hmac. */
static void digests_match_known_values(void **state)
{
	send_and_receive(L2TP_SCCCN, L2TP_MD5_SIZE, SPAN(NULL, 0));
	assert_span(message.octets,
		    OCTETS("\xc8\x03\x00\x2b\x00\x00\x00\x02\x00\x01\x00\x01"
			   "\x80\x08\x00\x00\x00\x00\x00\x03\x80\x17\x00\x00"
			   "\x00\x3b\x00\x99\x41\x17\x01\xac\x68\xa9\xaf\xcf"
			   "\x27\x74\xa4\x1d\xd6\x67\xc0"));
	send_and_receive(L2TP_SCCCN, L2TP_SHA1_SIZE, SPAN(NULL, 0));
	assert_span(message.octets,
		    OCTETS("\xc8\x03\x00\x2f\x00\x00\x00\x02\x00\x01\x00\x01"
			   "\x80\x08\x00\x00\x00\x00\x00\x03\x80\x1b\x00\x00"
			   "\x00\x3b\x01\xfe\xa0\xf5\x50\x68\xb9\xb2\xff\x6a"
			   "\xd6\xfb\xb7\x0c\x44\xb5\x94\xc7\xe2\xde\x14"));
}

static void hiding_matches_a_known_value(void **state)
{
	uint8_t plain[64], hidden[64];
	struct writer in = WRITER(plain), out = WRITER(hidden);

	l2tp_put(&in, AVP_REMOTE_END, OCTETS("longer than one block"));
	l2tp_hide(&out, SPAN_OF(in), &keys, nonces.sender);
	assert_span(SPAN_OF(out),
		    OCTETS("\x80\x16\x00\x00\x00\x24\x00\x01\x02\x03\x04\x05"
			   "\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f\xc0\x1d"
			   "\x00\x00\x00\x42\xac\x0e\x3a\xcc\x3a\x87\xd3\x5c"
			   "\xeb\x4d\xd8\xbb\x5f\x24\xda\xec\xa8\x39\x88\x1f"
			   "\x36\x8d\xfe"));
}

static void every_bit_is_signed(void **state)
{
	struct l2tp_nonces swapped = { nonces.receiver, nonces.sender };
	struct l2tp_keys other;
	struct span signed_octets;

	send_and_receive(L2TP_HELLO, L2TP_SHA1_SIZE,
			 OCTETS("\x00\x08\x00\x00\x00\x08hi"));
	assert_true(l2tp_keys_derive("Secret", &other));
	assert_true(l2tp_verify(&message, &keys, nonces));
	assert_false(l2tp_verify(&message, &other, nonces));
	assert_false(l2tp_verify(&message, &keys, swapped));

	signed_octets = message.octets;
	for (size_t bit = 0; bit < 8 * signed_octets.len; bit++) {
		packet[bit / 8] ^= 1 << bit % 8;
		if (l2tp_packet_decode(signed_octets, true, &message) ==
		    L2TP_CONTROL)
			assert_false(l2tp_verify(&message, &keys, nonces));
		packet[bit / 8] ^= 1 << bit % 8;
	}
}

static void avps_round_trip_hidden_or_not(void **state)
{
	for (int round = 0; round < ROUNDS; round++) {
		uint8_t plain[2048], hidden[2048], end[L2TP_HIDDEN_VALUE_MAX];
		uint8_t cookie[8], vector[40];
		struct writer in = WRITER(plain), out = WRITER(hidden);
		struct span end_id = random_octets(end, below(sizeof(end) + 1));
		struct span secret = random_octets(cookie, 4 * below(3));
		uint32_t id = 1 + below(INT32_MAX);
		uint64_t tie = (uint64_t)id << 32 | below(INT32_MAX);

		l2tp_put_u32(&in, AVP_LOCAL_SESSION, id);
		l2tp_put_u32(&in, AVP_REMOTE_SESSION, 0);
		l2tp_put_u64(&in, AVP_TIE_BREAKER, tie);
		l2tp_put_u16(&in, AVP_PW_TYPE, PW_TYPE_ETHERNET);
		l2tp_put_u16(&in, AVP_CIRCUIT_STATUS, 1);
		l2tp_put(&in, AVP_REMOTE_END, end_id);
		l2tp_put(&in, AVP_COOKIE, secret);
		l2tp_hide(&out, SPAN_OF(in), &keys,
			  random_octets(vector, 1 + below(sizeof(vector))));
		send_and_receive(L2TP_ICRQ, L2TP_MD5_SIZE,
				 round % 2 ? SPAN_OF(in) : SPAN_OF(out));

		assert_int_equal(avps.error, L2TP_ERROR_NONE);
		assert_int_equal(l2tp_number(&avps, AVP_LOCAL_SESSION), id);
		assert_int_equal(l2tp_number(&avps, AVP_TIE_BREAKER), tie);
		assert_span(avps.values[AVP_REMOTE_END], end_id);
		assert_span(avps.values[AVP_COOKIE], secret);
		assert_true(l2tp_has(&avps, AVP_COOKIE));
		assert_false(l2tp_has(&avps, AVP_MTU));
	}
}

static void bad_avps_count_only_if_mandatory(void **state)
{
	const struct {
		struct span body;
		enum l2tp_error error;
	} cases[] = {
		{ OCTETS("\x00\x06\x00\x00\x03\xe7"), L2TP_ERROR_NONE },
		{ OCTETS("\x80\x06\x00\x00\x03\xe7"), L2TP_ERROR_UNKNOWN_AVP },
		{ OCTETS("\x80\x07\x00\x09\x00\x07x"), L2TP_ERROR_UNKNOWN_AVP },
		/* Reserved bits are ignored. */
		{ OCTETS("\xbc\x07\x00\x00\x00\x07x"), L2TP_ERROR_NONE },
		/* L2TPv2's Protocol Version, and its Challenge. */
		{ OCTETS("\x80\x08\x00\x00\x00\x02\1\0"), L2TP_ERROR_NONE },
		{ OCTETS("\x80\x07\x00\x00\x00\x0bx"), L2TP_ERROR_UNKNOWN_AVP },
		{ OCTETS("\x00\x07\x00\x00\x00\x4bx"), L2TP_ERROR_NONE },
		{ OCTETS("\x80\x07\x00\x00\x00\x4bx"), L2TP_ERROR_LENGTH },
		{ OCTETS("\x80\x08\x00\x00\x00\x0a\0\0"), L2TP_ERROR_RANGE },
		/* Hidden, with no random vector. */
		{ OCTETS("\xc0\x08\x00\x00\x00\x42xx"), L2TP_ERROR_LENGTH },
	};

	for (size_t i = 0; i < array_size(cases); i++) {
		send_and_receive(L2TP_HELLO, 0, cases[i].body);
		assert_int_equal(avps.error, cases[i].error);
	}
	send_and_receive(L2TP_SCCRQ, 0, SPAN(NULL, 0));
	assert_true(avps.missing);
	assert_int_equal(avps.error_type, AVP_HOST_NAME);
}

static void headers_are_told_apart(void **state)
{
	const struct {
		struct span octets;
		bool udp;
		enum l2tp_verdict verdict;
	} cases[] = {
		{ OCTETS("\xc8\x03\0\x0c\0\0\0\1\0\0\0\0"), true,
		  L2TP_CONTROL },
		{ OCTETS("\0\0\0\0\xc8\x03\0\x0c\0\0\0\1\0\0\0\0"), false,
		  L2TP_CONTROL },
		{ OCTETS("\0\0\0\1"), false, L2TP_DATA },
		{ OCTETS("\0\3\0\0\0\0\0\1"), true, L2TP_DATA },
		{ OCTETS("\xc8\x02\0\x0c\0\0\0\1\0\0\0\0"), true,
		  L2TP_BAD_VERSION },
		{ OCTETS("\x88\x03\0\x0c\0\0\0\1\0\0\0\0"), true,
		  L2TP_BAD_HEADER },
		{ OCTETS("\xc8\x03\0\x0d\0\0\0\1\0\0\0\0"), true,
		  L2TP_BAD_HEADER },
		{ OCTETS("\0\0"), false, L2TP_BAD_HEADER },
		{ OCTETS("\xc8\x03\0\x12\0\0\0\1\0\0\0\0\x80\0\0\0\0\0"), true,
		  L2TP_BAD_FRAMING },
	};

	for (size_t i = 0; i < array_size(cases); i++)
		assert_int_equal(l2tp_packet_decode(cases[i].octets,
						    cases[i].udp, &message),
				 cases[i].verdict);
}

static void assert_printable(const char *text)
{
	for (; *text; text++)
		assert_true((uint8_t)*text >= ' ');
}

static void use_everything(struct span octets)
{
	char text[L2TP_TEXT_SIZE];
	struct blob path = {};
	struct l2tp_name name;

	if (l2tp_packet_decode(octets, true, &message) != L2TP_CONTROL)
		return;
	l2tp_avps_decode(&message, &keys, &avps);
	assert_false(l2tp_verify(&message, &keys, nonces));
	assert_true(avps.values[AVP_COOKIE].len <= 8);
	l2tp_name_decode(&avps, &name);
	l2tp_path_decode(avps.values[AVP_SWITCHING_POINT], &path);
	blob_clear(&path);
	l2tp_error_text(&avps, text, sizeof(text));
	assert_printable(l2tp_target_text(&avps, text, sizeof(text)));
	assert_printable(l2tp_result_text(L2TP_CDN, l2tp_result_of(&avps), text,
					  sizeof(text)));
}

/* The heap copy lets the sanitizer see any read past the end. */
static void garbage_is_harmless(void **state)
{
	for (int round = 0; round < 5 * ROUNDS; round++) {
		uint8_t octets[1024], value[48];
		struct writer body = WRITER(octets), w = WRITER(packet);
		struct l2tp_header header = { .type = 1 + below(21) };
		struct blob copy = {};

		l2tp_put(&body, AVP_RANDOM_VECTOR, nonces.sender);
		for (int i = below(16); i; i--) {
			struct l2tp_avp avp = {
				.mandatory = below(2),
				.hidden = !below(4),
				.type = below(AVP_TYPE_LIMIT + 2),
				.value = random_octets(value, below(48)),
			};

			l2tp_avp_write(&body, &avp);
		}
		l2tp_message_encode(&w, &header, L2TP_MD5_SIZE, SPAN_OF(body));
		for (int i = below(3); i; i--)
			packet[below(w.len)] = below(256);
		blob_set(&copy, SPAN(packet, below(8) ? w.len : below(w.len)));
		use_everything(SPAN_OF(copy));
		blob_clear(&copy);
	}
}

static void status_maps_both_ways(void **state)
{
	static const uint16_t pairs[][2] = {
		{ 0x00, 0x01 }, { 0x01, 0x00 }, { 0x02, 0x04 },
		{ 0x04, 0x08 }, { 0x08, 0x10 }, { 0x10, 0x20 },
		{ 0x20, 0x41 }, { 0x21, 0x40 }, { 0x3E, 0x7C },
	};

	for (size_t i = 0; i < array_size(pairs); i++) {
		assert_int_equal(l2tp_circuit_status(pairs[i][0]), pairs[i][1]);
		assert_int_equal(l2tp_pw_status(pairs[i][1]), pairs[i][0]);
		/* The deprecated N bit and the reserved ones mean nothing. */
		assert_int_equal(l2tp_pw_status(pairs[i][1] | 0xFF82),
				 pairs[i][0]);
	}
	assert_int_equal(l2tp_circuit_status(PW_REQUEST_SWITCHOVER), 0x01);
}

static void assert_name_arrives(const struct pw_fec *fec)
{
	struct pw_fec reversed = pw_fec_reversed(fec);
	struct l2tp_name sent = l2tp_name_of_fec(fec), received;
	struct l2tp_name expected = l2tp_name_of_fec(&reversed);
	uint8_t octets[256];
	struct writer body = WRITER(octets);

	l2tp_name_encode(&body, &sent);
	send_and_receive(L2TP_HELLO, 0, SPAN_OF(body));
	assert_true(l2tp_name_decode(&avps, &received));
	assert_int_equal(l2tp_name_cmp(&received, &expected), 0);
}

static void names_arrive_reversed(void **state)
{
	struct pw_fec fec = { .kind = PW_FEC_129 };

	assert_name_arrives(&(struct pw_fec){ PW_FEC_128, 258 });
	assert_span(message.body, OCTETS("\x80\x0a\0\0\0\x42\0\0\1\2"));

	assert_true(pw_agi_parse("65000:1", &fec.agi));
	assert_true(pw_aii_parse("1:192.0.2.1:10", &fec.saii));
	assert_true(pw_aii_parse("1:192.0.2.2:20", &fec.taii));
	assert_name_arrives(&fec);
	assert_span(avps.values[AVP_REMOTE_END], SPAN(fec.taii.value, 12));
}

static void append_random_point(struct blob *path)
{
	struct switching_point point = {
		.address = address_from_v4((struct in_addr){ 1 + below(99) }),
		.description = SPAN("switching PE", below(2) * 12),
	};

	if (below(2))
		point.previous_fec =
			(struct pw_fec){ PW_FEC_128, 1 + below(99) };
	if (below(2))
		point.previous_address = point.address;
	switching_point_append(path, &point);
}

static void paths_keep_their_switching_points(void **state)
{
	for (int round = 0; round < ROUNDS; round++) {
		struct blob sent = {}, received = {};
		uint8_t octets[1024];
		struct writer body = WRITER(octets);

		for (int i = below(8); i; i--)
			append_random_point(&sent);
		assert_true(l2tp_path_encode(&body, SPAN_OF(sent)));
		send_and_receive(L2TP_HELLO, 0, SPAN_OF(body));
		assert_true(l2tp_path_decode(avps.values[AVP_SWITCHING_POINT],
					     &received));
		assert_span(SPAN_OF(received), SPAN_OF(sent));
		blob_clear(&sent);
		blob_clear(&received);
	}
}

static void bad_paths_are_refused(void **state)
{
	struct writer body = WRITER(packet);
	struct blob path = {};

	assert_false(l2tp_path_decode(OCTETS("\x03\x04\xc0\x00"), &path));
	while (path_length(SPAN_OF(path)) < 200)
		append_random_point(&path);
	assert_false(l2tp_path_encode(&body, SPAN_OF(path)));
	assert_int_equal(body.len, 0);
	blob_clear(&path);
}

static int derive_keys(void **state)
{
	return !l2tp_keys_derive("secret", &keys);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(digests_match_known_values),
		cmocka_unit_test(hiding_matches_a_known_value),
		cmocka_unit_test(every_bit_is_signed),
		cmocka_unit_test(avps_round_trip_hidden_or_not),
		cmocka_unit_test(bad_avps_count_only_if_mandatory),
		cmocka_unit_test(headers_are_told_apart),
		cmocka_unit_test(garbage_is_harmless),
		cmocka_unit_test(status_maps_both_ways),
		cmocka_unit_test(names_arrive_reversed),
		cmocka_unit_test(paths_keep_their_switching_points),
		cmocka_unit_test(bad_paths_are_refused),
	};

	return cmocka_run_group_tests(tests, derive_keys, NULL);
}
