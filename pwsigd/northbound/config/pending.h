// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What commands have changed and not yet committed. In place of libfrr's shared
 * candidate, which is a copy of everything, the draft copies only the objects
 * that are touched. It holds the configuration's lock while it exists.
 */
#ifndef PWSIGD_NORTHBOUND_CONFIG_PENDING_H
#define PWSIGD_NORTHBOUND_CONFIG_PENDING_H

#include "pwsigd/northbound/config/commit.h"

/* The draft's `pwsig`, or NULL if someone else has the lock. */
struct lyd_node *draft_root(void);
/* Those of the running configuration as the draft would leave it. */
struct claims *draft_claims(void);

/* Brings in the object, if any, in which a path from `pwsig` starts. */
void draft_open(const char *path);
/* The same for all entries of a list. */
void draft_open_all(const char *list);
/* Leaves nothing but the defaults. */
void draft_clear(void);

/* Ends the draft, if there is one. */
bool draft_commit(struct config_error *error);

void draft_init(void);
void draft_finish(void);

#endif
