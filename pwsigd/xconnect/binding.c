// SPDX-License-Identifier: GPL-2.0-or-later
/* Which tunnel a segment uses, and what it asks of its peer (RFC 7965). */
#include "pwsigd/xconnect/rules.h"

#include "pwsigd/wire/ldp_status.h"
#include "pwsigd/xconnect/tunnel.h"

#define BINDING_MODES (BINDING_STRICT | BINDING_CO_ROUTED)

#define each_tunnel_at(node, tunnel)                                           \
	for (const struct tunnel *tunnel = tunnel_next_at(node, NULL); tunnel; \
	     tunnel = tunnel_next_at(node, tunnel))

static bool names_lsp(const struct pw_binding *binding)
{
	return !(binding->flags & BINDING_TUNNEL_ONLY);
}

static bool is_one_way(const struct tunnel *tunnel)
{
	return !tunnel->config.destination.tunnel_number;
}

static bool share_route(const struct tunnel *a, const struct tunnel *b)
{
	return a == b ||
	       (*a->config.route_group &&
		!strcmp(a->config.route_group, b->config.route_group));
}

/* A tunnel with LSP numbers is bound as that LSP, unless it is protected. */
static bool binds_as_lsp(const struct tunnel *tunnel)
{
	const struct lsp_config *protect = &tunnel->config.lsps[LSP_PROTECT];

	return tunnel->config.source.lsp_number &&
	       (tunnel->config.destination.lsp_number || is_one_way(tunnel)) &&
	       !protect->has_color && IS_IPADDR_NONE(&protect->nexthop);
}

static bool is_usable(const struct tunnel *tunnel)
{
	return tunnel && tunnel_is_up(tunnel, false);
}

/* A working tunnel to `node` along the same route as `model`. */
static const struct tunnel *co_routed_with(const struct tunnel *model,
					   const struct ipaddr *node)
{
	each_tunnel_at(node, tunnel)
		if (is_usable(tunnel) && share_route(tunnel, model))
			return tunnel;
	return NULL;
}

bool binding_confirms(const struct pw_binding *request,
		      const struct pw_binding *reply)
{
	uint16_t mode = reply->flags & BINDING_MODES;
	bool lsp = names_lsp(request) && names_lsp(reply);

	if (!request->present || !reply->present || !mode ||
	    mode == BINDING_MODES ||
	    !tunnel_endpoint_equal(&request->source, &reply->destination, lsp))
		return false;
	/* The peer of a co-routed request may choose its own way back. */
	return request->flags & reply->flags & BINDING_CO_ROUTED ||
	       tunnel_endpoint_equal(&request->destination, &reply->source,
				     lsp);
}

/* The tunnel by which the peer says that it sends. */
static const struct tunnel *find_ingress(const struct pw_binding *heard)
{
	bool whole = !IS_IPADDR_NONE(&heard->destination.node_id);
	bool lsp = names_lsp(heard);

	each_tunnel_at(&heard->source.node_id, tunnel) {
		const struct tunnel_config *config = &tunnel->config;

		if (!tunnel_is_outgoing(tunnel)) {
			if (heard->flags & BINDING_CO_ROUTED &&
			    tunnel_endpoint_equal(&config->source,
						  &heard->source, lsp))
				return tunnel;
		} else if (tunnel_endpoint_equal(&config->destination,
						 &heard->source, lsp) &&
			   (whole ? tunnel_endpoint_equal(&config->source,
							  &heard->destination,
							  lsp)
				  : heard->flags & BINDING_CO_ROUTED)) {
			return tunnel;
		}
	}
	return NULL;
}

/* The tunnel on which we would send if we did as the peer asks. */
static const struct tunnel *find_egress(const struct pw_binding *heard)
{
	const struct tunnel *ingress = find_ingress(heard);
	const struct ipaddr *node = &heard->source.node_id;
	const struct tunnel *working;

	if (!(heard->flags & BINDING_CO_ROUTED) || is_usable(ingress))
		return ingress;
	working = ingress ? co_routed_with(ingress, node) : NULL;
	if (working)
		return working;
	each_tunnel_at(node, tunnel)
		if (tunnel_is_outgoing(tunnel) &&
		    (ingress ? share_route(tunnel, ingress)
			     : is_one_way(tunnel) &&
				       tunnel_endpoint_equal(
					       &tunnel->config.source,
					       &heard->destination,
					       names_lsp(heard))))
			return tunnel;
	return NULL;
}

