// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading the YANG data tree, without the cost of XPath. */
#ifndef PWSIGD_NORTHBOUND_TREE_H
#define PWSIGD_NORTHBOUND_TREE_H

#include "pwsigd/xconnect/config.h"

#include "lib/northbound.h"

#define PWSIG_MODULE "frr-pwsigd"
#define PWSIG_XPATH "/" PWSIG_MODULE ":pwsig"

/* The first child of that name. NULL if there is none, or no parent. */
struct lyd_node *tree_child(const struct lyd_node *parent, const char *name);
/* The next entry of the same list. */
struct lyd_node *tree_next(const struct lyd_node *entry);

#define tree_each(entry, parent, name)                                 \
	for (struct lyd_node *entry = tree_child(parent, name); entry; \
	     entry = tree_next(entry))

/* An absent leaf reads as empty, zero or false. */
const char *tree_text(const struct lyd_node *parent, const char *name);
uint32_t tree_number(const struct lyd_node *parent, const char *name);
bool tree_is(const struct lyd_node *parent, const char *name,
	     const char *value);
bool tree_flag(const struct lyd_node *parent, const char *name);
struct ipaddr tree_address(const struct lyd_node *parent, const char *name);

static inline bool tree_named(const struct lyd_node *node, const char *name)
{
	return strmatch(node->schema->name, name);
}

/* The `pwsig` container, which every configuration has. */
struct lyd_node *tree_root(const struct nb_config *config);

#endif
