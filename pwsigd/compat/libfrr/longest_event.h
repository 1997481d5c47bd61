// SPDX-License-Identifier: GPL-2.0-or-later
/* The longest time for which one event has held the main loop. */
#ifndef PWSIGD_COMPAT_LIBFRR_LONGEST_EVENT_H
#define PWSIGD_COMPAT_LIBFRR_LONGEST_EVENT_H

#include "pwsigd/compat.h"

/* By the wall clock, since the start or `clear event cpu`. */
uint64_t longest_event_usec(void);

#endif
