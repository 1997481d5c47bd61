// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Needed with FRR 8.4 and 10: libfrr times every event, but gives the figures
 * only to a terminal.
 */
#include "pwsigd/compat/libfrr/longest_event.h"

#include "pwsigd/pwsigd.h"

#include "lib/frr_pthread.h"

#ifdef PWSIGD_FRR_8
#include "lib/hash.h"

static void take_longer(struct hash_bucket *bucket, void *arg)
{
	const struct cpu_thread_history *record = bucket->data;
	uint64_t *longest = arg, usec = record->real.max;

	*longest = MAX(*longest, usec);
}

uint64_t longest_event_usec(void)
{
	uint64_t longest = 0;

	frr_with_mutex(&master->mtx)
		hash_iterate(master->cpu_record, take_longer, &longest);
	return longest;
}
#else
/* libfrr keeps the table's functions to itself; a walk needs neither. */
static int unused_cmp(const struct cpu_event_history *a,
		      const struct cpu_event_history *b)
{
	return 0;
}

static uint32_t unused_hash(const struct cpu_event_history *record)
{
	return 0;
}

DECLARE_HASH(cpu_records, struct cpu_event_history, item, unused_cmp,
	     unused_hash);

uint64_t longest_event_usec(void)
{
	struct cpu_event_history *record;
	uint64_t longest = 0;

	frr_with_mutex(&master->mtx)
		frr_each(cpu_records, master->cpu_records, record) {
			uint64_t usec = record->real.max;

			longest = MAX(longest, usec);
		}
	return longest;
}
#endif
