// SPDX-License-Identifier: GPL-2.0-or-later
/* The event loop's inner names, for the tests that drive or replace it. */
#ifndef PWSIGD_COMPAT_EVENT_H
#define PWSIGD_COMPAT_EVENT_H

#include "pwsigd/compat.h"

#ifdef PWSIGD_FRR_8
#define _event_add_event _thread_add_event
#define _event_add_read_write _thread_add_read_write
#define _event_add_timer _thread_add_timer
#define _event_add_timer_msec _thread_add_timer_msec
#define event_call thread_call
#define event_fetch thread_fetch
#define event_master_create thread_master_create
#define event_master_free thread_master_free
#define event_type thread_type
#define xref_eventsched xref_threadsched
#define EVENT_READ THREAD_READ
#endif

#endif
