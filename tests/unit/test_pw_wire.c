// SPDX-License-Identifier: GPL-2.0-or-later
/* Identifiers, parameters, SP-PE and binding TLVs, and peers' text. */
#include "tests/unit/unit.h"

#include "pwsigd/wire/binding.h"
#include "pwsigd/wire/switching_point.h"

static void identifiers_parse_to_their_wire_form(void **state)
{
	static const struct {
		bool agi;
		const char *text, *wire;
	} cases[] = {
		{ true, "65000:7", "01 08 0000 fde8 00000007" },
		{ true, "192.0.2.1:7", "01 08 0001 c0000201 0007" },
		{ true, "4200000000:7", "01 08 0002 fa56ea00 0007" },
		{ false, "4294967295", "01 04 ffffffff" },
		{ false, "1:192.0.2.1:3", "02 0c 00000001 c0000201 00000003" },
	};

	for (size_t i = 0; i < array_size(cases); i++) {
		char text[PW_AI_TEXT_SIZE];
		uint8_t octets[64];
		struct writer w = WRITER(octets);
		struct pw_ai ai;

		assert_true((cases[i].agi ? pw_agi_parse
					  : pw_aii_parse)(cases[i].text, &ai));
		pw_ai_write(&w, &ai);
		assert_span_equal(SPAN_OF(w), hex(cases[i].wire));
		(cases[i].agi ? pw_agi_text : pw_aii_text)(&ai, text,
							   sizeof(text));
		assert_string_equal(text, cases[i].text);
	}
}

static void bad_identifiers_are_refused(void **state)
{
	static const char *const bad[] = {
		"",
		":",
		"1:",
		"-1:1",
		"1:2:3",
		"70000:70000",
		"1.2.3.4:65536",
		"4294967296",
		"1:1.2.3.4",
		"1:1.2.3.4:5:6",
		"0x10:1",
		" 1:1",
	};
	struct pw_ai ai;

	for (size_t i = 0; i < array_size(bad); i++) {
		assert_false(pw_agi_parse(bad[i], &ai));
		assert_false(pw_aii_parse(bad[i], &ai));
	}
}

static void parameters_of_unknown_type_are_skipped(void **state)
{
	struct span params = hex("fe 05 010203  01 04 05dc");
	uint16_t mtu = 0;

	assert_true(pw_params_valid(params));
	assert_true(pw_param_u16(params, PW_PARAM_MTU, &mtu));
	assert_int_equal(mtu, 1500);
	assert_false(pw_param_u16(params, 0xFE, &mtu));
	assert_false(pw_params_valid(hex("01 01")));
	assert_false(pw_params_valid(hex("01 05 05dc")));
}

static void switching_point_has_all_sub_tlvs(void **state)
{
	struct switching_point sp = {
		.previous_fec = { PW_FEC_128, 7 },
		.description = SPAN("s1", 2),
		.address = ip("192.0.2.2"),
		.previous_address = ip("192.0.2.1"),
	}, back;
	struct blob path = {};
	struct span sub_tlvs;

	assert_true(pw_aii_parse("9:192.0.2.2:0", &sp.l2_address));
	switching_point_append(&path, &sp);
	assert_span_equal(
		SPAN_OF(path),
		hex("896d 0026 0104 00000007 0202 7331 0304 c0000202"
		    "0404 c0000201 060e 020c 00000009 c0000202 00000000"));

	blob_clear(&path);
	sp.previous_fec = (struct pw_fec){ .kind = PW_FEC_129 };
	assert_true(pw_aii_parse("1", &sp.previous_fec.saii));
	assert_true(pw_aii_parse("2", &sp.previous_fec.taii));
	switching_point_append(&path, &sp);
	assert_int_equal(path_length(SPAN_OF(path)), 1);
	assert_true(path_next(&READER(SPAN_OF(path)), &sub_tlvs));
	assert_true(switching_point_decode(sub_tlvs, &back));
	assert_int_equal(pw_fec_cmp(&back.previous_fec, &sp.previous_fec), 0);
	blob_clear(&path);

	/* The length that RFC 6073 gave before RFC 7267 corrected it. */
	assert_true(switching_point_decode(
		hex("060c 00000009 c0000202 00000000"), &back));
	assert_int_equal(pw_ai_cmp(&back.l2_address, &sp.l2_address), 0);
	assert_false(switching_point_decode(hex("0304 c000"), &back));
}

static void binding_accepts_each_reading_of_its_length(void **state)
{
	static const char *const lengths[] = { "18", "1c", "1a" };
	uint8_t octets[64];
	struct writer w = WRITER(octets);
	struct pw_binding binding;
	char text[128];

	for (size_t i = 0; i < array_size(lengths); i++) {
		snprintf(
			text, sizeof(text),
			"4000 0000 01%s 0000 00000001 c0000201 0002 0003 00000004 c0000202 0005 0006",
			lengths[i]);
		assert_true(pw_binding_decode(hex(text), &binding));
		assert_int_equal(binding.destination.lsp_number, 6);
	}
	pw_binding_encode(&w, &binding);
	assert_span_equal(SPAN_OF(w), hex(text));
}

static void peers_text_stays_text(void **state)
{
	static const char *const cases[][2] = {
		{ "Z\xc3\xbcrich", "Z\xc3\xbcrich" },
		{ "a\033[2J\n", "a\\x1b[2J\\x0a" },
		{ "\xc2\x9b", "\\xc2\\x9b" },
		{ "\xc0\xaf", "\\xc0\\xaf" },
		{ "\xed\xa0\x80", "\\xed\\xa0\\x80" },
		{ "cut\xe2\x82", "cut\\xe2\\x82" },
	};
	char out[64];

	for (size_t i = 0; i < array_size(cases); i++)
		assert_string_equal(
			printable(SPAN(cases[i][0], strlen(cases[i][0])), out,
				  sizeof(out)),
			cases[i][1]);
	assert_string_equal(printable(SPAN("ab\xc3\xbc", 4), out, 4), "ab");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(identifiers_parse_to_their_wire_form),
		cmocka_unit_test(bad_identifiers_are_refused),
		cmocka_unit_test(parameters_of_unknown_type_are_skipped),
		cmocka_unit_test(switching_point_has_all_sub_tlvs),
		cmocka_unit_test(binding_accepts_each_reading_of_its_length),
		cmocka_unit_test(peers_text_stays_text),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
