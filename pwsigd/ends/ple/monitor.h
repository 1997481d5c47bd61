// SPDX-License-Identifier: GPL-2.0-or-later
/* Defects and performance (RFC 9801 sections 7.2.2, 7.3 and 7.4). */
#ifndef PWSIGD_ENDS_PLE_MONITOR_H
#define PWSIGD_ENDS_PLE_MONITOR_H

#include "pwsigd/ends/ple/counters.h"
#include "pwsigd/ends/ple/line.h"

struct availability {
	bool unavailable;
	/* Successive seconds that count towards the other state. */
	unsigned int run;
	/* The errored ones among them, while unavailable. */
	unsigned int errored_in_run;
};

/* What has happened in the current second. */
struct second {
	uint64_t played, lost;
	bool plos, r_bit;
};

/* By the wall clock. Each is zero until it has happened. */
struct defect_times {
	struct timespec declared, cleared;
};

struct monitor {
	const struct line *line;
	struct ple_counters *counters;

	bool plos, deg;
	struct defect_times plos_times, deg_times;
	/* Successive seconds that count towards changing `deg`. */
	unsigned int deg_run;
	struct availability near_end, far_end;

	struct second second;
	uint64_t second_ends;
	/* The play-out rate over the last second, in kbit/s. */
	uint32_t rate;
};

void monitor_init(struct monitor *m, const struct line *line,
		  struct ple_counters *counters, uint64_t now);
void monitor_set_plos(struct monitor *m, bool plos);
/* Judges the seconds that have ended. */
void monitor_advance(struct monitor *m, uint64_t now);

#endif
