// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading the YANG data tree, without the cost of XPath. */
#include "pwsigd/northbound/tree.h"

struct lyd_node *tree_child(const struct lyd_node *parent, const char *name)
{
	const struct lysc_node *schema;
	struct lyd_node *child = NULL;

	if (!parent)
		return NULL;
	schema = lys_find_child(parent->schema, parent->schema->module, name, 0,
				0, 0);
	assert(schema);
	lyd_find_sibling_val(lyd_child(parent), schema, NULL, 0, &child);
	return child;
}

struct lyd_node *tree_next(const struct lyd_node *entry)
{
	struct lyd_node *next = entry->next;

	return next && next->schema == entry->schema ? next : NULL;
}

const char *tree_text(const struct lyd_node *parent, const char *name)
{
	const struct lyd_node *leaf = tree_child(parent, name);

	return leaf ? lyd_get_value(leaf) : "";
}

uint32_t tree_number(const struct lyd_node *parent, const char *name)
{
	return strtoul(tree_text(parent, name), NULL, 10);
}

bool tree_is(const struct lyd_node *parent, const char *name, const char *value)
{
	return strmatch(tree_text(parent, name), value);
}

bool tree_flag(const struct lyd_node *parent, const char *name)
{
	return tree_is(parent, name, "true");
}

struct ipaddr tree_address(const struct lyd_node *parent, const char *name)
{
	struct ipaddr address;

	if (str2ipaddr(tree_text(parent, name), &address))
		memset(&address, 0, sizeof(address));
	return address;
}

struct lyd_node *tree_root(const struct nb_config *config)
{
	struct lyd_node *node;

	LY_LIST_FOR(lyd_first_sibling(config->dnode), node)
		if (tree_named(node, "pwsig"))
			return node;
	return NULL;
}
