// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/log_limit.h"

#include "pwsigd/pwsigd.h"

#define WINDOW_SECONDS 10
#define LINES_PER_WINDOW 500

static uint64_t left_out;

static void window_over(struct event *event)
{
	struct log_limit *limit = EVENT_ARG(event);

	if (limit->left_out)
		zlog_notice("%u lines about %s were left out of the log",
			    limit->left_out, limit->topic);
	limit->lines = limit->left_out = 0;
}

bool log_limit_allows(struct log_limit *limit)
{
	event_add_timer(master, window_over, limit, WINDOW_SECONDS,
			&limit->window);
	if (limit->lines < LINES_PER_WINDOW) {
		limit->lines++;
		return true;
	}
	limit->left_out++;
	left_out++;
	return false;
}

uint64_t log_lines_left_out(void)
{
	return left_out;
}
