// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A cross-connect's plans as zebra's pseudowire or LSPs. zebra is always told,
 * but its answer counts only under `no dataplane ebpf`.
 */
#include "pwsigd/forward/circuit.h"

#include "pwsigd/xconnect/tunnel.h"
#include "pwsigd/zebra/client.h"

static void explain_word(const struct zebra_pw *pw, const struct end *segment,
			 struct cause *why)
{
	if (!zebra_is_connected())
		cause_add(why, REASON_FORWARDING_FAILED,
			  "there is no connection to zebra");
	else if (zebra_pw_word(pw) == WORD_AWAITED)
		cause_add(why, REASON_FORWARDING_FAILED,
			  "zebra has yet to install the pseudowire");
	else if (zebra_pw_word(pw) == WORD_DOWN)
		cause_add(
			why, REASON_FORWARDING_FAILED,
			"zebra is not forwarding it; it needs a labelled route to %pIA and a data plane that takes the pseudowire",
			&segment->config.peer);
}

/* zebra must keep the pseudowire in order to change its word on it. */
static bool is_withdrawn_on_zebras_word(const struct zebra_pw *pw,
					const struct end *segment)
{
	enum zebra_word word = zebra_pw_word(pw);

	return !settings.ebpf && segment->facts.withdraw_on_fault &&
	       segment->facts.remote_id && segment->forward.install.reason &&
	       word != WORD_NOT_ASKED;
}

static void install_pseudowire(struct circuit *circuit, struct cause *why)
{
	const struct end *attachment = circuit->legs[0].end;
	const struct end *segment = circuit->legs[1].end;
	struct xconnect *xc = circuit->xconnect;

	if (!attachment || !segment || end_is_segment(attachment) ||
	    !end_is_mpls(segment)) {
		zebra_pw_free(&circuit->pw);
		return;
	}
	if (!circuit->pw)
		circuit->pw = zebra_pw_new(xc);
	if (xc->verdict.carry == CARRY_TRAFFIC && !why->reason)
		zebra_pw_set(circuit->pw, attachment, segment);
	else if (!is_withdrawn_on_zebras_word(circuit->pw, segment))
		zebra_pw_unset(circuit->pw);
	if (!settings.ebpf)
		explain_word(circuit->pw, segment, why);
}

static void check_kernel(const struct leg *leg, struct cause *why)
{
	const struct end *end = leg->end;
	const struct tunnel *tunnel = tunnel_find(end->plan.ingress_tunnel);

	if (leg_transport(leg))
		kernel_check_label(end->facts.local_id,
				   transport_hops(leg_transport(leg)), why);
	for (size_t role = 0; tunnel && role < LSP_ROLES; role++)
		if (tunnel->config.lsps[role].in_label)
			kernel_check_pop(tunnel->config.lsps[role].in_label,
					 why);
}

static void install_swap(struct circuit *circuit, struct leg *from,
			 const struct leg *to)
{
	const struct hops *hops = NULL;

	if (circuit_is_swap(circuit) &&
	    circuit->xconnect->verdict.carry == CARRY_TRAFFIC)
		hops = transport_hops(leg_transport(to));
	if (hops && hops->count)
		zebra_lsp_swap(&from->lsp, from->end->facts.local_id,
			       to->end->facts.remote_id, hops);
	else
		zebra_lsp_remove(&from->lsp);
}

void circuit_install_zebra(struct circuit *circuit, struct cause *why)
{
	install_pseudowire(circuit, why);
	for (size_t i = 0; i < 2; i++) {
		install_swap(circuit, &circuit->legs[i], &circuit->legs[1 - i]);
		if (!settings.ebpf && circuit_is_swap(circuit))
			check_kernel(&circuit->legs[i], why);
	}
}
