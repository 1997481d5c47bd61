// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/transport/tunnels.h"

#include "pwsigd/datapath/dataplane.h"
#include "pwsigd/labels/labels.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/xconnect.h"
#include "pwsigd/transport/lsp.h"

#include "lib/jhash.h"
#include "lib/printfrr.h"

DEFINE_MTYPE_STATIC(PWSIGD, TUNNEL_STATE, "Tunnel forwarding");

struct lsp_state {
	/* NULL if the LSP has no way to forward. */
	struct resolver *resolver;
	/* Why it has none although one is configured. */
	const char *defect;

	uint32_t in_label;
	struct label_claim *claim;
	bool in_datapath;
	struct zebra_lsp pop;
};

struct tunnel_state {
	uint32_t id;
	struct lsp_state lsps[LSP_ROLES];
	/* One stays on the working LSP; the other takes whichever is up. */
	struct transport *working, *either;
	struct cause ingress;
};

struct transport *tunnel_transport(const struct tunnel *tunnel,
				   bool working_lsp_only)
{
	const struct tunnel_state *state = tunnel->forwarding;

	return working_lsp_only ? state->working : state->either;
}

uint32_t tunnel_ingress_id(const struct tunnel *tunnel)
{
	const struct tunnel_state *state = tunnel->forwarding;

	return state->lsps[LSP_WORKING].in_label ||
			       state->lsps[LSP_PROTECT].in_label
		       ? state->id
		       : 0;
}

void tunnel_explain_ingress(const struct tunnel *tunnel, struct cause *why)
{
	const struct tunnel_state *state = tunnel->forwarding;

	cause_merge(why, &state->ingress);
}

static void unload_in_label(struct lsp_state *lsp)
{
	if (lsp->in_datapath)
		datapath_tunnel_label_remove(lsp->in_label);
	lsp->in_datapath = false;
}

static void drop_in_label(struct lsp_state *lsp)
{
	unload_in_label(lsp);
	zebra_lsp_remove(&lsp->pop);
}

static void sync_in_label(struct tunnel *tunnel, struct lsp_state *lsp,
			  struct cause *why)
{
	const struct tunnel_state *state = tunnel->forwarding;

	if (!lsp->claim)
		return;
	if (!label_claim_value(lsp->claim)) {
		drop_in_label(lsp);
		cause_add(why, REASON_TUNNEL_DOWN,
			  "tunnel %s lacks its in-label: %s", tunnel->name,
			  label_claim_problem(lsp->claim));
		return;
	}
	zebra_lsp_pop(&lsp->pop, lsp->in_label);
	if (!dataplane_start(why)) {
		unload_in_label(lsp);
	} else if (!lsp->in_datapath) {
		lsp->in_datapath = datapath_tunnel_label_add(lsp->in_label,
							     state->id, why);
		if (!lsp->in_datapath)
			dataplane_retry_later();
	}
}

/* Adds to `detail` why the LSP is down, if it is meant to be up. */
static const struct hops *examine_lsp(const struct tunnel *tunnel,
				      enum lsp_role role, struct fbuf *detail)
{
	static const struct hops none;
	const struct tunnel_state *state = tunnel->forwarding;
	const struct lsp_state *lsp = &state->lsps[role];
	const struct hops *hops =
		lsp->resolver ? resolver_hops(lsp->resolver) : &none;

	if (hops->send.reason || lsp->defect)
		bprintfrr(detail, "%s%s%s",
			  detail->pos > detail->buf ? "; " : "",
			  role == LSP_PROTECT ? "protecting LSP: " : "",
			  lsp->defect ? lsp->defect : hops->send.detail);
	return hops;
}

static void publish(const struct tunnel *tunnel, struct transport *transport,
		    const struct hops *chosen, const char *detail)
{
	struct hops hops = *chosen;

	hops.send = (struct cause){};
	if (!hops.count)
		cause_add(&hops.send, REASON_TUNNEL_DOWN,
			  "tunnel %s is down: %s", tunnel->name,
			  *detail ? detail : "it has no nexthop or sr-policy");
	transport_set(transport, &hops);
}

