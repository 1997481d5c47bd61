// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Cross-connects that ask for the same resource. A running daemon refuses the
 * newcomer. In the file that it starts from, nothing tells which one that is.
 * Both lines then stay in the configuration, so that saving it decides nothing
 * either, and both cross-connects are held down until one line goes.
 */
#ifndef PWSIGD_NORTHBOUND_CONFIG_CONFLICT_H
#define PWSIGD_NORTHBOUND_CONFIG_CONFLICT_H

#include "pwsigd/northbound/config/tree.h"

enum conflict_policy {
	/* Only cross-connects that are held down already may stay so. */
	CONFLICTS_KEPT,
	CONFLICTS_REFUSED,
	CONFLICTS_ACCEPTED,
};

/* For a file that begins now: is it the first with cross-connects? */
enum conflict_policy conflict_policy_for_file(void);
/* Whether two objects may both stay in the configuration. */
bool conflict_accept(enum conflict_policy policy, const struct lyd_node *one,
		     const struct lyd_node *other);
/* After each commit: holds cross-connects down, or releases them. */
void conflicts_update(void);
void conflicts_finish(void);

#endif
