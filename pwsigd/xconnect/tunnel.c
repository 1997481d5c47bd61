// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/xconnect/tunnel.h"

#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/xconnect.h"

DEFINE_MTYPE_STATIC(PWSIGD, TUNNEL, "Tunnel");
DEFINE_HOOK(tunnel_configured, (struct tunnel * tunnel), (tunnel));
DEFINE_HOOK(tunnel_deleting, (struct tunnel * tunnel), (tunnel));

static const struct ipaddr *far_node(const struct tunnel *tunnel)
{
	return tunnel_is_outgoing(tunnel) ? &tunnel->config.destination.node_id
					  : &tunnel->config.source.node_id;
}

static int name_cmp(const struct tunnel *a, const struct tunnel *b)
{
	return strcmp(a->name, b->name);
}

static int far_node_cmp(const struct tunnel *a, const struct tunnel *b)
{
	int order = ipaddr_cmp(far_node(a), far_node(b));

	return order ? order : name_cmp(a, b);
}

DECLARE_RBTREE_UNIQ(tunnel_table, struct tunnel, by_name, name_cmp);
DECLARE_RBTREE_UNIQ(tunnel_index, struct tunnel, by_far_node, far_node_cmp);

static struct tunnel_table_head by_name = INIT_RBTREE_UNIQ(by_name);
static struct tunnel_index_head by_far_node = INIT_RBTREE_UNIQ(by_far_node);

struct tunnel *tunnel_find(const char *name)
{
	struct tunnel key;

	strlcpy(key.name, name, sizeof(key.name));
	return tunnel_table_find(&by_name, &key);
}

struct tunnel *tunnel_next(const struct tunnel *tunnel)
{
	return tunnel ? tunnel_table_next(&by_name, (struct tunnel *)tunnel)
		      : tunnel_table_first(&by_name);
}

const struct tunnel *tunnel_next_at(const struct ipaddr *node,
				    const struct tunnel *tunnel)
{
	struct tunnel key = { .config.source.node_id = *node };

	tunnel = tunnel ? tunnel_index_const_next(&by_far_node, tunnel)
			: tunnel_index_find_gteq(&by_far_node, &key);
	return tunnel && address_equal(far_node(tunnel), node) ? tunnel : NULL;
}

bool tunnel_is_outgoing(const struct tunnel *tunnel)
{
	for (size_t role = 0; role < LSP_ROLES; role++) {
		const struct lsp_config *lsp = &tunnel->config.lsps[role];

		if (lsp->has_color || !IS_IPADDR_NONE(&lsp->nexthop))
			return true;
	}
	return false;
}

bool tunnel_is_up(const struct tunnel *tunnel, bool working_lsp_only)
{
	return tunnel->lsp_up[LSP_WORKING] ||
	       (!working_lsp_only && tunnel->lsp_up[LSP_PROTECT]);
}

void tunnel_configure(const char *name, const struct tunnel_config *config)
{
	struct tunnel *tunnel = tunnel_find(name);

	if (tunnel) {
		tunnel_index_del(&by_far_node, tunnel);
	} else {
		tunnel = XCALLOC(MTYPE_TUNNEL, sizeof(*tunnel));
		strlcpy(tunnel->name, name, sizeof(tunnel->name));
		tunnel_table_add(&by_name, tunnel);
	}
	tunnel->config = *config;
	tunnel_index_add(&by_far_node, tunnel);
	hook_call(tunnel_configured, tunnel);
	xconnects_all_changed();
}

void tunnel_delete(const char *name)
{
	struct tunnel *tunnel = tunnel_find(name);

	if (!tunnel)
		return;
	hook_call(tunnel_deleting, tunnel);
	tunnel_table_del(&by_name, tunnel);
	tunnel_index_del(&by_far_node, tunnel);
	XFREE(MTYPE_TUNNEL, tunnel);
	xconnects_all_changed();
}

void tunnel_report(struct tunnel *tunnel, const bool lsp_up[LSP_ROLES],
		   const char *detail)
{
	strlcpy(tunnel->detail, detail ? detail : "", sizeof(tunnel->detail));
	if (!memcmp(tunnel->lsp_up, lsp_up, sizeof(tunnel->lsp_up)))
		return;
	memcpy(tunnel->lsp_up, lsp_up, sizeof(tunnel->lsp_up));
	xconnects_all_changed();
}

void tunnel_finish(void)
{
	struct tunnel *tunnel;

	while ((tunnel = tunnel_next(NULL)))
		tunnel_delete(tunnel->name);
}
