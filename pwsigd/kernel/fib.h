// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The kernel's routes by a link. Those that a neighbour on the link can cause,
 * with DHCP, a router advertisement or a redirect, are left out.
 */
#ifndef PWSIGD_KERNEL_FIB_H
#define PWSIGD_KERNEL_FIB_H
#include "pwsigd/wire/octets.h"

#include "lib/hook.h"
#include "lib/if.h"

struct fib_route {
	/* Of type IPADDR_NONE if the destination is on the link. */
	struct ipaddr gateway;
	/* A routing protocol has learned it; nobody configured it. */
	bool dynamic;
	bool is_default;
};

/* A route by this link has come or gone. With 0, any link may have lost one. */
DECLARE_HOOK(fib_changed, (ifindex_t ifindex), (ifindex));

/* Prefers a route with a gateway, and of those a configured one. */
bool fib_find_route(ifindex_t ifindex, struct fib_route *route);
/* Does the best route to `address` leave by this link? */
bool fib_leads_to(ifindex_t ifindex, const struct ipaddr *address,
		  struct fib_route *route);

void fib_init(void);

#endif
