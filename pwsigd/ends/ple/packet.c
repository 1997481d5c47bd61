// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ple/packet.h"

/* In the first octet of the control word. */
#define FIRST_NIBBLE 0xF0
#define L_BIT 0x08
#define R_BIT 0x04

#define RTP_VERSION_MASK 0xC0
#define RTP_VERSION_2 0x80
#define RTP_PAYLOAD_TYPE_MASK 0x7F

static const char *const marks[] = {
	[PLE_PAUSE] = "pwsigd:pause",
	[PLE_NO_PROGRAM] = "pwsigd:no-program",
};

struct wire_header {
	uint8_t flags, length;
	uint16_t sequence;
	uint8_t rtp_flags, rtp_type;
	uint16_t rtp_sequence;
	uint32_t timestamp, ssrc;
};

_Static_assert(sizeof(struct wire_header) == PLE_HEADER_SIZE, "no padding");

void ple_header_encode(const struct ple_packet *packet,
		       uint8_t header[PLE_HEADER_SIZE])
{
	struct wire_header wire = {
		.flags = (packet->l_bit ? L_BIT : 0) |
			 (packet->r_bit ? R_BIT : 0),
		.sequence = htons(packet->sequence),
		.rtp_flags = RTP_VERSION_2,
		.rtp_type = packet->payload_type,
		.rtp_sequence = htons(packet->sequence),
		.timestamp = htonl(packet->timestamp),
		.ssrc = htonl(packet->ssrc),
	};

	memcpy(header, &wire, sizeof(wire));
}

bool ple_packet_decode(struct span octets, size_t payload_size,
		       struct ple_packet *packet)
{
	struct wire_header wire;

	if (octets.len != PLE_HEADER_SIZE + payload_size)
		return false;
	memcpy(&wire, octets.data, sizeof(wire));
	*packet = (struct ple_packet){
		.l_bit = wire.flags & L_BIT,
		.r_bit = wire.flags & R_BIT,
		.payload_type = wire.rtp_type & RTP_PAYLOAD_TYPE_MASK,
		.sequence = ntohs(wire.sequence),
		.timestamp = ntohl(wire.timestamp),
		.ssrc = ntohl(wire.ssrc),
		.payload = octets.data + PLE_HEADER_SIZE,
	};
	return !(wire.flags & FIRST_NIBBLE) &&
	       (wire.rtp_flags & RTP_VERSION_MASK) == RTP_VERSION_2;
}

void ple_payload_mark(uint8_t *payload, enum ple_content content)
{
	memcpy(payload, marks[content], strlen(marks[content]) + 1);
}

static bool has_mark(const struct ple_packet *packet, enum ple_content content)
{
	return !memcmp(packet->payload, marks[content],
		       strlen(marks[content]) + 1);
}

enum ple_content ple_packet_content(const struct ple_packet *packet)
{
	if (!packet->l_bit)
		return PLE_SIGNAL;
	if (has_mark(packet, PLE_PAUSE))
		return PLE_PAUSE;
	return has_mark(packet, PLE_NO_PROGRAM) ? PLE_NO_PROGRAM : PLE_FAILURE;
}
