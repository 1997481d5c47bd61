// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ple/sender.h"

#define RESERVE_TIME (100 * MILLISECOND)
#define RESERVE_OCTETS_MAX (8 * MEBIBYTE)
#define RESERVE_PACKETS_MIN 4

/* A longer delay is not made up for: the burst would swamp the far end. */
#define CATCH_UP_MAX (250 * MILLISECOND)

void sender_init(struct sender *s, const struct line *line,
		 struct ple_counters *counters, const struct ple_packet *first)
{
	size_t packets = line_packets(line, RESERVE_TIME, RESERVE_OCTETS_MAX);
	size_t payload = line->payload_size;

	*s = (struct sender){
		.line = line,
		.counters = counters,
		.size = MAX(packets, (size_t)RESERVE_PACKETS_MIN) * payload,
		.sequence = first->sequence,
		.timestamp = first->timestamp,
		.ssrc = first->ssrc,
	};
	s->reserve = XMALLOC(MTYPE_PLE_BUFFER, s->size + 2 * payload);
	s->no_program_payload = s->reserve + s->size;
	s->pause_payload = s->no_program_payload + payload;
	memset(s->no_program_payload, 0xFF, 2 * payload);
	ple_payload_mark(s->no_program_payload, PLE_NO_PROGRAM);
	ple_payload_mark(s->pause_payload, PLE_PAUSE);
}

void sender_free(struct sender *s)
{
	XFREE(MTYPE_PLE_BUFFER, s->reserve);
}

size_t sender_room(const struct sender *s, uint8_t **where)
{
	size_t end = (s->start + s->fill) % s->size;

	*where = s->reserve + end;
	return MIN(s->size - s->fill, s->size - end);
}

void sender_fill(struct sender *s, size_t len)
{
	s->fill += len;
}

void sender_pad(struct sender *s)
{
	size_t begun = s->fill % s->line->payload_size;
	size_t missing = begun ? s->line->payload_size - begun : 0;
	uint8_t *where;

	sender_room(s, &where);
	memset(where, s->line->replacement, missing);
	sender_fill(s, missing);
}

static uint64_t packet_cost(const struct sender *s)
{
	return 8 * MILLISECOND * s->line->payload_size;
}

void sender_resume(struct sender *s, uint64_t now)
{
	s->clock = now;
	s->credit = 0;
}

static void earn_credit(struct sender *s, uint64_t now)
{
	uint64_t most = CATCH_UP_MAX * s->line->rate + packet_cost(s);
	uint64_t elapsed = now - s->clock;

	s->credit += MIN(elapsed, (uint64_t)SECOND) * s->line->rate;
	s->clock = now;
	if (s->credit > most) {
		s->credit = most / 2;
		s->counters->slips++;
	}
}

/* The timestamp of the packet that comes `n` after the next. */
static uint32_t timestamp_after(const struct sender *s, size_t n,
				uint64_t *fraction)
{
	uint64_t bits = 8ULL * n * s->line->payload_size;
	uint64_t sum = s->timestamp_fraction + bits * line_clock_khz(s->line);

	*fraction = sum % s->line->rate;
	return s->timestamp + sum / s->line->rate;
}

size_t sender_due(struct sender *s, uint64_t now, struct ple_packet *packets,
		  size_t most)
{
	size_t payload = s->line->payload_size;
	size_t ready = s->holding ? 0 : s->fill / payload;
	size_t count, at = s->start;
	uint64_t fraction;

	earn_credit(s, now);
	count = MIN((size_t)(s->credit / packet_cost(s)), most);
	for (size_t i = 0; i < count; i++) {
		packets[i] = (struct ple_packet){
			.l_bit = i >= ready,
			.r_bit = s->r_bit,
			.sequence = s->sequence + i,
			.timestamp = timestamp_after(s, i, &fraction),
			.payload_type = s->line->payload_type,
			.ssrc = s->line->ssrc ?: s->ssrc,
			.payload = s->attached ? s->pause_payload
					       : s->no_program_payload,
		};
		if (i < ready) {
			packets[i].payload = s->reserve + at;
			at = at + payload == s->size ? 0 : at + payload;
		}
	}
	return count;
}

void sender_sent(struct sender *s, const struct ple_packet *packets,
		 size_t count)
{
	size_t used = 0;

	for (size_t i = 0; i < count; i++) {
		s->counters->sent_l += packets[i].l_bit;
		s->counters->sent_r += packets[i].r_bit;
		if (!packets[i].l_bit)
			used += s->line->payload_size;
	}
	s->counters->sent += count;
	s->start = (s->start + used) % s->size;
	s->fill -= used;
	s->credit -= count * packet_cost(s);
	s->sequence += count;
	s->timestamp = timestamp_after(s, count, &s->timestamp_fraction);
}
