// SPDX-License-Identifier: GPL-2.0-or-later
/* The table of configured tunnels. */
#ifndef PWSIGD_XCONNECT_TUNNEL_H
#define PWSIGD_XCONNECT_TUNNEL_H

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

/* For the forwarder, which answers with tunnel_report(). */
DECLARE_HOOK(tunnel_configured, (struct tunnel * tunnel), (tunnel));
DECLARE_HOOK(tunnel_deleting, (struct tunnel * tunnel), (tunnel));

void tunnel_configure(const char *name, const struct tunnel_config *config);
void tunnel_delete(const char *name);
void tunnel_report(struct tunnel *tunnel, const bool lsp_up[LSP_ROLES],
		   const char *detail);

struct tunnel *tunnel_find(const char *name);
/* In the order of their names; NULL gives the first. */
struct tunnel *tunnel_next(const struct tunnel *tunnel);
/* The same, among the tunnels whose far end is `node`. */
const struct tunnel *tunnel_next_at(const struct ipaddr *node,
				    const struct tunnel *tunnel);

/* A tunnel without a way to forward describes one that ends at this router. */
bool tunnel_is_outgoing(const struct tunnel *tunnel);
bool tunnel_is_up(const struct tunnel *tunnel, bool working_lsp_only);

void tunnel_finish(void);

#endif
