// SPDX-License-Identifier: GPL-2.0-or-later
/* What the forwarder keeps for one cross-connect. */
#ifndef PWSIGD_FORWARD_CIRCUIT_H
#define PWSIGD_FORWARD_CIRCUIT_H

#include "pwsigd/forward/drop_watch.h"
#include "pwsigd/transport/transport.h"
#include "pwsigd/transport/lsp.h"
#include "pwsigd/zebra/pw.h"

/* Which packets a segment accepts. */
struct ingress {
	enum stray_policy stray;
	uint32_t tunnel_id;
};

/* What is installed for one of the two ends. */
struct circuit_side {
	/* NULL while the cross-connect lacks this end. */
	struct end *end;
	/* A segment tracks the route to its peer even while it has a tunnel. */
	struct transport_user route, tunnel;

	struct ingress ingress;
	bool was_established;
	/* Runs while packets may still come by the former tunnel. */
	struct event *grace;
	struct drop_watch drops;

	/* The swap of this segment's local label. */
	struct zebra_lsp lsp;
};

struct circuit {
	struct xconnect *xconnect;
	struct circuit_side sides[2];
	struct dp_circuit *dp;
	struct zebra_pw *pw;

	/* Why the data path last refused the entries, until it is time to
	 * retry. */
	struct kept_cause failure;
	struct event *retry;
};

/* NULL for an attachment, and for a segment without a peer. */
static inline struct transport *side_transport(const struct circuit_side *side)
{
	return side->tunnel.transport ? side->tunnel.transport
				      : side->route.transport;
}

/* NULL until the end has been planned. */
struct circuit_side *side_of(const struct end *end);
/* Both ends are MPLS segments. */
bool circuit_is_swap(const struct circuit *circuit);

/* Each installs the plans in its data plane, and adds why they do not work. */
void circuit_install_ebpf(struct circuit *circuit, struct cause *why);
void circuit_install_zebra(struct circuit *circuit, struct cause *why);
/* Adds why the configured data plane can never carry this cross-connect. */
void circuit_check_support(const struct circuit *circuit, struct cause *why);

/* Takes all circuits out of the data path. */
void circuits_unload(void);
void circuits_init(void);

#endif
