// SPDX-License-Identifier: GPL-2.0-or-later
/* What an earlier pwsigd left behind: taking it over, or removing it. */
#ifndef PWSIGD_FORWARD_TAKEOVER_H
#define PWSIGD_FORWARD_TAKEOVER_H

#include "pwsigd/xconnect/reason.h"

/* Begins a recovery if there was a predecessor. Call it after forking. */
void takeover_begin(void);
/* Needs no event loop, and refuses while a pwsigd runs. */
bool takeover_purge(struct cause *why);

#endif
