// SPDX-License-Identifier: GPL-2.0-or-later
/* Runs one of the model's RPCs for a client's thread. */
#ifndef PWSIGD_MANAGE_COMMON_INVOKE_H
#define PWSIGD_MANAGE_COMMON_INVOKE_H

#include "pwsigd/compat/manage.h"
#include "pwsigd/manage/common/refusal.h"

/*
 * Waits for the outcome, and on success leaves the output in place of the
 * input under `rpc`. A ping is stopped once `abandoned` says that its client
 * has gone.
 */
bool invoke(struct lyd_node *rpc, bool (*abandoned)(void *arg), void *arg,
	    struct refusal *refusal);

#endif
