// SPDX-License-Identifier: GPL-2.0-or-later
/* zebra's next-hop tracking. Routes outlast a restart of zebra. */
#ifndef PWSIGD_TRANSPORT_ROUTES_H
#define PWSIGD_TRANSPORT_ROUTES_H

#include "pwsigd/datapath/datapath.h"

#include "lib/mpls.h"
#include "lib/typesafe.h"

struct route_hop {
	ifindex_t ifindex;
	/* Of type IPADDR_NONE if the destination is on the link. */
	struct ipaddr gateway;
	/* An LSP leads to the destination, if only by implicit null. */
	bool labelled;
	uint8_t label_count;
	uint32_t labels[MPLS_MAX_LABELS];
};

struct route {
	/* zebra has answered. */
	bool known;
	/* The length of the prefix that covers the address. */
	uint8_t prefix_len;
	/* It is from OSPF or IS-IS. */
	bool interior;
	uint32_t metric;
	size_t count;
	struct route_hop hops[DP_NEXTHOPS_MAX];
};

PREDECL_DLIST(route_watches);

struct route_watch {
	void (*changed)(struct route_watch *watch);
	/* Optional. An SR policy to the address has come, changed or gone. */
	void (*policy_changed)(struct route_watch *watch, uint32_t color);

	struct tracked_address *tracked;
	struct route_watches_item item;
};

/* Callbacks must not start or stop a watch. */
void route_watch_start(struct route_watch *watch, const struct ipaddr *address);
void route_watch_stop(struct route_watch *watch);
const struct route *route_watched(const struct route_watch *watch);

void routes_init(void);

#endif
