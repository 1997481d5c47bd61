// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ple/backlog.h"

#define BACKLOG_TIME (4 * SECOND)
#define BACKLOG_OCTETS_MAX (16 * MEBIBYTE)
#define BACKLOG_PACKETS_MIN 64

#define FILLER_SIZE ((size_t)65536)
/* About what a socket takes at once. */
#define PEEK_MAX (MEBIBYTE / 4)

void backlog_init(struct backlog *b, const struct line *line,
		  struct ple_counters *counters)
{
	size_t packets = line_packets(line, BACKLOG_TIME, BACKLOG_OCTETS_MAX);

	*b = (struct backlog){
		.line = line,
		.counters = counters,
		.size = MAX(packets, (size_t)BACKLOG_PACKETS_MIN),
	};
	b->payloads = XMALLOC(MTYPE_PLE_BUFFER, b->size * line->payload_size);
	b->gaps = XMALLOC(MTYPE_PLE_BUFFER, b->size * sizeof(*b->gaps));
	b->filler = XMALLOC(MTYPE_PLE_BUFFER, FILLER_SIZE);
}

void backlog_free(struct backlog *b)
{
	XFREE(MTYPE_PLE_BUFFER, b->payloads);
	XFREE(MTYPE_PLE_BUFFER, b->gaps);
	XFREE(MTYPE_PLE_BUFFER, b->filler);
}

void backlog_reset(struct backlog *b, bool open)
{
	b->counters->unread += b->count;
	b->open = open;
	b->first = b->count = b->offset = b->last_gap = 0;
}

void backlog_add_replacement(struct backlog *b, uint64_t packets)
{
	if (b->open)
		b->last_gap += packets * b->line->payload_size;
}

void backlog_add(struct backlog *b, const uint8_t *payload)
{
	size_t slot = (b->first + b->count) % b->size;
	size_t len = b->line->payload_size;

	if (!b->open) {
		b->counters->unread++;
	} else if (b->count == b->size) {
		b->counters->overflowed++;
		backlog_add_replacement(b, 1);
	} else {
		memcpy(b->payloads + slot * len, payload, len);
		b->gaps[slot] = b->last_gap;
		b->last_gap = 0;
		b->count++;
	}
}

static uint64_t *next_gap(struct backlog *b)
{
	return b->count ? &b->gaps[b->first] : &b->last_gap;
}

struct span backlog_peek(struct backlog *b)
{
	size_t payload = b->line->payload_size;
	size_t run = 1, most = MIN(b->count, b->size - b->first);
	uint64_t gap = *next_gap(b);

	if (gap || !b->count) {
		size_t len = MIN(gap, (uint64_t)FILLER_SIZE);

		memset(b->filler, b->line->replacement, len);
		return SPAN(b->filler, len);
	}
	while (run < most && run * payload < PEEK_MAX &&
	       !b->gaps[b->first + run])
		run++;
	return SPAN(b->payloads + b->first * payload + b->offset,
		    run * payload - b->offset);
}

void backlog_consume(struct backlog *b, size_t len)
{
	uint64_t *gap = next_gap(b);
	size_t whole;

	if (*gap) {
		*gap -= len;
		return;
	}
	whole = (b->offset + len) / b->line->payload_size;
	b->offset = (b->offset + len) % b->line->payload_size;
	b->count -= whole;
	/* A reader that keeps up only ever touches the start of the ring. */
	b->first = b->count ? (b->first + whole) % b->size : 0;
}
