// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/xconnect/tunnel.h"

#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/xconnect.h"

DEFINE_MTYPE_STATIC(PWSIGD, TUNNEL, "Tunnel");
DEFINE_HOOK(tunnel_configured, (struct tunnel * tunnel), (tunnel));
DEFINE_HOOK(tunnel_deleting, (struct tunnel * tunnel), (tunnel));

static struct tunnel_set tunnels;

const struct tunnel_set *tunnels_all(void)
{
	return &tunnels;
}

struct tunnel *tunnel_find(const char *name)
{
	return (struct tunnel *)tunnel_named(&tunnels, name);
}

struct tunnel *tunnel_next(const struct tunnel *tunnel)
{
	return tunnel ? tunnel_table_next(&tunnels.by_name,
					  (struct tunnel *)tunnel)
		      : tunnel_table_first(&tunnels.by_name);
}

void tunnel_configure(const char *name, const struct tunnel_config *config)
{
	struct tunnel *tunnel = tunnel_find(name);

	if (tunnel) {
		tunnel_index_del(&tunnels.by_far_node, tunnel);
	} else {
		tunnel = XCALLOC(MTYPE_TUNNEL, sizeof(*tunnel));
		strlcpy(tunnel->name, name, sizeof(tunnel->name));
		tunnel_table_add(&tunnels.by_name, tunnel);
	}
	tunnel->config = *config;
	tunnel_index_add(&tunnels.by_far_node, tunnel);
	hook_call(tunnel_configured, tunnel);
	xconnects_all_changed();
}

void tunnel_delete(const char *name)
{
	struct tunnel *tunnel = tunnel_find(name);

	if (!tunnel)
		return;
	hook_call(tunnel_deleting, tunnel);
	tunnel_table_del(&tunnels.by_name, tunnel);
	tunnel_index_del(&tunnels.by_far_node, tunnel);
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
