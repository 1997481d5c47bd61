// SPDX-License-Identifier: GPL-2.0-or-later
/* The functions that decide. They read facts and change none. */
#ifndef PWSIGD_XCONNECT_RULES_DERIVE_H
#define PWSIGD_XCONNECT_RULES_DERIVE_H

#include "pwsigd/xconnect/xconnect.h"

/* `plans` start as all zero and go to end_plan_clear() in the end. */
void derive(const struct xconnect *xc, struct end_plan plans[2],
	    struct verdict *verdict);
/*
 * Completes the verdict's cause, once the plans are carried out. Until then it
 * has only what is wrong with the configuration.
 */
void explain(struct xconnect *xc);
void end_plan_clear(struct end_plan *plan);

/* Does the peer's `reply` confirm our `request` (RFC 7965 section 5)? */
bool binding_confirms(const struct pw_binding *request,
		      const struct pw_binding *reply);

#endif
