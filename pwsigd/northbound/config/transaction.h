// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A commit of only the objects that differ. libfrr validates, compares and
 * copies all that it is given, so it is given just these, a slice at a time.
 */
#ifndef PWSIGD_NORTHBOUND_CONFIG_TRANSACTION_H
#define PWSIGD_NORTHBOUND_CONFIG_TRANSACTION_H

#include "pwsigd/northbound/config/commit.h"

/* Small enough that libfrr's copies stay in the processor's cache. */
#define SLICE_OBJECTS 128

struct transaction {
	struct nb_context context;
	/* A `pwsig` with the settings and the new or changed objects. */
	struct lyd_node *wanted;
	/* Objects of the running configuration that are to go. */
	struct ly_set removed;
};

/* A new `pwsig` with a copy of the settings and no other object. */
struct lyd_node *settings_copy(const struct lyd_node *pwsig);

/*
 * The result must be known to be valid. The objects of `wanted` move into the
 * running configuration, and the rest of the transaction is freed.
 */
int transaction_commit(struct transaction *t, struct config_error *error);

/*
 * While the daemon reads its own file, libfrr has nothing to compare with and
 * nobody to tell, and each line has been checked. It then sees no objects,
 * which saves a third of the start-up time.
 */
void transaction_set_starting(bool is_starting);

/* libfrr is looking at a slice, which cannot be validated on its own. */
bool transaction_is_under_way(void);

#endif
