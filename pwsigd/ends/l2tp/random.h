// SPDX-License-Identifier: GPL-2.0-or-later
/* Unguessable IDs, cookies and nonces, and back-off with jitter. */
#ifndef PWSIGD_ENDS_L2TP_RANDOM_H
#define PWSIGD_ENDS_L2TP_RANDOM_H

#include "pwsigd/compat.h"

void random_fill(void *octets, size_t len);
/* Never zero. */
uint32_t random_id(void);
/* Up to a quarter less than `ms`. */
long random_jitter(long ms);
/* About 1, 2, 4, 8 and from then on 16 seconds, in ms. Counts the attempt. */
long random_backoff(unsigned int *attempts);

#endif