static bool peer_asks(const struct end *end)
{
	return end->facts.offer.binding.present &&
	       !end->facts.binding_is_answer;
}

static const char *what_is_missing(const struct tunnel *tunnel, uint16_t mode)
{
	if (!tunnel)
		return "is not configured";
	if (!tunnel_is_outgoing(tunnel))
		return "has no nexthop or sr-policy";
	if (mode && (IS_IPADDR_NONE(&tunnel->config.source.node_id) ||
		     IS_IPADDR_NONE(&tunnel->config.destination.node_id)))
		return "needs a source and a destination";
	if (mode == BINDING_STRICT && is_one_way(tunnel))
		return "needs a destination tunnel-number for strict binding";
	return NULL;
}

/* Both ends of a tunnel rank it alike: by the end with the lower node ID. */
static uint32_t rank_of(const struct tunnel *tunnel)
{
	const struct tunnel_endpoint *end = &tunnel->config.source;

	if (ipaddr_cmp(&end->node_id, &tunnel->config.destination.node_id) > 0)
		end = &tunnel->config.destination;
	return (uint32_t)end->tunnel_number << 16 | end->lsp_number;
}

static bool is_better(const struct tunnel *a, const struct tunnel *b)
{
	if (is_usable(a) != is_usable(b))
		return is_usable(a);
	if (is_one_way(a) != is_one_way(b))
		return is_one_way(b);
	return rank_of(a) < rank_of(b);
}

/*
 * Section 6: a switching PE binds the next segment as the last one is bound.
 * Two that choose for one segment at once must choose alike, or each would
 * give way to the other. If all tunnels have failed, so has the segment.
 */
static const struct tunnel *choose_onward(const struct side *side,
					  uint16_t mode)
{
	const struct end *end = side->end;
	const struct tunnel *best = NULL;

	if (!peer_asks(side->other->end) || peer_asks(end))
		return NULL;
	each_tunnel_at(&end->config.peer, tunnel)
		if (!what_is_missing(tunnel, mode) &&
		    (!best || is_better(tunnel, best)))
			best = tunnel;
	return best;
}

/* The configured tunnel, or a permitted other one while that is down. */
static const struct tunnel *choose_configured(const struct end_config *config)
{
	const struct tunnel *first = tunnel_find(config->tunnel);
	const struct tunnel *other = tunnel_find(config->fallback_tunnel);

	if (!first || is_usable(first))
		return first;
	if (!is_usable(other) && config->binding_mode == BIND_CO_ROUTED)
		other = co_routed_with(first,
				       &first->config.destination.node_id);
	return is_usable(other) ? other : first;
}

static struct pw_binding describe(const struct tunnel *tunnel, uint16_t flags)
{
	struct pw_binding binding = { true, flags, tunnel->config.source };

	if (!is_one_way(tunnel))
		binding.destination = tunnel->config.destination;
	if (!names_lsp(&binding))
		binding.source.lsp_number = binding.destination.lsp_number = 0;
	return binding;
}

/* Returns our own choice of tunnel, and fills in the request for it if any. */
static const struct tunnel *plan_request(struct side *side)
{
	const struct end *end = side->end;
	bool signals = end_is_mpls(end) && end_is_signalled(end);
	const struct tunnel *tunnel = NULL;
	const char *missing;
	uint16_t mode = 0;

	if (*end->config.tunnel) {
		if (signals && end->config.binding_mode != BIND_LOCAL)
			mode = end->config.binding_mode == BIND_STRICT
				       ? BINDING_STRICT
				       : BINDING_CO_ROUTED;
		tunnel = choose_configured(&end->config);
		missing = what_is_missing(tunnel, mode);
		if (missing) {
			cause_add(&side->plan->objection, REASON_TUNNEL_MISSING,
				  "tunnel %s %s",
				  tunnel ? tunnel->name : end->config.tunnel,
				  missing);
			side->plan->binding_state = BINDING_FAILED;
			return NULL;
		}
	} else if (signals) {
		mode = side->other->end->facts.offer.binding.flags &
		       BINDING_STRICT;
		mode = mode ? mode : BINDING_CO_ROUTED;
		tunnel = choose_onward(side, mode);
	}
	if (tunnel && mode)
		side->plan->binding_request = describe(
			tunnel,
			mode | (binds_as_lsp(tunnel) ? 0
						     : BINDING_TUNNEL_ONLY));
	return tunnel;
}

