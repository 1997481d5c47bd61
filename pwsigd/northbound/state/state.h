// SPDX-License-Identifier: GPL-2.0-or-later
/* The YANG module's operational state. */
#ifndef PWSIGD_NORTHBOUND_STATE_STATE_H
#define PWSIGD_NORTHBOUND_STATE_STATE_H

#include "pwsigd/northbound/config/tree.h"

/*
 * Adds the `state` container to the caller's own `pwsig`, or to an entry of a
 * list right below that. Does nothing for an object that has no state.
 */
void state_fill(struct lyd_node *object);
/* These two also start and stop the log of changes, and the rates. */
void state_init(void);
void state_finish(void);

/* Fills in the callbacks that read state at or below the node, if any. */
void state_callbacks(const struct lysc_node *schema, struct nb_callbacks *cbs);
void state_callbacks_finish(void);

#endif
