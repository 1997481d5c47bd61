// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/l2tp/random.h"

#include <openssl/rand.h>

#include "lib/network.h"

#define FIRST_BACKOFF_MS 1000L
#define MOST_DOUBLINGS 4

void random_fill(void *octets, size_t len)
{
	int filled = RAND_bytes(octets, len);

	assert(filled == 1);
}

uint32_t random_id(void)
{
	uint32_t id = 0;

	while (!id)
		random_fill(&id, sizeof(id));
	return id;
}

long random_jitter(long ms)
{
	return ms - frr_weak_random() % (ms / 4 + 1);
}

long random_backoff(unsigned int *attempts)
{
	long ms = FIRST_BACKOFF_MS << *attempts;

	if (*attempts < MOST_DOUBLINGS)
		++*attempts;
	return random_jitter(ms);
}
