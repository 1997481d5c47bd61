// SPDX-License-Identifier: GPL-2.0-or-later
/* Takes the place of libfrr's events and timers, so that no test waits. */
#ifndef PWSIGD_TESTS_VIRTUAL_LOOP_H
#define PWSIGD_TESTS_VIRTUAL_LOOP_H

#include "pwsigd/compat.h"

/* Each runs the next of its kind, and is false if there is none. */
bool virtual_loop_run_event(void);
bool virtual_loop_run_timer(void);
/* The descriptors are real; only one that is ready counts. */
bool virtual_loop_run_descriptor(void);

/* In milliseconds. */
long virtual_loop_now(void);
/* Runs the next timer due by `ms`. If there is none, the clock moves there. */
bool virtual_loop_run_until(long ms);

#endif
