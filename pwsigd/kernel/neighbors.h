// SPDX-License-Identifier: GPL-2.0-or-later
/* The link addresses of next hops, which the kernel resolves for us. */
#ifndef PWSIGD_KERNEL_NEIGHBORS_H
#define PWSIGD_KERNEL_NEIGHBORS_H

#include "pwsigd/wire/octets.h"

#include "lib/hook.h"
#include "lib/if.h"

struct link_neighbor;

/* An answer of link_neighbor_mac() or link_neighbor_is_new() has changed. */
DECLARE_HOOK(link_neighbors_changed, (), ());

/* Keeps the neighbour resolved until every holder has released it. */
struct link_neighbor *link_neighbor_hold(ifindex_t ifindex,
					 const struct ipaddr *address);
void link_neighbor_release(struct link_neighbor **neighbor);
/* NULL while it does not answer. */
const uint8_t *link_neighbor_mac(const struct link_neighbor *neighbor);
/* It has not yet had the time to answer. */
bool link_neighbor_is_new(const struct link_neighbor *neighbor);

void link_neighbors_init(void);

#endif
