// SPDX-License-Identifier: GPL-2.0-or-later
/* `metrics listen`: the daemon's state, for Prometheus. */
#ifndef PWSIGD_MANAGE_METRICS_METRICS_H
#define PWSIGD_MANAGE_METRICS_METRICS_H

void metrics_init(void);
void metrics_finish(void);

#endif
