// SPDX-License-Identifier: GPL-2.0-or-later
/* What the server says of itself: RFC 8525, RFC 6022 and RFC 5277 3.2.5. */
#ifndef PWSIGD_MANAGE_NETCONF_MONITORING_H
#define PWSIGD_MANAGE_NETCONF_MONITORING_H

struct lyd_node;

/* Adds it beside a tree of the NETCONF context, in a session's thread. */
void monitoring_add(struct lyd_node **tree);

#endif