static void use(struct side *side, const struct tunnel *tunnel,
		enum binding_state state)
{
	assert(tunnel);
	strlcpy(side->plan->tunnel, tunnel->name, sizeof(side->plan->tunnel));
	side->plan->binding_state = state;
}

static void confirm(struct side *side, const struct tunnel *tunnel)
{
	const struct pw_binding *heard = &side->end->facts.offer.binding;
	const struct tunnel *ingress = find_ingress(heard);
	struct end_plan *plan = side->plan;

	use(side, tunnel, BINDING_CONFIRMED);
	plan->working_lsp_only =
		names_lsp(heard) || names_lsp(&plan->offer.binding);
	if (!ingress)
		return;
	strlcpy(plan->ingress_tunnel, ingress->name,
		sizeof(plan->ingress_tunnel));
	plan->stray =
		(heard->flags | plan->offer.binding.flags) & BINDING_STRICT
			? STRAY_DROP
			: STRAY_COUNT;
}

static void obey(struct side *side, const struct tunnel *tunnel)
{
	const struct pw_binding *heard = &side->end->facts.offer.binding;

	side->plan->offer.binding = describe(tunnel, heard->flags);
	side->plan->offer.binding.destination = heard->source;
	confirm(side, tunnel);
}

static void reject(struct side *side, enum reason reason, const char *why)
{
	const struct pw_binding *heard = &side->end->facts.offer.binding;
	char from[TUNNEL_ENDPOINT_TEXT_SIZE], to[TUNNEL_ENDPOINT_TEXT_SIZE];

	cause_add(&side->plan->objection, reason,
		  "%pIA asks for the tunnel from %s to %s, %s",
		  &side->end->config.peer,
		  tunnel_endpoint_text(&heard->source, from, sizeof(from)),
		  tunnel_endpoint_text(&heard->destination, to, sizeof(to)),
		  why);
	refuse(side, reason == REASON_BINDING_INVALID
			     ? LDP_STATUS_BINDING_FLAGS_UNKNOWN
			     : LDP_STATUS_TUNNEL_REJECTED);
	side->plan->binding_state = BINDING_FAILED;
}

static bool is_node(const struct ipaddr *node, const struct ipaddr *address,
		    struct in_addr router_id)
{
	struct ipaddr id = address_from_v4(router_id);

	return address_equal(node, address) || address_equal(node, &id);
}

/*
 * A node ID is an address of the session or a router ID. Any other, such as
 * one of the other family, counts if the segment's own tunnel has it.
 */
static bool joins_our_ends(const struct end *end)
{
	const struct end_facts *facts = &end->facts;
	const struct pw_binding *heard = &facts->offer.binding;
	const struct ipaddr *far = &heard->source.node_id;
	const struct ipaddr *near = &heard->destination.node_id;
	const struct tunnel *own = tunnel_find(end->config.tunnel);
	bool left_open =
		heard->flags & BINDING_CO_ROUTED && IS_IPADDR_NONE(near);

	if (IS_IPADDR_NONE(far))
		return false;
	if (own && address_equal(far, &own->config.destination.node_id) &&
	    (left_open || address_equal(near, &own->config.source.node_id)))
		return true;
	return is_node(far, &facts->peer_address, facts->peer_id) &&
	       (left_open ||
		is_node(near, &facts->local_address, settings_router_id()));
}

static bool check_well_formed(struct side *side)
{
	uint16_t mode = side->end->facts.offer.binding.flags & BINDING_MODES;

	if (!mode || mode == BINDING_MODES)
		reject(side, REASON_BINDING_INVALID,
		       mode ? "both strict and co-routed"
			    : "neither strict nor co-routed");
	else if (!joins_our_ends(side->end))
		reject(side, REASON_BINDING_ENDPOINT_MISMATCH,
		       "whose ends are not this segment's");
	else
		return true;
	return false;
}

/* Section 5: of two different requests, that of the larger node ID stands. */
static bool we_outrank_peer(const struct side *side)
{
	return ipaddr_cmp(&side->plan->binding_request.source.node_id,
			  &side->end->facts.offer.binding.source.node_id) > 0;
}

/* Our request has changed, and the peer has not had the time to answer. */
static bool awaits_answer(const struct side *side)
{
	const struct end_facts *facts = &side->end->facts;

	return facts->binding_pending ||
	       (facts->advertised &&
		!pw_binding_equal(&facts->binding_asked,
				  &side->plan->binding_request));
}

