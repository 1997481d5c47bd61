// SPDX-License-Identifier: GPL-2.0-or-later
/* Subtree and XPath filters (RFC 6241 6 and 8.9). */
#ifndef PWSIGD_MANAGE_NETCONF_FILTER_H
#define PWSIGD_MANAGE_NETCONF_FILTER_H

#include "pwsigd/compat/manage.h"
#include "pwsigd/manage/common/refusal.h"
#include "pwsigd/manage/common/scope.h"

/* With neither member, everything passes. */
struct filter {
	/* A copy of the <filter> element. */
	struct lyd_node *subtree;
	char *xpath;
};

/* From a request, parsed with its schema and as elements. */
bool filter_read(struct filter *filter, const struct lyd_node *rpc,
		 const struct lyd_node *elements, struct refusal *refusal);
void filter_free(struct filter *filter);

/* Returns whether the filter may select anything beside `pwsig`. */
bool filter_scope(const struct filter *filter, struct scope *scope);
/* Frees what does not pass, which may be the whole tree. */
bool filter_apply(const struct filter *filter, struct lyd_node **tree,
		  struct refusal *refusal);

#endif
