// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The parsers of the associated channel. The input is taken as each of an
 * echo message, the IP packet around one, and a status message.
 */
#include "tests/fuzz/fuzz.h"

#include "pwsigd/wire/lsp_ping.h"
#include "pwsigd/wire/lsp_ping_packet.h"
#include "pwsigd/wire/pw_status_message.h"
#include "pwsigd/wire/switching_point.h"

/* What a reply copies from a request must come out as it went in. */
static void read_echo(struct span message)
{
	static uint8_t octets[UINT16_MAX];
	struct writer w = WRITER(octets);
	char text[PW_FEC_TEXT_SIZE];
	struct echo echo, again;

	if (!echo_decode(message, &echo))
		return;
	require_harmless(echo_code_text(echo.code));
	if (echo.malformed)
		return;
	require_harmless(pw_fec_text(&echo.target.fec, text, sizeof(text)));

	echo.target = (struct echo_target){};
	echo_encode(&w, &echo);
	require(!w.overflow && echo_decode(SPAN_OF(w), &again));
	require(!again.malformed && again.sent == echo.sent);
	require(again.handle == echo.handle && again.sequence == echo.sequence);
	require(span_equal(again.pad, echo.pad));
}

static void read_status(struct span octets)
{
	uint8_t room[PW_STATUS_MESSAGE_MAX];
	struct pw_status_message message, again;
	struct writer w = WRITER(room);
	struct switching_point origin;

	if (!pw_status_message_decode(octets, &message))
		return;
	switching_point_decode(message.origin, &origin);
	pw_status_message_encode(&w, &message);
	require(!w.overflow && pw_status_message_decode(SPAN_OF(w), &again));
	require(again.status == message.status);
	require(again.refresh == message.refresh);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct span input = SPAN(data, size);
	struct datagram datagram;
	uint16_t channel;

	ach_read(&READER(input), &channel);
	if (datagram_decode(input, &datagram))
		read_echo(datagram.payload);
	read_echo(input);
	read_status(input);
	return 0;
}
