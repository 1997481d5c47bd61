// SPDX-License-Identifier: GPL-2.0-or-later
/* The table of configured tunnels. */
#ifndef PWSIGD_XCONNECT_TUNNEL_H
#define PWSIGD_XCONNECT_TUNNEL_H

#include "pwsigd/xconnect/rules/tunnel_table.h"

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
const struct tunnel_set *tunnels_all(void);

void tunnel_finish(void);

#endif
