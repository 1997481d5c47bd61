// SPDX-License-Identifier: GPL-2.0-or-later
/* For the few jobs that hold the event loop: large commits and listings. */
#include "pwsigd/compat.h"

#include "pwsigd/datapath/lease.h"
#include "pwsigd/ends/ldp/ldp.h"
#include "pwsigd/northbound/busy.h"

#include "lib/monotime.h"

/* The shortest hold time is three seconds. */
#define INTERVAL_US 200000

void keep_sessions_alive(void)
{
	static struct timeval last;

	if (monotime_since(&last, NULL) < INTERVAL_US)
		return;
	monotime(&last);
	ldp_keep_alive();
	leases_renew();
}
