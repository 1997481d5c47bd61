// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The jitter buffer: takes packets by their position in the stream, and plays
 * them out in order at the sender's rate.
 *
 * A packet counts as lost only once a later one is at hand. An empty buffer
 * therefore waits instead of making up data, and a sender or a network that
 * is merely late damages nothing.
 */
#ifndef PWSIGD_ENDS_PLE_JITTER_H
#define PWSIGD_ENDS_PLE_JITTER_H

#include "pwsigd/ends/ple/backlog.h"
#include "pwsigd/ends/ple/monitor.h"
#include "pwsigd/ends/ple/packet.h"

struct jitter {
	const struct line *line;
	struct ple_counters *counters;
	struct monitor *monitor;
	struct backlog *output;

	/* A ring of payloads, and an enum slot_state for each. */
	uint8_t *payloads, *states;
	size_t size;
	/* The next position to play, and the one after the newest packet. */
	uint64_t head, tail;
	size_t stored;

	/* Otherwise it is filling, or has been empty, since `waiting_since`. */
	bool playing;
	uint64_t waiting_since;
	/* Something of this stream has been played. */
	bool begun;
	/* Packets that are due, as of `clock`. */
	double credit;
	uint64_t clock;

	/* The last packet played was not an idle one. */
	bool had_data;
	/* The current run of lost packets, and whether it is being replaced. */
	uint64_t gap;
	bool replacing;
	/* Packets that have arrived since there was last a cause for PLOS. */
	size_t recovery;
};

void jitter_init(struct jitter *j, struct monitor *monitor,
		 struct backlog *output, uint64_t now);
void jitter_free(struct jitter *j);
/* Takes up a new depth from the line. It loses nothing. */
void jitter_resize(struct jitter *j, uint64_t now);

/* Plays what it holds at once, and expects a new stream at `position`. */
void jitter_restart(struct jitter *j, uint64_t position);
/* Whether a packet for this position would come after its turn. */
bool jitter_is_late(const struct jitter *j, uint64_t position);
/* For a packet that is not late. */
void jitter_put(struct jitter *j, uint64_t position,
		const struct ple_packet *packet, uint64_t now);
void jitter_play(struct jitter *j, uint64_t now);

#endif
