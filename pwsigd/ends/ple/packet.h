// SPDX-License-Identifier: GPL-2.0-or-later
/* A PLE packet from its control word on (RFC 9801 section 5.2). */
#ifndef PWSIGD_ENDS_PLE_PACKET_H
#define PWSIGD_ENDS_PLE_PACKET_H

#include "pwsigd/wire/octets.h"

/* The control word and the RTP header. */
#define PLE_HEADER_SIZE 16

struct ple_packet {
	/* L: the payload is not the line's. R: the sender is losing packets. */
	bool l_bit, r_bit;
	uint8_t payload_type;
	uint16_t sequence;
	uint32_t timestamp;
	uint32_t ssrc;
	const uint8_t *payload;
};

void ple_header_encode(const struct ple_packet *packet,
		       uint8_t header[PLE_HEADER_SIZE]);
/* False if it is malformed. The payload points into `octets`. */
bool ple_packet_decode(struct span octets, size_t payload_size,
		       struct ple_packet *packet);

/*
 * A line always has bits to send, but a program may pause or be absent. No
 * octets of the stream are missing then, so the far end must not replace any.
 * The payload under an L bit means nothing to other routers, and pwsigd uses it
 * to tell these two cases from a line's failure.
 */
enum ple_content {
	PLE_SIGNAL,
	PLE_FAILURE,
	PLE_PAUSE,
	PLE_NO_PROGRAM,
};

/* For PLE_PAUSE and PLE_NO_PROGRAM. */
void ple_payload_mark(uint8_t *payload, enum ple_content content);
enum ple_content ple_packet_content(const struct ple_packet *packet);

#endif
