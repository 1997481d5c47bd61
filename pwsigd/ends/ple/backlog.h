// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What has been played out but not yet read. Replacement data is kept as a
 * count, so any amount of it, and any stall of the reader, costs no memory.
 */
#ifndef PWSIGD_ENDS_PLE_BACKLOG_H
#define PWSIGD_ENDS_PLE_BACKLOG_H

#include "pwsigd/ends/ple/counters.h"
#include "pwsigd/ends/ple/line.h"

struct backlog {
	const struct line *line;
	struct ple_counters *counters;
	/* There is a reader; otherwise everything is dropped. */
	bool open;

	/* A ring of payloads, and the octets of replacement before each. */
	uint8_t *payloads;
	uint64_t *gaps;
	size_t size, first, count;
	/* Octets of the first payload that have been read. */
	size_t offset;
	/* Octets of replacement after the last payload. */
	uint64_t last_gap;
	uint8_t *filler;
};

void backlog_init(struct backlog *b, const struct line *line,
		  struct ple_counters *counters);
void backlog_free(struct backlog *b);
/* A reader has come or gone. Either way it starts empty. */
void backlog_reset(struct backlog *b, bool open);

/* A payload that does not fit turns into replacement data. */
void backlog_add(struct backlog *b, const uint8_t *payload);
void backlog_add_replacement(struct backlog *b, uint64_t packets);

/* Some of the next octets, or none if there are none. */
struct span backlog_peek(struct backlog *b);
/* No more than the last backlog_peek() gave. */
void backlog_consume(struct backlog *b, size_t len);

#endif
