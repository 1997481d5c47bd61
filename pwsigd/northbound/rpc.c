// SPDX-License-Identifier: GPL-2.0-or-later
/* The YANG module's RPCs. */
#include "pwsigd/northbound/rpc.h"

#include "pwsigd/forward/forward.h"
#include "pwsigd/l2tp/l2tp.h"
#include "pwsigd/ldp/ldp.h"
#include "pwsigd/northbound/report.h"

/* Each RPC has one input leaf. NULL if it is absent. */
static const char *input_of(const struct nb_cb_rpc_args *args)
{
	const struct yang_data *leaf =
		listnode_head((struct list *)args->input);

	return leaf ? leaf->value : NULL;
}

static int not_found(struct nb_cb_rpc_args *args, const char *kind)
{
	snprintf(args->errmsg, args->errmsg_len, "There is no %s %s", kind,
		 value_string(input_of(args)).text);
	return NB_ERR_NOT_FOUND;
}

static int clear_neighbor(struct nb_cb_rpc_args *args)
{
	const char *text = input_of(args);
	struct ipaddr address, *peer = text ? &address : NULL;
	bool found;

	if (text && str2ipaddr(text, &address))
		return not_found(args, "neighbour");
	found = ldp_clear_neighbor(peer);
	found |= l2tp_clear_neighbor(peer);
	return found || !peer ? NB_OK : not_found(args, "neighbour");
}

static int clear_xconnect(struct nb_cb_rpc_args *args)
{
	struct xconnect *xc = xconnect_find(input_of(args) ?: "");

	if (!xc)
		return not_found(args, "cross-connect");
	xconnect_restart(xc);
	return NB_OK;
}

static void clear_counters_of(struct xconnect *xc)
{
	forward_clear_counters(xc);
	for (size_t i = 0; i < array_size(xc->ends) && xc->ends[i]; i++) {
		struct end *end = xc->ends[i];

		if (end->kind && end->kind->clear_counters)
			end->kind->clear_counters(end);
	}
}

static int clear_counters(struct nb_cb_rpc_args *args)
{
	struct xconnect *one;

	if (!input_of(args)) {
		xconnect_each(xc)
			clear_counters_of(xc);
		return NB_OK;
	}
	one = xconnect_find(input_of(args));
	if (!one)
		return not_found(args, "cross-connect");
	clear_counters_of(one);
	return NB_OK;
}

void rpc_callbacks(const struct lysc_node *schema, struct nb_callbacks *cbs)
{
	if (strmatch(schema->name, "clear-neighbor"))
		cbs->rpc = clear_neighbor;
	if (strmatch(schema->name, "clear-xconnect"))
		cbs->rpc = clear_xconnect;
	if (strmatch(schema->name, "clear-counters"))
		cbs->rpc = clear_counters;
}
