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
 * A line never pauses, but a program may. The payload under an L bit means
 * nothing to other routers, so ours uses it to tell a pause from a failure.
 */
void ple_payload_mark_pause(uint8_t *payload);
bool ple_packet_is_pause(const struct ple_packet *packet);

#endif