static void tunnel_sync(void *arg)
{
	struct tunnel *tunnel = arg;
	struct tunnel_state *state = tunnel->forwarding;
	char detail[DETAIL_SIZE] = {};
	struct fbuf out = { detail, detail, sizeof(detail) - 1 };
	const struct hops *hops[LSP_ROLES];
	struct cause ingress = {};
	bool up[LSP_ROLES];

	for (size_t role = 0; role < LSP_ROLES; role++) {
		hops[role] = examine_lsp(tunnel, role, &out);
		up[role] = hops[role]->count;
		sync_in_label(tunnel, &state->lsps[role], &ingress);
	}
	publish(tunnel, state->working, hops[LSP_WORKING], detail);
	publish(tunnel, state->either,
		hops[up[LSP_WORKING] ? LSP_WORKING : LSP_PROTECT], detail);
	if (!cause_equal(&ingress, &state->ingress))
		xconnects_all_changed();
	state->ingress = ingress;
	tunnel_report(tunnel, up, *detail ? detail : ingress.detail);
}

void tunnels_sync(void)
{
	for (struct tunnel *tunnel = tunnel_next(NULL); tunnel;
	     tunnel = tunnel_next(tunnel))
		tunnel_sync(tunnel);
}

static void configure_way(struct tunnel *tunnel, struct lsp_state *lsp,
			  const struct lsp_config *config)
{
	struct hop_target target = { HOPS_ADJACENT, config->nexthop,
				     config->label_count };

	memcpy(target.labels, config->labels, sizeof(target.labels));
	if (config->has_color)
		target =
			(struct hop_target){ HOPS_POLICY,
					     tunnel->config.destination.node_id,
					     .color = config->color };
	lsp->defect = NULL;
	if (config->has_color && IS_IPADDR_NONE(&target.address))
		lsp->defect =
			"an SR policy needs a destination as its endpoint";
	else if (config->has_color && !config->color)
		lsp->defect = "zebra cannot steer by colour 0";
	else if (IS_IPADDR_V6(&target.address) &&
		 IN6_IS_ADDR_LINKLOCAL(&target.address.ipaddr_v6))
		lsp->defect = "a link-local next hop names no interface";

	if (lsp->defect || IS_IPADDR_NONE(&target.address))
		resolver_free(&lsp->resolver);
	else if (lsp->resolver)
		resolver_set_target(lsp->resolver, &target);
	else
		lsp->resolver = resolver_new(&target, tunnel_sync, tunnel);
}

static void release_in_label(struct lsp_state *lsp)
{
	drop_in_label(lsp);
	label_unclaim(&lsp->claim);
	lsp->in_label = 0;
}

static int on_configured(struct tunnel *tunnel)
{
	const struct lsp_config *configs = tunnel->config.lsps;
	struct tunnel_state *state = tunnel->forwarding;

	if (!state) {
		state = XCALLOC(MTYPE_TUNNEL_STATE, sizeof(*state));
		/* Never 0, and the same after a restart, since inherited
		 * entries have it. */
		state->id = jhash(tunnel->name, strlen(tunnel->name), 0) | 1;
		state->working = transport_new();
		state->either = transport_new();
		tunnel->forwarding = state;
	}
	/* The two LSPs may be trading their labels. */
	for (size_t role = 0; role < LSP_ROLES; role++)
		if (state->lsps[role].in_label != configs[role].in_label)
			release_in_label(&state->lsps[role]);
	for (size_t role = 0; role < LSP_ROLES; role++) {
		struct lsp_state *lsp = &state->lsps[role];

		lsp->in_label = configs[role].in_label;
		if (lsp->in_label && !lsp->claim)
			lsp->claim =
				label_claim(lsp->in_label, tunnel_sync, tunnel);
		configure_way(tunnel, lsp, &configs[role]);
	}
	tunnel_sync(tunnel);
	return 0;
}

static int on_deleting(struct tunnel *tunnel)
{
	struct tunnel_state *state = tunnel->forwarding;

	for (size_t role = 0; role < LSP_ROLES; role++) {
		release_in_label(&state->lsps[role]);
		resolver_free(&state->lsps[role].resolver);
	}
	transport_release(&state->working);
	transport_release(&state->either);
	XFREE(MTYPE_TUNNEL_STATE, tunnel->forwarding);
	return 0;
}

static int on_retry(void)
{
	tunnels_sync();
	return 0;
}

void tunnels_init(void)
{
	hook_register(tunnel_configured, on_configured);
	hook_register(tunnel_deleting, on_deleting);
	hook_register(dataplane_retry, on_retry);
	hook_register(zebra_lsps_outdated, on_retry);
}
