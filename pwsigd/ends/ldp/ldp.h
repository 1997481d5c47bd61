// SPDX-License-Identifier: GPL-2.0-or-later
/* Targeted LDP, as the rest of the daemon sees it. */
#ifndef PWSIGD_ENDS_LDP_LDP_H
#define PWSIGD_ENDS_LDP_LDP_H

#include "pwsigd/xconnect/neighbor_view.h"

void ldp_neighbors_visit(neighbor_visitor visit, void *arg);
/* Counters that belong to no neighbour, such as Hellos from strangers. */
void ldp_describe(struct detail_sink *sink);
/* Resets the session with `peer`, or all with NULL. False if there is none. */
bool ldp_clear_neighbor(const struct ipaddr *peer);

/*
 * Sends the Hellos and KeepAlives that are due, for work that keeps the event
 * loop from turning. It changes no cross-connect.
 */
void ldp_keep_alive(void);

void ldp_init(void);
void ldp_finish(void);

#endif
