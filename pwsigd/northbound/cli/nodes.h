// SPDX-License-Identifier: GPL-2.0-or-later
/* The CLI nodes that pwsigd and vtysh share. */

#ifndef PWSIGD_NORTHBOUND_CLI_NODES_H
#define PWSIGD_NORTHBOUND_CLI_NODES_H

#include "lib/command.h"

/* libfrr keeps its nodes in a vector, which grows past its own enum. */
#define PWSIG_NODE ((enum node_type)(NODE_TYPE_MAX + 1))
#define PWSIG_TUNNEL_NODE ((enum node_type)(NODE_TYPE_MAX + 2))
#define PWSIG_XCONNECT_NODE ((enum node_type)(NODE_TYPE_MAX + 3))
#define PWSIG_SEGMENT_NODE ((enum node_type)(NODE_TYPE_MAX + 4))

#define NODE_ENTRY(title, own, parent, mode)                       \
	{                                                          \
		.name = title, .node = own, .parent_node = parent, \
		.prompt = "%s(config-" mode ")# "                  \
	}

/* clang-format off */
#define PWSIG_NODES                                                            \
	NODE_ENTRY("pwsig", PWSIG_NODE, CONFIG_NODE, "pwsig"),                 \
	NODE_ENTRY("pwsig tunnel", PWSIG_TUNNEL_NODE, PWSIG_NODE,              \
		   "pwsig-tunnel"),                                            \
	NODE_ENTRY("pwsig xconnect", PWSIG_XCONNECT_NODE, PWSIG_NODE,          \
		   "pwsig-xconnect"),                                          \
	NODE_ENTRY("pwsig segment", PWSIG_SEGMENT_NODE, PWSIG_XCONNECT_NODE,   \
		   "pwsig-segment")
/* clang-format on */

static inline bool is_pwsig_node(int node)
{
	return node >= (int)PWSIG_NODE;
}

#endif
