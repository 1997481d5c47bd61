// SPDX-License-Identifier: GPL-2.0-or-later
/* Answers GET /metrics with libmicrohttpd, on the daemon's event loop. */
#ifndef PWSIGD_MANAGE_METRICS_HTTP_H
#define PWSIGD_MANAGE_METRICS_HTTP_H

#include "pwsigd/compat.h"

extern struct http_counters {
	uint64_t scrapes, clients_dropped;
} http_counters;

/* Takes over a socket that listens already, unless it fails. */
bool http_start(int fd);
void http_stop(void);
bool http_is_running(void);

#endif
