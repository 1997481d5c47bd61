// SPDX-License-Identifier: GPL-2.0-or-later
/* The YANG module's notifications. */
#ifndef PWSIGD_NORTHBOUND_STATE_NOTIFY_H
#define PWSIGD_NORTHBOUND_STATE_NOTIFY_H

#include "pwsigd/northbound/config/tree.h"

/* The node is freed afterwards, and is not even made while nobody listens. */
DECLARE_HOOK(pwsig_notification, (const struct lyd_node *notification),
	     (notification));

void notify_init(void);
void notify_finish(void);

#endif
