// SPDX-License-Identifier: GPL-2.0-or-later
/* A set of tunnels, and the questions that the rules ask of it. */
#ifndef PWSIGD_XCONNECT_RULES_TUNNEL_TABLE_H
#define PWSIGD_XCONNECT_RULES_TUNNEL_TABLE_H

#include "pwsigd/xconnect/config.h"
#include "pwsigd/xconnect/reason.h"

#include "lib/typesafe.h"

PREDECL_RBTREE_UNIQ(tunnel_table);
PREDECL_RBTREE_UNIQ(tunnel_index);

struct tunnel {
	char name[NAME_SIZE];
	struct tunnel_config config;

	/* Set through tunnel_report(). */
	bool lsp_up[LSP_ROLES];
	/* Why an LSP is down, or an in-label cannot be had; else empty. */
	char detail[DETAIL_SIZE];

	/* Private to the forwarder. */
	void *forwarding;

	struct tunnel_table_item by_name;
	struct tunnel_index_item by_far_node;
};

struct tunnel_set {
	struct tunnel_table_head by_name;
	struct tunnel_index_head by_far_node;
};

int tunnel_name_cmp(const struct tunnel *a, const struct tunnel *b);
int tunnel_far_node_cmp(const struct tunnel *a, const struct tunnel *b);
DECLARE_RBTREE_UNIQ(tunnel_table, struct tunnel, by_name, tunnel_name_cmp);
DECLARE_RBTREE_UNIQ(tunnel_index, struct tunnel, by_far_node,
		    tunnel_far_node_cmp);

const struct tunnel *tunnel_named(const struct tunnel_set *set,
				  const char *name);
/* Among the tunnels whose far end is `node`, by name; NULL gives the first. */
const struct tunnel *tunnel_next_at(const struct tunnel_set *set,
				    const struct ipaddr *node,
				    const struct tunnel *tunnel);

/* A tunnel without a way to forward describes one that ends at this router. */
bool tunnel_is_outgoing(const struct tunnel *tunnel);
bool tunnel_is_up(const struct tunnel *tunnel, bool working_lsp_only);

#endif
