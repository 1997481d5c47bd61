// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ple/jitter.h"

/* Sequence numbers give the order only within half of their range. */
#define PACKETS_MAX ((size_t)32768)
#define OCTETS_MAX (64 * MEBIBYTE)
/* Half of the buffer must last from one batch to the next, with a margin. */
#define TICKS_MIN 6
#define PACKETS_MIN ((size_t)6)

/* A full buffer plays this much faster than the line, an empty one slower. */
#define PULL_RANGE 0.1

enum slot_state {
	SLOT_EMPTY,
	SLOT_SIGNAL,
	/* The line had failed, so replacement data takes the payload's place.
	 */
	SLOT_FAILURE,
	/* The far program had nothing to send. */
	SLOT_IDLE,
};

static void allocate(struct jitter *j)
{
	const struct line *line = j->line;
	uint64_t depth = MAX(line->jitter_depth, TICKS_MIN * MILLISECOND);
	size_t packets = line_packets(line, depth, OCTETS_MAX);

	packets = MAX(packets, PACKETS_MIN);
	j->size = MIN(packets, PACKETS_MAX);
	j->payloads = XMALLOC(MTYPE_PLE_BUFFER, j->size * line->payload_size);
	j->states = XCALLOC(MTYPE_PLE_BUFFER, j->size);
}

void jitter_init(struct jitter *j, struct monitor *monitor,
		 struct backlog *output, uint64_t now)
{
	*j = (struct jitter){
		.line = monitor->line,
		.counters = monitor->counters,
		.monitor = monitor,
		.output = output,
		.waiting_since = now,
		.clock = now,
	};
	allocate(j);
}

void jitter_free(struct jitter *j)
{
	XFREE(MTYPE_PLE_BUFFER, j->payloads);
	XFREE(MTYPE_PLE_BUFFER, j->states);
}

static size_t start_fill(const struct jitter *j)
{
	return j->size / 2;
}

static double depth_time(const struct jitter *j)
{
	return (double)j->size * line_packet_time(j->line);
}

static enum slot_state state_at(const struct jitter *j, uint64_t position)
{
	return j->states[position % j->size];
}

static void replace(struct jitter *j, uint64_t packets)
{
	j->counters->replaced += packets;
	backlog_add_replacement(j->output, packets);
}

/*
 * Lost packets that lie between two idle ones are taken to have been idle too.
 * They carried nothing, so nothing stands in for them.
 */
static void lose(struct jitter *j, uint64_t packets, bool data_follows)
{
	if (!j->gap)
		j->replacing = j->had_data || data_follows;
	j->gap += packets;
	j->head += packets;
	j->counters->lost += packets;
	j->monitor->second.lost += packets;
	if (j->replacing)
		replace(j, packets);
	if ((double)j->gap * line_packet_time(j->line) <
	    (double)j->line->plos_time)
		return;
	monitor_set_plos(j->monitor, true);
	if (j->playing)
		j->recovery = 0;
}

/* The buffer must hold a packet. */
static bool data_is_next(const struct jitter *j)
{
	uint64_t position = j->head;

	while (state_at(j, position) == SLOT_EMPTY)
		position++;
	return state_at(j, position) != SLOT_IDLE;
}

static void play_one(struct jitter *j)
{
	size_t slot = j->head % j->size;

	j->begun = true;
	if (j->states[slot] == SLOT_EMPTY) {
		lose(j, 1, !j->gap && data_is_next(j));
		return;
	}
	j->had_data = j->states[slot] != SLOT_IDLE;
	if (j->states[slot] == SLOT_SIGNAL)
		backlog_add(j->output,
			    j->payloads + slot * j->line->payload_size);
	else if (j->states[slot] == SLOT_FAILURE)
		replace(j, 1);
	j->states[slot] = SLOT_EMPTY;
	j->monitor->second.played++;
	j->stored--;
	j->head++;
	j->gap = 0;
}

static void drain(struct jitter *j)
{
	while (j->stored)
		play_one(j);
	j->playing = false;
}

void jitter_resize(struct jitter *j, uint64_t now)
{
	drain(j);
	jitter_free(j);
	allocate(j);
	/* The next packet is not overdue just because the buffer is new. */
	j->waiting_since = now + j->line->jitter_depth / 2;
}

void jitter_restart(struct jitter *j, uint64_t position)
{
	drain(j);
	j->head = j->tail = position;
	j->begun = j->had_data = false;
}

bool jitter_is_late(const struct jitter *j, uint64_t position)
{
	return position < j->head && (j->begun || j->tail - position > j->size);
}

/* A full buffer plays packets early. Unlike a line, a socket allows that. */
static void make_room(struct jitter *j, uint64_t position, bool has_data)
{
	while (j->stored && position - j->head >= j->size)
		play_one(j);
	if (position - j->head >= j->size)
		lose(j, position - j->head - j->size + 1, has_data);
}

static enum slot_state state_for(const struct ple_packet *packet)
{
	enum ple_content content = ple_packet_content(packet);

	if (content == PLE_SIGNAL)
		return SLOT_SIGNAL;
	return content == PLE_FAILURE ? SLOT_FAILURE : SLOT_IDLE;
}

void jitter_put(struct jitter *j, uint64_t position,
		const struct ple_packet *packet, uint64_t now)
{
	size_t slot = position % j->size, len = j->line->payload_size;
	enum slot_state state = state_for(packet);

	if (position < j->head)
		j->head = position;
	make_room(j, position, state != SLOT_IDLE);
	if (j->states[slot] != SLOT_EMPTY) {
		j->counters->duplicate++;
		return;
	}
	if (position < j->tail)
		j->counters->reordered++;
	else
		j->tail = position + 1;

	j->states[slot] = state;
	if (state == SLOT_SIGNAL)
		memcpy(j->payloads + slot * len, packet->payload, len);
	if (!j->playing && !j->stored)
		j->waiting_since = now;
	j->stored++;
	j->recovery++;
}

static void wait_for_fill(struct jitter *j, uint64_t now)
{
	double waited = (double)now - (double)j->waiting_since;

	if (!j->stored) {
		j->recovery = 0;
		if (waited >= (double)j->line->plos_time)
			monitor_set_plos(j->monitor, true);
		return;
	}
	/* The last few packets before a silence must come out too. */
	if (j->stored < start_fill(j) && waited < depth_time(j))
		return;
	/* Packets missing at the front are overdue, so count them as lost. */
	while (state_at(j, j->head) == SLOT_EMPTY)
		play_one(j);
	j->playing = true;
	j->credit = 0;
}

/* The fill steers the rate, until that matches the sender's. */
static void earn_credit(struct jitter *j, uint64_t elapsed)
{
	double excess = (double)(j->tail - j->head) / (double)start_fill(j) - 1;
	/* Whatever held this thread up may have held the packets up as well. */
	double time = MIN((double)elapsed, depth_time(j) / 4);

	j->credit +=
		time * (1 + PULL_RANGE * excess) / line_packet_time(j->line);
}

static void play_due(struct jitter *j, uint64_t now)
{
	size_t due = (size_t)j->credit;

	j->credit -= (double)due;
	for (; due && j->stored; due--)
		play_one(j);
	if (due) {
		j->playing = false;
		j->waiting_since = now;
		j->counters->underruns++;
	} else if (j->recovery >= start_fill(j)) {
		monitor_set_plos(j->monitor, false);
	}
}

void jitter_play(struct jitter *j, uint64_t now)
{
	if (j->playing) {
		earn_credit(j, now - j->clock);
		play_due(j, now);
	} else {
		wait_for_fill(j, now);
	}
	j->clock = now;
}
