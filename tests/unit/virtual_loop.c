// SPDX-License-Identifier: GPL-2.0-or-later
#include "tests/unit/virtual_loop.h"

#define SLOTS 128

static struct slot {
	struct event event;
	bool used, is_timer;
	long due;
} slots[SLOTS];

static long now;

static void schedule(void (*func)(struct event *), void *arg, bool is_timer,
		     long delay, struct event **ref)
{
	struct slot *slot = slots;

	if (*ref)
		return;
	while (slot->used)
		slot++;
	assert(slot < slots + SLOTS - 1);
	slot->event.func = func;
	slot->event.arg = arg;
	slot->event.ref = ref;
	slot->used = true;
	slot->is_timer = is_timer;
	slot->due = now + delay;
	*ref = &slot->event;
}

void _thread_add_timer(const struct xref_threadsched *xref,
		       struct event_loop *master, void (*fn)(struct event *),
		       void *arg, long t, struct event **tref)
{
	schedule(fn, arg, true, t * 1000, tref);
}

void _thread_add_timer_msec(const struct xref_threadsched *xref,
			    struct event_loop *master,
			    void (*fn)(struct event *), void *arg, long t,
			    struct event **tref)
{
	schedule(fn, arg, true, t, tref);
}

void _thread_add_event(const struct xref_threadsched *xref,
		       struct event_loop *master, void (*fn)(struct event *),
		       void *arg, int val, struct event **tref)
{
	schedule(fn, arg, false, 0, tref);
}

void event_cancel(struct event **event)
{
	if (*event)
		((struct slot *)*event)->used = false;
	*event = NULL;
}

static bool run_next(bool timer)
{
	struct slot *next = NULL;
	struct event event;

	for (struct slot *slot = slots; slot < slots + SLOTS; slot++)
		if (slot->used && slot->is_timer == timer &&
		    (!next || slot->due < next->due))
			next = slot;
	if (!next)
		return false;
	now = MAX(now, next->due);
	event = next->event;
	event_cancel(event.ref);
	event.func(&event);
	return true;
}

bool virtual_loop_run_event(void)
{
	return run_next(false);
}

bool virtual_loop_run_timer(void)
{
	return run_next(true);
}
