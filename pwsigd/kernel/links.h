// SPDX-License-Identifier: GPL-2.0-or-later
/* The kernel's interfaces and their addresses. */
#ifndef PWSIGD_KERNEL_LINKS_H
#define PWSIGD_KERNEL_LINKS_H

#include "pwsigd/datapath/datapath.h"

#include "lib/typesafe.h"

PREDECL_RBTREE_UNIQ(links_by_index);
PREDECL_RBTREE_UNIQ(links_by_name);

struct link {
	char name[IFNAMSIZ];
	struct dp_link dp;
	bool enabled, carrier, loopback;

	unsigned int generation;
	struct links_by_index_item by_index;
	struct links_by_name_item by_name;
};

/*
 * Look this name and this index up again: the link has appeared, changed or
 * gone. A new name is reported after the old one.
 */
DECLARE_HOOK(link_changed, (const char *name, ifindex_t ifindex),
	     (name, ifindex));

const struct link *link_by_index(ifindex_t ifindex);
const struct link *link_by_name(const char *name);
bool dp_link_equal(const struct dp_link *a, const struct dp_link *b);

void links_init(void);
void links_finish(void);
void addresses_init(void);
void addresses_finish(void);

#endif
