// SPDX-License-Identifier: GPL-2.0-or-later
/* Waits in a client's thread for an RPC that the loop runs. */
#include "pwsigd/manage/common/invoke.h"

#include "pwsigd/manage/common/loop_call.h"
#include "pwsigd/northbound/rpc.h"

#define CLIENT_CHECK_MILLISECONDS 200

struct invocation {
	struct lyd_node *rpc;
	struct refusal *refusal;
	struct rpc_call *call;
	bool done;
};

static enum cause cause_of(int result)
{
	switch (result) {
	case NB_ERR_NOT_FOUND:
		return CAUSE_NOT_FOUND;
	case NB_ERR_VALIDATION:
		return CAUSE_INVALID_VALUE;
	case NB_ERR_LOCKED:
		return CAUSE_IN_USE;
	case NB_ERR_RESOURCE:
		return CAUSE_NO_RESOURCES;
	default:
		return CAUSE_FAILED;
	}
}

static void on_done(void *arg, int result, const char *message)
{
	struct invocation *invocation = arg;

	if (result != NB_OK)
		refuse(invocation->refusal, cause_of(result), "%s", message);
	loop_raise(&invocation->done);
}

static void start(void *arg)
{
	struct invocation *invocation = arg;

	invocation->call = rpc_start(invocation->rpc, on_done, invocation);
}

static void cancel(void *arg)
{
	struct invocation *invocation = arg;

	if (!invocation->done)
		rpc_cancel(invocation->call);
}

bool invoke(struct lyd_node *rpc, bool (*abandoned)(void *arg), void *arg,
	    struct refusal *refusal)
{
	struct invocation invocation = { rpc, refusal };
	enum loop_wait wait;

	if (lyd_validate_op(rpc, NULL, LYD_TYPE_RPC_YANG, NULL))
		return refuse_as_libyang_says(refusal, CAUSE_INVALID_VALUE,
					      ly_native_ctx);
	loop_call(start, &invocation);
	do
		wait = loop_await(&invocation.done, CLIENT_CHECK_MILLISECONDS);
	while (wait == LOOP_TIMEOUT && !abandoned(arg));

	if (wait == LOOP_STOPPED)
		return refuse_at_shutdown(refusal);
	if (wait == LOOP_TIMEOUT) {
		loop_call(cancel, &invocation);
		return refuse(refusal, CAUSE_FAILED, "The client has gone");
	}
	return refusal->cause == CAUSE_NONE;
}
