// SPDX-License-Identifier: GPL-2.0-or-later
/* The `tunnel` block. */
#include "pwsigd/northbound/cli/cli.h"

#include "pwsigd/northbound/cli/tunnel_clippy.c"

#define NODE_ID_STR "The node at that end\n" ADDRESS_STR
#define NUMBERS_STR                                  \
	"The tunnel's number at that node\nNumber\n" \
	"The operator's global ID\nID\n"             \
	"One LSP of the tunnel\nNumber\n"

/* A line of the working LSP, and the same for the protecting one. */
#define LSP_LINE(name, path, syntax, help)                              \
	CONFIG_LINE(name, path, syntax, help)                           \
	CONFIG_LINE(protect_##name, "protect/" path, "protect " syntax, \
		    "The protecting LSP\n" help)

/* clang-format off */
DEFPY_YANG_NOSH(enter_tunnel, enter_tunnel_cmd, "tunnel TUNNEL$name", TUNNEL_STR)
{
	return cli_enter(vty, "tunnel", name, PWSIG_TUNNEL_NODE);
}

DEFPY_YANG(no_tunnel, no_tunnel_cmd, "no tunnel TUNNEL$name", NO_STR TUNNEL_STR)
{
	return cli_delete(vty, "tunnel", name);
}

CONFIG_LINE(source, "source",
	"source ![node-id <A.B.C.D|X:X::X:X>$node_id "
	"tunnel-number (0-65535)$tunnel_number "
	"[{global-id (0-4294967295)$global_id|lsp-number (0-65535)$lsp_number}]]",
	"Where the tunnel starts\n"
	NODE_ID_STR
	NUMBERS_STR)

CONFIG_LINE(destination, "destination",
	"destination ![node-id <A.B.C.D|X:X::X:X>$node_id "
	"[{tunnel-number (0-65535)$tunnel_number"
	"|global-id (0-4294967295)$global_id|lsp-number (0-65535)$lsp_number}]]",
	"Where the tunnel ends; a one-way tunnel has no number there\n"
	NODE_ID_STR
	NUMBERS_STR)

LSP_LINE(nexthop, "nexthop",
	"nexthop ![<A.B.C.D|X:X::X:X>$address label <LABELS|implicit-null>$label]",
	"Send to a next hop\n"
	ADDRESS_STR
	"Labels to push\n"
	"Up to 8, outermost first, as in 16001/24005\n"
	"None\n")

LSP_LINE(sr_policy, "sr-policy",
	"sr-policy ![color (0-4294967295)$color]",
	"Send on a segment-routing policy to the destination's node ID\n"
	"The policy's colour\n"
	"Colour\n")

LSP_LINE(in_label, "in-label",
	"in-label ![(16-1048575)$value]",
	"Label with which the reverse direction arrives\n"
	"Label\n")

CONFIG_LINE(route_group, "route-group",
	"route-group ![WORD$value]",
	"Tunnels of one group cross the same links and nodes\n"
	"Name of the group\n")
/* clang-format on */

void cli_tunnel_init(void)
{
	install_element(PWSIG_NODE, &enter_tunnel_cmd);
	install_element(PWSIG_NODE, &no_tunnel_cmd);
	install_element(PWSIG_TUNNEL_NODE, &source_cmd);
	install_element(PWSIG_TUNNEL_NODE, &destination_cmd);
	install_element(PWSIG_TUNNEL_NODE, &nexthop_cmd);
	install_element(PWSIG_TUNNEL_NODE, &protect_nexthop_cmd);
	install_element(PWSIG_TUNNEL_NODE, &sr_policy_cmd);
	install_element(PWSIG_TUNNEL_NODE, &protect_sr_policy_cmd);
	install_element(PWSIG_TUNNEL_NODE, &in_label_cmd);
	install_element(PWSIG_TUNNEL_NODE, &protect_in_label_cmd);
	install_element(PWSIG_TUNNEL_NODE, &route_group_cmd);
}
