// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading the YANG data tree, without the cost of XPath. */
#ifndef PWSIGD_NORTHBOUND_CONFIG_TREE_H
#define PWSIGD_NORTHBOUND_CONFIG_TREE_H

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

static inline bool tree_is_entry(const struct lyd_node *node)
{
	return node->schema->nodetype & (LYS_LIST | LYS_LEAFLIST);
}

/* The settings come first under `pwsig`; all that follows is list entries. */
struct lyd_node *tree_first_object(const struct lyd_node *pwsig);
/* The child of `parent` that has the keys of another tree's `node`, or NULL. */
struct lyd_node *tree_twin(const struct lyd_node *parent,
			   const struct lyd_node *node);
/* Implicit defaults do not count. False if either is NULL. */
bool tree_equal(const struct lyd_node *a, const struct lyd_node *b);

/*
 * The paths below are the daemon's own, such as `a[x='1'][y='2']/b`: their
 * nodes exist in the schema, and their keys are valid and so hold no quotes or
 * brackets. That makes them far cheaper than libyang's.
 */
struct step {
	const struct lysc_node *schema;
	/* The predicates, or NULL. */
	const char *keys;
	size_t keys_len;
};

/* Reads a path's first step, and returns the rest or NULL. */
const char *tree_step(const struct lysc_node *parent, const char *path,
		      struct step *step);
struct lyd_node *tree_find_step(const struct lyd_node *parent,
				const struct step *step);
/* `value` is for a leaf. NULL if libyang refuses that. */
struct lyd_node *tree_new_step(struct lyd_node *parent, const struct step *step,
			       const char *value);
struct lyd_node *tree_find(const struct lyd_node *node, const char *path);
const struct lysc_node *tree_schema(const struct lysc_node *schema,
				    const char *path);

#endif
