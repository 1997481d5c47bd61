// SPDX-License-Identifier: GPL-2.0-or-later
/* A node's private pointer says whether it is selected. */
#include "pwsigd/manage/common/selection.h"

static char whole, on_the_way;

void select_node(struct lyd_node *node)
{
	node->priv = &whole;
	while ((node = lyd_parent(node)) && !node->priv)
		node->priv = &on_the_way;
}

/* Whether what starts at `at` can only be a name, or the rest of one. */
static bool is_name(const char *xpath, const char *at)
{
	if (at > xpath && at[-1] == '-')
		return true;
	while (at > xpath && isspace((unsigned char)at[-1]))
		at--;
	return at == xpath || strchr("/[(,:@|=<>+", at[-1]);
}

/*
 * libyang crashes on some arguments of these, such as a zero divisor. It needs
 * no space around an operator, so they are looked for within words too.
 */
static const char *unsafe_word(const char *xpath, const char *at)
{
	static const char *const functions[] = { "deref", "enum-value",
						 "bit-is-set", "derived-from" };

	for (size_t i = 0; i < array_size(functions); i++)
		if (!strncmp(at, functions[i], strlen(functions[i])))
			return functions[i];
	return strncmp(at, "mod", 3) || is_name(xpath, at) ? NULL : "mod";
}

bool xpath_is_safe(const char *xpath, struct refusal *refusal)
{
	char quote = '\0';

	for (const char *at = xpath; *at; at++) {
		if (*at == quote)
			quote = '\0';
		else if (!quote && (*at == '\'' || *at == '"'))
			quote = *at;
		else if (!quote && unsafe_word(xpath, at))
			return refuse(refusal, CAUSE_INVALID_VALUE,
				      "%s is not supported in an XPath",
				      unsafe_word(xpath, at));
	}
	return true;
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
