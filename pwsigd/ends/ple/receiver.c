// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ple/receiver.h"

#define SEQUENCE_SPACE 65536
/* Leaves room below for packets that were overtaken by the first. */
#define FIRST_POSITION ((uint64_t)1 << 32)

/* A jump of up to this many packets is believed at once, whatever the buffer.
 */
#define NEARBY 64
/* The timestamp wraps after 34 s, so a longer outage cannot be measured. */
#define LONGEST_OUTAGE (30 * SECOND)
/* When only late packets have come for so long, the sender has restarted. */
#define LATE_PACKETS_LIMIT SECOND
/* No line's clock is off by more than this share. */
#define CLOCK_TOLERANCE 0.0005

void receiver_init(struct receiver *r, const struct line *line,
		   struct ple_counters *counters, uint64_t now)
{
	*r = (struct receiver){
		.line = line,
		.counters = counters,
		.candidate_payload =
			XMALLOC(MTYPE_PLE_BUFFER, line->payload_size),
	};
	monitor_init(&r->monitor, line, counters, now);
	backlog_init(&r->backlog, line, counters);
	jitter_init(&r->jitter, &r->monitor, &r->backlog, now + START_GRACE);
}

void receiver_free(struct receiver *r)
{
	jitter_free(&r->jitter);
	backlog_free(&r->backlog);
	XFREE(MTYPE_PLE_BUFFER, r->candidate_payload);
}

/*
 * How far the packet is ahead of the newest. At OC12 the sequence number wraps
 * in less than a second, so the timestamp has to tell how often it did. False
 * if the timestamp does not agree with the number, which then counts alone.
 */
static bool measure(const struct receiver *r, const struct ple_packet *p,
		    int64_t *ahead)
{
	int64_t step = (int16_t)(p->sequence - r->newest.sequence);
	uint32_t ticks = p->timestamp - r->newest.timestamp;
	double by_time = (double)ticks * MILLISECOND / line_clock_khz(r->line);
	double packets, error;
	int64_t wraps;

	*ahead = step;
	if (by_time > LONGEST_OUTAGE)
		return false;
	packets = by_time / line_packet_time(r->line);
	wraps = (int64_t)((packets - (double)step) / SEQUENCE_SPACE + 0.5);
	error = packets - (double)(step + wraps * SEQUENCE_SPACE);
	if (__builtin_fabs(error) > 2 + packets * CLOCK_TOLERANCE)
		return false;
	*ahead += wraps * SEQUENCE_SPACE;
	return true;
}

static bool same_stream(const struct receiver *r, const struct ple_packet *p,
			uint64_t now)
{
	return p->ssrc == r->newest.ssrc &&
	       (now - r->received_at < LONGEST_OUTAGE || r->jitter.playing);
}

static void accept_packet(struct receiver *r, const struct ple_packet *p,
			  uint64_t position, uint64_t now)
{
	if (position >= r->jitter.tail) {
		r->newest = *p;
		r->newest.payload = NULL;
		r->far_end_failed =
			p->l_bit && ple_packet_content(p) != PLE_PAUSE;
	}
	r->has_stream = true;
	r->received_at = now;
	r->monitor.second.r_bit |= p->r_bit;
	jitter_put(&r->jitter, position, p, now);
}

static void start_stream(struct receiver *r, const struct ple_packet *p,
			 uint64_t now)
{
	r->counters->restarts += r->has_stream;
	jitter_restart(&r->jitter, FIRST_POSITION);
	accept_packet(r, p, FIRST_POSITION, now);
}

static void dismiss_candidate(struct receiver *r)
{
	r->counters->stray += r->has_candidate;
	r->has_candidate = false;
}

/* The longer the silence, the further on the stream may be. */
static int64_t reach(const struct receiver *r, uint64_t now)
{
	double silence = (double)(now - r->received_at);

	return MAX((int64_t)r->jitter.size, (int64_t)NEARBY) +
	       (int64_t)(silence / line_packet_time(r->line));
}

