// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Our tc filters, which stand beside other people's and replace none. The
 * filters themselves record what else we did to a link.
 */
#ifndef PWSIGD_KERNEL_TC_H
#define PWSIGD_KERNEL_TC_H

#include "pwsigd/kernel/device.h"

struct tc_filters {
	/* Programs; `egress` may be -1. */
	int ingress, egress;
	bool promiscuous;
};

/*
 * Replaces any filters of ours without a gap. The caller keeps
 * `own_promiscuity` too, for when someone removes them.
 */
int tc_attach(ifindex_t ifindex, struct tc_filters hooks,
	      bool *own_promiscuity);
void tc_detach(ifindex_t ifindex, bool own_promiscuity);
bool tc_is_attached(ifindex_t ifindex, struct tc_filters hooks);

/*
 * Our ingress filter comes after other people's, so that theirs see every
 * frame. But it goes before one that might accept a frame, which would then
 * reach the host and not its pseudowire.
 */
struct tc_order {
	/* tc_attach() would move ours. */
	bool misplaced;
	/* The priority of such a filter that ours goes before, or 0. */
	uint16_t overtaken;
	/* That of one which accepts frames and leaves no priority free before.
	 */
	uint16_t in_the_way;
};
struct tc_order tc_ingress_order(ifindex_t ifindex);

/* Whether a filter of someone else's sees what is sent. */
bool tc_has_foreign_egress_filter(ifindex_t ifindex);
/* Visits each interface that has a filter of ours. */
void tc_visit(void (*visit)(ifindex_t ifindex, uint32_t program_id, void *arg),
	      void *arg);

#endif
