// SPDX-License-Identifier: GPL-2.0-or-later
/* Rates and the time of the last frame, from samples of an end's counters. */
#ifndef PWSIGD_NORTHBOUND_STATE_RATES_H
#define PWSIGD_NORTHBOUND_STATE_RATES_H

#include "pwsigd/xconnect/xconnect.h"

struct rates {
	/* What the rates are a mean over; 0 if there are none yet. */
	unsigned int interval_ms;
	/* A second. */
	uint64_t in_packets, in_bits, out_packets, out_bits;
	/* Negative if no frame has been seen. */
	time_t seconds_since_frame;
};

/* Takes a sample, too. False if nothing counts the end's packets. */
bool rates_read(const struct end *end, struct rates *rates);
void rates_sample(const struct xconnect *xc);
void rates_init(void);

#endif
