// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/port/stack.h"

/* The kernel's limit. After lost notifications we may even see a loop. */
#define DEPTH_MAX 8

struct walk {
	stack_visitor visit;
	void *arg;
};

static void walk_up(const struct walk *walk, const struct link *link,
		    uint16_t vlan, int depth)
{
	if (!link || depth > DEPTH_MAX)
		return;
	if (depth)
		walk->visit(link, vlan, walk->arg);
	walk_up(walk, link_by_index(link->stacking.master), vlan, depth + 1);
	for (const struct link *child = link_next_child(link, NULL); child;
	     child = link_next_child(link, child))
		if (!child->stacking.vlan)
			walk_up(walk, child, vlan, depth + 1);
		else if (!vlan || vlan == child->stacking.vlan)
			walk_up(walk, child, 0, depth + 1);
}

static void walk_down(const struct walk *walk, const struct link *link,
		      uint16_t vlan, int depth)
{
	if (!link || depth > DEPTH_MAX)
		return;
	if (depth)
		walk->visit(link, vlan, walk->arg);
	walk_down(walk, link_by_index(link->stacking.parent),
		  link->stacking.vlan ?: vlan, depth + 1);
	for (const struct link *port = link_next_port(link, NULL); port;
	     port = link_next_port(link, port))
		walk_down(walk, port, vlan, depth + 1);
}

void stack_visit_above(const struct link *link, uint16_t vlan,
		       stack_visitor visit, void *arg)
{
	walk_up(&(struct walk){ visit, arg }, link, vlan, 0);
}

void stack_visit_below(const struct link *link, uint16_t vlan,
		       stack_visitor visit, void *arg)
{
	walk_down(&(struct walk){ visit, arg }, link, vlan, 0);
}

bool link_is_stacked(const struct link *link)
{
	return link->stacking.parent || link->stacking.master ||
	       link->stacking.filter || link_next_child(link, NULL) ||
	       link_next_port(link, NULL);
}
