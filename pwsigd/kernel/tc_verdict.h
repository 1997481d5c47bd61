// SPDX-License-Identifier: GPL-2.0-or-later
/* What someone else's tc filter does with the frames that it matches. */
#ifndef PWSIGD_KERNEL_TC_VERDICT_H
#define PWSIGD_KERNEL_TC_VERDICT_H

#include "pwsigd/kernel/netlink.h"

enum tc_verdict {
	/* It drops or redirects them, or lets later filters see them. */
	TC_DROPS_OR_CONTINUES,
	/* It hands some to the host, and no later filter sees those. */
	TC_ACCEPTS,
	/* A program decides. */
	TC_MAY_ACCEPT,
};

/* `filter` is a message of a dump of filters. */
enum tc_verdict tc_verdict_of(const struct nlmsghdr *filter);

#endif
