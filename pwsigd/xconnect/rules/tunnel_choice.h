// SPDX-License-Identifier: GPL-2.0-or-later
/* Which of our tunnels a segment would choose, and which one a peer names. */
#ifndef PWSIGD_XCONNECT_RULES_TUNNEL_CHOICE_H
#define PWSIGD_XCONNECT_RULES_TUNNEL_CHOICE_H

#include "pwsigd/xconnect/rules/rules.h"

#define BINDING_MODES (BINDING_STRICT | BINDING_CO_ROUTED)

bool binding_names_lsp(const struct pw_binding *binding);
bool tunnels_share_route(const struct tunnel *a, const struct tunnel *b);
bool tunnel_is_usable(const struct tunnel *tunnel);
/* The tunnel by which the peer says that it sends. */
const struct tunnel *binding_ingress(const struct tunnel_set *tunnels,
				     const struct pw_binding *received);
/* The tunnel on which we would send if we did as the peer asks. */
const struct tunnel *binding_egress(const struct tunnel_set *tunnels,
				    const struct pw_binding *received);
/* The tunnel whose far end is the source that the peer names, if we have it. */
const struct tunnel *binding_source_tunnel(const struct tunnel_set *tunnels,
					   const struct pw_binding *received);
bool binding_peer_asks(const struct end *end);
struct pw_binding binding_for(const struct tunnel *tunnel, uint16_t flags);
/* Returns our own choice of tunnel, and fills in the request for it if any. */
const struct tunnel *choose_tunnel(struct side *side);

#endif