/*
 * A request for a tunnel that is down is refused. One that fails after we have
 * agreed to it is a fault like any other, and the labels stay.
 */
static void obey_if_able(struct side *side, const struct tunnel *theirs)
{
	const struct end *end = side->end;
	bool agreed = end->plan.binding_state == BINDING_CONFIRMED &&
		      !strcmp(end->plan.tunnel, theirs->name);

	if (agreed ||
	    tunnel_is_up(theirs, names_lsp(&end->facts.offer.binding)))
		obey(side, theirs);
	else
		reject(side, REASON_BINDING_UNUSABLE, "which is down here");
}

/* Returns false if the peer's request leaves the matter open. */
static bool answer_request(struct side *side, const struct tunnel *own,
			   const struct tunnel *theirs)
{
	const struct end *end = side->end;
	bool we_ask = side->plan->binding_request.present;

	if (!theirs) {
		reject(side, REASON_BINDING_UNUSABLE,
		       "which is not configured here");
	} else if (!we_ask) {
		obey_if_able(side, theirs);
	} else if (!is_usable(theirs) && is_usable(own)) {
		return false;
	} else if (!we_outrank_peer(side) ||
		   !strcmp(theirs->name, end->config.fallback_tunnel)) {
		obey_if_able(side, theirs);
	} else if (awaits_answer(side) &&
		   (end->facts.binding_pending ||
		    binding_confirms(&end->facts.binding_asked,
				     &end->facts.offer.binding))) {
		/* It is what we had agreed on; the peer will follow us. */
		return false;
	} else {
		reject(side, REASON_BINDING_COLLISION,
		       "but our request has the larger node ID");
	}
	return true;
}

static bool has_converged(const struct side *side, const struct tunnel *own,
			  const struct tunnel *theirs)
{
	const struct pw_binding *request = &side->plan->binding_request;
	const struct pw_binding *heard = &side->end->facts.offer.binding;

	if (!request->present)
		return false;
	if (binding_confirms(request, heard))
		return true;
	if (!theirs)
		return false;
	return request->flags & heard->flags & BINDING_CO_ROUTED
		       ? share_route(own, theirs)
		       : own == theirs;
}

static bool was_refused(const struct side *side)
{
	const struct end_facts *facts = &side->end->facts;

	return facts->peer_refusal.active &&
	       facts->peer_refusal.reason == REASON_BINDING_REFUSED &&
	       pw_binding_equal(&facts->refused_offer.binding,
				&side->plan->binding_request);
}

static void run_unconfirmed(struct side *side, const struct tunnel *own)
{
	const struct end *end = side->end;

	use(side, own,
	    end->facts.heard ? BINDING_UNCONFIRMED : BINDING_NEGOTIATING);
	if (end->facts.heard && !end->config.allow_unconfirmed)
		cause_add(&side->plan->objection, REASON_BINDING_UNCONFIRMED,
			  "%pIA has not confirmed the binding to tunnel %s",
			  &end->config.peer, own->name);
}

void plan_binding(struct side *side)
{
	const struct pw_binding *heard = &side->end->facts.offer.binding;
	const struct tunnel *own = plan_request(side);
	const struct tunnel *theirs =
		heard->present ? find_egress(heard) : NULL;
	struct end_plan *plan = side->plan;
	bool we_ask = plan->binding_request.present;

	if (plan->binding_state == BINDING_FAILED)
		return;
	plan->offer.binding = plan->binding_request;
	if (we_ask)
		use(side, own, BINDING_NEGOTIATING);
	if (heard->present && !check_well_formed(side))
		return;

	if (has_converged(side, own, theirs))
		confirm(side, own);
	else if (peer_asks(side->end) && answer_request(side, own, theirs))
		return;
	else if (we_ask && was_refused(side))
		use(side, own, BINDING_FAILED);
	/* Make before break: the peer still expects us on the old tunnel. */
	else if (awaits_answer(side) && (we_ask || is_usable(theirs)))
		use(side, is_usable(theirs) ? theirs : own,
		    BINDING_NEGOTIATING);
	else if (we_ask)
		run_unconfirmed(side, own);
	/* A local choice that has failed gives way to routing. */
	else if (is_usable(own))
		use(side, own, BINDING_LOCAL);
}
