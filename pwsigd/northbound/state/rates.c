// SPDX-License-Identifier: GPL-2.0-or-later
/* The data path only counts, so that no packet pays for reading a clock. */
#include "pwsigd/northbound/state/rates.h"

#include "pwsigd/forward/forward.h"
#include "pwsigd/pwsigd.h"

#include "lib/monotime.h"

DEFINE_MTYPE_STATIC(PWSIGD, METER, "Samples of traffic");

/* Over a shorter time, a slow flow would seem to come and go. */
#define INTERVAL_MIN_MS 1000
/* After the forwarder's hook. */
#define LATE_PRIORITY (HOOK_DEFAULT_PRIORITY + 1)

struct sample {
	int64_t ms;
	uint64_t in_packets, in_octets, out_packets, out_octets;
};

struct meter {
	/* A rate runs from `older` to the present. */
	struct sample older, newer;
	/* The count of packets received, and when it was first seen. */
	uint64_t received;
	int64_t received_ms;
};

static bool take(const struct end *end, struct sample *sample)
{
	struct end_counters c;
	struct timeval now;

	if (!forward_traffic(end, &c))
		return false;
	monotime(&now);
	*sample = (struct sample){ now.tv_sec * 1000LL + now.tv_usec / 1000,
				   c.in_packets, c.in_octets, c.out_packets,
				   c.out_octets };
	return true;
}

static void restart(struct meter *meter, const struct sample *now)
{
	meter->older = meter->newer = *now;
	meter->received = now->in_packets;
}

static bool advance(const struct end *end, struct sample *now)
{
	struct meter *meter = end->meter;

	if (!meter || !take(end, now))
		return false;
	/* The data path has been loaded afresh. */
	if (now->in_packets < meter->received ||
	    now->out_packets < meter->newer.out_packets)
		restart(meter, now);
	if (now->in_packets != meter->received)
		meter->received_ms = now->ms;
	meter->received = now->in_packets;
	if (now->ms - meter->newer.ms >= INTERVAL_MIN_MS) {
		meter->older = meter->newer;
		meter->newer = *now;
	}
	return true;
}

void rates_sample(const struct xconnect *xc)
{
	struct sample now;

	xconnect_each_member(xc, end)
		advance(end, &now);
}

static uint64_t per_second(uint64_t count, int64_t ms)
{
	return (uint64_t)((double)count * 1000 / (double)ms + 0.5);
}

bool rates_read(const struct end *end, struct rates *rates)
{
	const struct sample *then;
	struct sample now;
	int64_t ms;

	if (!advance(end, &now))
		return false;
	*rates = (struct rates){ .seconds_since_frame = -1 };
	if (end->meter->received_ms)
		rates->seconds_since_frame =
			(now.ms - end->meter->received_ms) / 1000;
	then = &end->meter->older;
	ms = now.ms - then->ms;
	if (ms < INTERVAL_MIN_MS)
		return true;
	rates->interval_ms = ms;
	rates->in_packets = per_second(now.in_packets - then->in_packets, ms);
	rates->in_bits = per_second(8 * (now.in_octets - then->in_octets), ms);
	rates->out_packets =
		per_second(now.out_packets - then->out_packets, ms);
	rates->out_bits =
		per_second(8 * (now.out_octets - then->out_octets), ms);
	return true;
}

/* Counters that are taken over from an earlier pwsigd are not new traffic. */
static int on_planned(struct xconnect *xc)
{
	struct sample now;

	xconnect_each_member(xc, end) {
		if (!end->kind || (end->meter && !xc->recovering) ||
		    !take(end, &now))
			continue;
		if (!end->meter)
			end->meter = XCALLOC(MTYPE_METER, sizeof(*end->meter));
		restart(end->meter, &now);
	}
	return 0;
}

static int on_end_stopping(struct end *end)
{
	XFREE(MTYPE_METER, end->meter);
	return 0;
}

void rates_init(void)
{
	hook_register_prio(xconnect_planned, LATE_PRIORITY, on_planned);
	hook_register(end_stopping, on_end_stopping);
}
