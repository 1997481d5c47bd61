// SPDX-License-Identifier: GPL-2.0-or-later
/* Writes a page of metrics in slices, between which the event loop goes on. */
#ifndef PWSIGD_MANAGE_METRICS_SCRAPE_H
#define PWSIGD_MANAGE_METRICS_SCRAPE_H

#include "pwsigd/northbound/state/exposition.h"

/* One at a time: if a page is under way, that is the one that `done` gets. */
void scrape_start(void (*done)(struct exposition *page));
void scrape_cancel(void);
void scrape_init(void);

#endif
