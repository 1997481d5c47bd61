// SPDX-License-Identifier: GPL-2.0-or-later
/* How the last ping on a segment went, for the cross-connect's page. */
#ifndef PWSIGD_OAM_LAST_PING_H
#define PWSIGD_OAM_LAST_PING_H

#include "pwsigd/xconnect/end.h"

struct last_ping {
	time_t when;
	unsigned int hop, sent, received;
	/* The largest customer's packet that the requests stood for. */
	unsigned int covered_mtu;
	/* Why it could not run its course; empty if it could. */
	char error[DETAIL_SIZE];
};

#endif
