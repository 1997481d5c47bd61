// SPDX-License-Identifier: GPL-2.0-or-later
/* From packets to octets: finds each packet's position in the stream. */
#ifndef PWSIGD_ENDS_PLE_RECEIVER_H
#define PWSIGD_ENDS_PLE_RECEIVER_H

#include "pwsigd/ends/ple/jitter.h"

/* How long after this end the far end may take to start. */
#define START_GRACE (2 * SECOND)

/* A packet that cannot be this line's: the field that says so, and its value.
 */
struct rejection {
	enum {
		REJECTED_NONE,
		REJECTED_SIZE,
		REJECTED_HEADER,
		REJECTED_PAYLOAD_TYPE,
		REJECTED_SSRC,
	} field;
	uint32_t value;
};

struct receiver {
	const struct line *line;
	struct ple_counters *counters;
	struct monitor monitor;
	struct jitter jitter;
	struct backlog backlog;

	/* A packet has been taken, the last of them at `received_at`. */
	bool has_stream;
	uint64_t received_at;
	/* The packet that is furthest on, without its payload. */
	struct ple_packet newest;
	/* It has the L bit, and not for a mere pause. */
	bool far_end_failed;
	/* Of the last packet to arrive. */
	struct rejection rejection;

	/* A packet that does not fit the stream is kept until the next one
	 * shows whether it was a stray or the start of something new. */
	bool has_candidate;
	struct ple_packet candidate;
	uint8_t *candidate_payload;
};

void receiver_init(struct receiver *r, const struct line *line,
		   struct ple_counters *counters, uint64_t now);
void receiver_free(struct receiver *r);

/* `octets` start with the control word. */
void receiver_take(struct receiver *r, struct span octets, uint64_t now);
/* Plays what is due into the backlog, and keeps the defects up to date. */
void receiver_advance(struct receiver *r, uint64_t now);

static inline bool receiver_is_losing(const struct receiver *r)
{
	return r->monitor.plos || r->monitor.deg;
}

#endif
