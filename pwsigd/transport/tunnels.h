// SPDX-License-Identifier: GPL-2.0-or-later
/* The forwarding side of tunnels: their LSPs, protection and in-labels. */
#ifndef PWSIGD_TRANSPORT_TUNNELS_H
#define PWSIGD_TRANSPORT_TUNNELS_H

#include "pwsigd/transport/transport.h"
#include "pwsigd/xconnect/tunnel.h"

struct transport *tunnel_transport(const struct tunnel *tunnel,
				   bool working_lsp_only);
/* What the data path calls the tunnel's in-labels; 0 if it has none. */
uint32_t tunnel_ingress_id(const struct tunnel *tunnel);
/* Adds why what arrives on the tunnel is lost. */
void tunnel_explain_ingress(const struct tunnel *tunnel, struct cause *why);

/* Follows a change of the data plane. */
void tunnels_sync(void);

void tunnels_init(void);

#endif
