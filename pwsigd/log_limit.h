// SPDX-License-Identifier: GPL-2.0-or-later
/* A bound on the log lines that peers and flapping links can cause. */
#ifndef PWSIGD_LOG_LIMIT_H
#define PWSIGD_LOG_LIMIT_H

#include "pwsigd/compat.h"

/* Starts as all zero but for `topic`, and must last as long as the daemon. */
struct log_limit {
	/* Completes "N lines about ...". */
	const char *topic;
	unsigned int lines, left_out;
	struct event *window;
};

/* False if the line is one too many. Those are counted and summed up later. */
bool log_limit_allows(struct log_limit *limit);
/* Over all limits, since the start. */
uint64_t log_lines_left_out(void);

#endif
