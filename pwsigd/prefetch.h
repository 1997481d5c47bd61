// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Thousands of pseudowires do not fit in the processor's cache, so a loop over
 * them mostly waits for memory unless it asks for later ones in advance.
 */
#ifndef PWSIGD_PREFETCH_H
#define PWSIGD_PREFETCH_H

#include <stddef.h>
#include <stdint.h>

#define PREFETCH_STEP 64

/* Only a hint: `object` may be NULL, or smaller than `size`. */
static inline void prefetch(const void *object, size_t size)
{
	for (size_t at = 0; object && at < size; at += PREFETCH_STEP)
		__builtin_prefetch((const void *)((uintptr_t)object + at), 1);
}

#endif