/* False if the packet does not belong with those before it. */
static bool place(struct receiver *r, const struct ple_packet *p, uint64_t now)
{
	uint64_t position;
	int64_t ahead;

	measure(r, p, &ahead);
	position = r->jitter.tail - 1 + ahead;
	if (!same_stream(r, p, now) ||
	    (ahead > NEARBY && ahead > reach(r, now)))
		return false;
	if (!jitter_is_late(&r->jitter, position))
		accept_packet(r, p, position, now);
	else if (r->jitter.playing || now - r->received_at < LATE_PACKETS_LIMIT)
		r->counters->late++;
	else
		return false;
	dismiss_candidate(r);
	return true;
}

static bool confirms_candidate(const struct receiver *r,
			       const struct ple_packet *p)
{
	int step = (int16_t)(p->sequence - r->candidate.sequence);

	return r->has_candidate && p->ssrc == r->candidate.ssrc && step &&
	       abs(step) <= NEARBY;
}

/*
 * Either the stream goes on after an outage, or another has begun. A sender
 * with a fixed SSRC shows the latter only by numbers that do not fit together.
 */
static void follow_candidate(struct receiver *r, uint64_t now)
{
	int64_t ahead;

	r->has_candidate = false;
	if (same_stream(r, &r->candidate, now) &&
	    measure(r, &r->candidate, &ahead) && ahead > 0)
		accept_packet(r, &r->candidate, r->jitter.tail - 1 + ahead,
			      now);
	else
		start_stream(r, &r->candidate, now);
}

/* One stray packet must not throw the stream off (RFC 3550 appendix A.1). */
static void take_unplaced(struct receiver *r, const struct ple_packet *p,
			  uint64_t now)
{
	if (confirms_candidate(r, p)) {
		follow_candidate(r, now);
		if (place(r, p, now))
			return;
	}
	dismiss_candidate(r);
	memcpy(r->candidate_payload, p->payload, r->line->payload_size);
	r->candidate = *p;
	r->candidate.payload = r->candidate_payload;
	r->has_candidate = true;
}

/* RFC 9801 section 5.2.2 allows the last two checks. */
static struct rejection decode(const struct line *line, struct span octets,
			       struct ple_packet *p)
{
	if (!ple_packet_decode(octets, line->payload_size, p))
		return (struct rejection){
			octets.len == (size_t)PLE_HEADER_SIZE +
						line->payload_size
				? REJECTED_HEADER
				: REJECTED_SIZE
		};
	if (line->expected_payload_type &&
	    p->payload_type != line->expected_payload_type)
		return (struct rejection){ REJECTED_PAYLOAD_TYPE,
					   p->payload_type };
	if (line->expected_ssrc && p->ssrc != line->expected_ssrc)
		return (struct rejection){ REJECTED_SSRC, p->ssrc };
	return (struct rejection){ REJECTED_NONE };
}

void receiver_take(struct receiver *r, struct span octets, uint64_t now)
{
	struct ple_packet packet;

	r->rejection = decode(r->line, octets, &packet);
	switch (r->rejection.field) {
	case REJECTED_SIZE:
	case REJECTED_HEADER:
		r->counters->malformed++;
		return;
	case REJECTED_PAYLOAD_TYPE:
	case REJECTED_SSRC:
		r->counters->misconnected++;
		return;
	case REJECTED_NONE:
		break;
	}
	r->counters->received++;
	r->counters->received_l += packet.l_bit;
	r->counters->received_r += packet.r_bit;
	if (!r->has_stream)
		start_stream(r, &packet, now);
	else if (!place(r, &packet, now))
		take_unplaced(r, &packet, now);
}

void receiver_advance(struct receiver *r, uint64_t now)
{
	jitter_play(&r->jitter, now);
	monitor_advance(&r->monitor, now);
}
