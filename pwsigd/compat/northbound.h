// SPDX-License-Identifier: GPL-2.0-or-later
/* One way to use those parts of the northbound that differ between versions. */
#ifndef PWSIGD_COMPAT_NORTHBOUND_H
#define PWSIGD_COMPAT_NORTHBOUND_H

#include "pwsigd/compat.h"

#include "lib/northbound.h"

#ifdef PWSIGD_FRR_8
#define nb_cb_operation_is_valid nb_operation_is_valid
#define NB_CB_CREATE NB_OP_CREATE
#define NB_CB_MODIFY NB_OP_MODIFY
#define NB_CB_DESTROY NB_OP_DESTROY
#define nb_candidate_commit(context, ...) \
	nb_candidate_commit(&(context), __VA_ARGS__)
#endif

/* A libyang context that finds the embedded modules. */
static inline struct ly_ctx *compat_yang_context(void)
{
#ifdef PWSIGD_FRR_8
	return yang_ctx_new_setup(true, false);
#else
	return yang_ctx_new_setup(true, false, false);
#endif
}

/* The value of an RPC's first input leaf. NULL if it has none. */
static inline const char *compat_rpc_input(const struct nb_cb_rpc_args *args)
{
#ifdef PWSIGD_FRR_8
	const struct yang_data *leaf =
		listnode_head((struct list *)args->input);

	return leaf ? leaf->value : NULL;
#else
	return lyd_get_value(lyd_child(args->input));
#endif
}

#endif
