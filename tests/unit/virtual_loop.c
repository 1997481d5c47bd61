// SPDX-License-Identifier: GPL-2.0-or-later
#include "tests/unit/virtual_loop.h"

#include "pwsigd/compat/event.h"

#include <poll.h>

#define SLOTS 128

enum kind {
	IMMEDIATE,
	TIMER,
	DESCRIPTOR
};

static struct slot {
	struct event event;
	bool used;
	enum kind kind;
	long due;
	/* Of two that are due at once, the older runs first. */
	uint64_t serial;
	struct pollfd awaited;
} slots[SLOTS];

/* No slot from here on has ever been used. */
static struct slot *slots_end = slots;
static uint64_t last_serial;
static long now;

static void schedule(void (*func)(struct event *), void *arg, enum kind kind,
		     long delay, struct event **ref)
{
	struct slot *slot = slots;

	if (*ref)
		return;
	while (slot->used)
		slot++;
	assert(slot < slots + SLOTS - 1);
	if (slot == slots_end)
		slots_end++;
	slot->event.func = func;
	slot->event.arg = arg;
	slot->event.ref = ref;
	slot->used = true;
	slot->kind = kind;
	slot->due = now + delay;
	slot->serial = ++last_serial;
	*ref = &slot->event;
}

void _event_add_timer(const struct xref_eventsched *xref,
		      struct event_loop *master, void (*fn)(struct event *),
		      void *arg, long t, struct event **tref)
{
	schedule(fn, arg, TIMER, t * 1000, tref);
}

void _event_add_timer_msec(const struct xref_eventsched *xref,
			   struct event_loop *master,
			   void (*fn)(struct event *), void *arg, long t,
			   struct event **tref)
{
	schedule(fn, arg, TIMER, t, tref);
}

void _event_add_event(const struct xref_eventsched *xref,
		      struct event_loop *master, void (*fn)(struct event *),
		      void *arg, int val, struct event **tref)
{
	schedule(fn, arg, IMMEDIATE, 0, tref);
}

void _event_add_read_write(const struct xref_eventsched *xref,
			   struct event_loop *master,
			   void (*fn)(struct event *), void *arg, int fd,
			   struct event **tref)
{
	schedule(fn, arg, DESCRIPTOR, 0, tref);
	((struct slot *)*tref)->awaited =
		(struct pollfd){ fd, xref->event_type == EVENT_READ ? POLLIN
								    : POLLOUT };
}

void event_cancel(struct event **event)
{
	if (*event)
		((struct slot *)*event)->used = false;
	*event = NULL;
}

static bool is_before(const struct slot *a, const struct slot *b)
{
	return a->due < b->due || (a->due == b->due && a->serial < b->serial);
}

static bool run_next(enum kind kind, long until)
{
	struct slot *next = NULL;
	struct event event;

	for (struct slot *slot = slots; slot < slots_end; slot++)
		if (slot->used && slot->kind == kind && slot->due <= until &&
		    (!next || is_before(slot, next)) &&
		    (kind != DESCRIPTOR || poll(&slot->awaited, 1, 0)))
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
	return run_next(IMMEDIATE, LONG_MAX);
}

bool virtual_loop_run_timer(void)
{
	return run_next(TIMER, LONG_MAX);
}

bool virtual_loop_run_descriptor(void)
{
	return run_next(DESCRIPTOR, LONG_MAX);
}

bool virtual_loop_run_until(long ms)
{
	if (run_next(TIMER, ms))
		return true;
	now = MAX(now, ms);
	return false;
}

long virtual_loop_now(void)
{
	return now;
}
