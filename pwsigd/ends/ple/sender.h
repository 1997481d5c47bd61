// SPDX-License-Identifier: GPL-2.0-or-later
/* Cuts a program's octets into packets, and paces them at the line's rate. */
#ifndef PWSIGD_ENDS_PLE_SENDER_H
#define PWSIGD_ENDS_PLE_SENDER_H

#include "pwsigd/ends/ple/counters.h"
#include "pwsigd/ends/ple/line.h"
#include "pwsigd/ends/ple/packet.h"

struct sender {
	const struct line *line;
	struct ple_counters *counters;

	/* Set by the owner: a program is connected. */
	bool attached;
	/* Set by the owner: keep the program's octets back for now. */
	bool holding;
	/* Set by the owner. */
	bool r_bit;

	/* A ring of whole payloads, read ahead in case the program is late. */
	uint8_t *reserve;
	size_t size, start, fill;
	uint8_t *no_program_payload, *pause_payload;

	/* Line time that is yet to be sent, in millionths of a bit. */
	uint64_t credit;
	uint64_t clock;

	uint16_t sequence;
	uint32_t ssrc;
	/* The fraction is in ticks / line->rate, so rounding never adds up. */
	uint32_t timestamp;
	uint64_t timestamp_fraction;
};

/* The numbering starts from that of `first`. */
void sender_init(struct sender *s, const struct line *line,
		 struct ple_counters *counters, const struct ple_packet *first);
void sender_free(struct sender *s);

/* Where the next octets go and how many fit there; sender_fill() takes them. */
size_t sender_room(const struct sender *s, uint8_t **where);
void sender_fill(struct sender *s, size_t len);
/* The program will write no more: completes its last payload. */
void sender_pad(struct sender *s);

/* Forgets the time that has passed without sending. */
void sender_resume(struct sender *s, uint64_t now);
/* The packets that are due. They stay due until sender_sent(). */
size_t sender_due(struct sender *s, uint64_t now, struct ple_packet *packets,
		  size_t most);
void sender_sent(struct sender *s, const struct ple_packet *packets,
		 size_t count);

#endif
