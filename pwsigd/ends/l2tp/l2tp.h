// SPDX-License-Identifier: GPL-2.0-or-later
/* L2TPv3, as the rest of the daemon sees it. */
#ifndef PWSIGD_ENDS_L2TP_L2TP_H
#define PWSIGD_ENDS_L2TP_L2TP_H

#include "pwsigd/xconnect/neighbor_view.h"

void l2tp_neighbors_visit(neighbor_visitor visit, void *arg);
/* Counters that belong to no neighbour, such as messages from strangers. */
void l2tp_describe(struct detail_sink *sink);
/* Resets the connection with `peer`, or all with NULL. False if none. */
bool l2tp_clear_neighbor(const struct ipaddr *peer);

void l2tp_init(void);
/* After xconnect_finish(). */
void l2tp_finish(void);

#endif
