// SPDX-License-Identifier: GPL-2.0-or-later
/* Takes the place of libfrr's events and timers, so that no test waits. */
#ifndef PWSIGD_TESTS_VIRTUAL_LOOP_H
#define PWSIGD_TESTS_VIRTUAL_LOOP_H

#include "pwsigd/compat.h"

/* Each runs the next of its kind, and is false if there is none. */
bool virtual_loop_run_event(void);
bool virtual_loop_run_timer(void);

#endif
