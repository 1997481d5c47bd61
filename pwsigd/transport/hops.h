// SPDX-License-Identifier: GPL-2.0-or-later
/* From zebra's route to the next hops on which a packet can really be sent. */
#ifndef PWSIGD_TRANSPORT_HOPS_H
#define PWSIGD_TRANSPORT_HOPS_H

#include "pwsigd/datapath/datapath.h"

struct hop {
	struct ipaddr via;
	struct dp_nexthop dp;
};

struct hops {
	/* There is a route, usable or not. */
	bool routed;
	size_t count;
	struct hop hop[DP_NEXTHOPS_MAX];
	/* Why there is no hop, and why nothing can be received. */
	struct cause send, receive;
};

enum hop_rule {
	/* Any route to a peer will do. */
	HOPS_IP,
	/* The route needs labels unless the peer is its next hop. */
	HOPS_MPLS,
	/* A tunnel's next hop, which must be on a link of this router. */
	HOPS_ADJACENT,
	/* The segment-routing policy of this endpoint and colour. */
	HOPS_POLICY,
};

struct hop_target {
	enum hop_rule rule;
	struct ipaddr address;
	/* For HOPS_ADJACENT only. */
	uint8_t label_count;
	uint32_t labels[TRANSPORT_LABELS_MAX];
	/* For HOPS_POLICY only. */
	uint32_t color;
};

/* Follows a target. `changed` is never called from within these functions. */
struct resolver;

struct resolver *resolver_new(const struct hop_target *target,
			      void (*changed)(void *arg), void *arg);
/* The old next hops stay in use until the new ones have been found. */
void resolver_set_target(struct resolver *resolver,
			 const struct hop_target *target);
const struct hops *resolver_hops(const struct resolver *resolver);
void resolver_free(struct resolver **resolver);

/* Whether packets would leave with the same headers on the same links. */
bool hops_same_way(const struct hops *a, const struct hops *b);
/* Whether the segments that use them would get the same facts. */
bool hops_same_state(const struct hops *a, const struct hops *b);

void hops_init(void);
void hops_finish(void);

#endif
