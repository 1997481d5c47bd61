// SPDX-License-Identifier: GPL-2.0-or-later
/* A node's private pointer says whether it is selected. */
#include "pwsigd/manage/selection.h"

static char whole, on_the_way;

void select_node(struct lyd_node *node)
{
	node->priv = &whole;
	while ((node = lyd_parent(node)) && !node->priv)
		node->priv = &on_the_way;
}

bool select_xpath(struct lyd_node *tree, const char *xpath,
		  struct refusal *refusal)
{
	struct ly_set *found;

	/* The root is no node of the tree. */
	if (strmatch(xpath, "/"))
		xpath = "/*";
	if (lyd_find_from_root(tree, xpath, &found))
		return refuse_as_libyang_says(refusal, CAUSE_INVALID_VALUE,
					      LYD_CTX(tree));
	for (uint32_t i = 0; i < found->count; i++)
		select_node(found->dnodes[i]);
	ly_set_free(found, NULL);
	return true;
}

struct lyd_node *keep_selected(struct lyd_node *tree)
{
	struct lyd_node *first = NULL, *node, *next;

	LY_LIST_FOR_SAFE(tree, next, node) {
		if (!node->priv && !lysc_is_key(node->schema)) {
			lyd_free_tree(node);
			continue;
		}
		if (node->priv == &on_the_way)
			keep_selected(lyd_child(node));
		first = first ?: node;
	}
	return first;
}
