// SPDX-License-Identifier: GPL-2.0-or-later
/* L2TPv3's parser. The input is the payload of UDP, and then that of IP. */
#include "tests/fuzz/fuzz.h"

#include "pwsigd/wire/l2tp_auth.h"
#include "pwsigd/wire/l2tp_pw.h"
#include "pwsigd/wire/switching_point.h"

static struct l2tp_keys keys;

/* A path must survive being passed on, as by a switching PE. */
static void pass_path_on(struct span value)
{
	uint8_t octets[L2TP_MESSAGE_MAX];
	struct writer w = WRITER(octets);
	struct blob path = {};
	struct l2tp_avp avp;

	if (l2tp_path_decode(value, &path) && path.len &&
	    l2tp_path_encode(&w, SPAN_OF(path))) {
		require(l2tp_avp_next(&READER(SPAN_OF(w)), &avp));
		require(span_equal(avp.value, value));
	}
	blob_clear(&path);
}

static void read_avps(const struct l2tp_message *message)
{
	char text[L2TP_TEXT_SIZE];
	struct l2tp_avps avps;
	struct l2tp_name name;

	l2tp_avps_decode(message, message->digests[0].len ? &keys : NULL,
			 &avps);
	if (avps.error)
		require_harmless(l2tp_error_text(&avps, text, sizeof(text)));
	require_harmless(l2tp_result_text(message->header.type,
					  l2tp_result_of(&avps), text,
					  sizeof(text)));
	require_harmless(
		printable(avps.values[AVP_HOST_NAME], text, sizeof(text)));
	l2tp_name_decode(&avps, &name);
	pass_path_on(avps.values[AVP_SWITCHING_POINT]);
	l2tp_verify(message, &keys,
		    (struct l2tp_nonces){ avps.values[AVP_NONCE] });
}

static void read_packet(struct span packet, bool udp)
{
	struct l2tp_message message;

	if (l2tp_packet_decode(packet, udp, &message) == L2TP_CONTROL)
		read_avps(&message);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static bool has_keys;

	has_keys = has_keys || l2tp_keys_derive("sesame", &keys);
	require(has_keys);
	read_packet(SPAN(data, size), true);
	read_packet(SPAN(data, size), false);
	return 0;
}
