// SPDX-License-Identifier: GPL-2.0-or-later
/* Changing, updating and committing candidate configurations. */
#include "pwsigd/manage/common/candidate.h"

#include "pwsigd/northbound/busy.h"
#include "pwsigd/northbound/config/commit.h"
#include "pwsigd/northbound/config/tree.h"

/* Marks what a request wrote. Each request works on a fresh copy. */
static char written;

struct lyd_node *node_find_twin(const struct lyd_node *parent,
				const struct lyd_node *node)
{
	struct lyd_node *match = NULL;

	if (node->schema->nodetype & (LYS_LIST | LYS_LEAFLIST))
		lyd_find_sibling_first(lyd_child(parent), node, &match);
	else
		lyd_find_sibling_val(lyd_child(parent), node->schema, NULL, 0,
				     &match);
	return match;
}

static const struct lysc_node *case_of(const struct lyd_node *node)
{
	const struct lysc_node *parent = node->schema->parent;

	return parent && parent->nodetype == LYS_CASE ? parent : NULL;
}

/* A sibling from another case of the same choice, or NULL. */
static struct lyd_node *rival_of(const struct lyd_node *node)
{
	const struct lysc_node *own = case_of(node);
	struct lyd_node *other;

	LY_LIST_FOR(own ? lyd_child(lyd_parent(node)) : NULL, other)
		if (case_of(other) && case_of(other) != own &&
		    case_of(other)->parent == own->parent)
			return other;
	return NULL;
}

bool node_choose_case(struct lyd_node *node, struct refusal *refusal)
{
	struct lyd_node *rival;

	node->priv = &written;
	while ((rival = rival_of(node)) && rival->priv != &written)
		lyd_free_tree(rival);
	if (!rival)
		return true;
	refusal_locate(refusal, node, NULL);
	refusal_blame(refusal, LYD_NAME(node), NULL);
	return refuse(refusal, CAUSE_BAD_ELEMENT, "Give %s or %s, but not both",
		      LYD_NAME(rival), LYD_NAME(node));
}

static struct lyd_node *add_copy(struct lyd_node *parent,
				 const struct lyd_node *node, uint32_t options)
{
	struct lyd_node *copy = NULL;

	lyd_dup_single(node, (struct lyd_node_inner *)parent,
		       options | LYD_DUP_NO_META, &copy);
	assert(copy);
	return copy;
}

bool node_merge(struct lyd_node *into, const struct lyd_node *from,
		struct refusal *refusal)
{
	const struct lyd_node *child;

	LY_LIST_FOR(lyd_child_no_keys(from), child) {
		struct lyd_node *own = node_find_twin(into, child);

		if (own && child->schema->nodetype == LYS_LEAF) {
			lyd_free_tree(own);
			own = NULL;
		}
		own = own ?: add_copy(into, child, 0);
		if (!node_choose_case(own, refusal) ||
		    !node_merge(own, child, refusal))
			return false;
	}
	return true;
}

void node_clear(struct lyd_node *node)
{
	while (lyd_child_no_keys(node))
		lyd_free_tree(lyd_child_no_keys(node));
}

void node_remove(struct lyd_node *node)
{
	if (lyd_parent(node))
		lyd_free_tree(node);
	else
		node_clear(node);
}

/* A default node counts as absent. */
static struct lyd_node *find_explicit(const struct lyd_node *parent,
				      const struct lyd_node *node)
{
	struct lyd_node *match = node_find_twin(parent, node);

	return match && !(match->flags & LYD_DEFAULT) ? match : NULL;
}

static bool differs(const struct lyd_node *base, const struct lyd_node *mine)
{
	const struct lyd_node *child;

	keep_sessions_alive();
	if (!base)
		return true;
	if (mine->schema->nodetype & LYD_NODE_TERM)
		return lyd_compare_single(base, mine, 0) != LY_SUCCESS;
	LY_LIST_FOR(lyd_child_no_keys(base), child)
		if (!(child->flags & LYD_DEFAULT) &&
		    !find_explicit(mine, child))
			return true;
	LY_LIST_FOR(lyd_child_no_keys(mine), child)
		if (!(child->flags & LYD_DEFAULT) &&
		    differs(find_explicit(base, child), child))
			return true;
	return false;
}

/* Repeats in `theirs` what turned `base`, which may be NULL, into `mine`. */
static void replay(const struct lyd_node *base, const struct lyd_node *mine,
		   struct lyd_node *theirs)
{
	const struct lyd_node *child;

	LY_LIST_FOR(lyd_child_no_keys(base), child)
		if (!(child->flags & LYD_DEFAULT) &&
		    !find_explicit(mine, child))
			lyd_free_tree(node_find_twin(theirs, child));

	LY_LIST_FOR(lyd_child_no_keys(mine), child) {
		const struct lyd_node *before = find_explicit(base, child);
		struct lyd_node *target = node_find_twin(theirs, child);

		keep_sessions_alive();
		if ((child->flags & LYD_DEFAULT) || !differs(before, child))
			continue;
		if (target && (child->schema->nodetype & LYD_NODE_INNER)) {
			replay(before, child, target);
			continue;
		}
		/* An entry that others deleted gets only what was set in it. */
		if (before && child->schema->nodetype == LYS_LIST) {
			target = add_copy(theirs, child, 0);
			replay(before, child, target);
			if (!lyd_child_no_keys(target))
				lyd_free_tree(target);
			continue;
		}
		lyd_free_tree(target);
		target = add_copy(theirs, child, LYD_DUP_RECURSIVE);
		while (rival_of(target))
			lyd_free_tree(rival_of(target));
	}
}

void candidate_rebase(struct candidate *candidate)
{
	struct nb_config *updated;

	if (candidate->base->version == running_config->version)
		return;
	updated = nb_config_dup(running_config);
	replay(tree_root(candidate->base), tree_root(candidate->config),
	       tree_root(updated));
	nb_config_replace(candidate->config, updated, false);
	nb_config_replace(candidate->base, running_config, true);
}

bool candidate_has_changes(struct candidate *candidate)
{
	candidate_rebase(candidate);
	return differs(tree_root(candidate->base),
		       tree_root(candidate->config));
}

/* libyang's own path to a missing leaf does not say in which list entry. */
static bool has_mandatory_leaves(const struct lyd_node *node,
				 struct refusal *refusal)
{
	const struct lysc_node *leaf;
	const struct lyd_node *child;

	keep_sessions_alive();
	LY_LIST_FOR(lysc_node_child(node->schema), leaf) {
		if (leaf->nodetype != LYS_LEAF ||
		    !(leaf->flags & LYS_MAND_TRUE) ||
		    tree_child(node, leaf->name))
			continue;
		refusal_locate(refusal, node, NULL);
		refusal_blame(refusal, leaf->name, NULL);
		return refuse(refusal, CAUSE_MISSING_ELEMENT, "%s needs %s",
			      LYD_NAME(node), leaf->name);
	}
	LY_LIST_FOR(lyd_child(node), child)
		if (!has_mandatory_leaves(child, refusal))
			return false;
	return true;
}

static bool conclude(const struct nb_config *config, int result,
		     const struct config_error *error, struct refusal *refusal)
{
	switch (result) {
	case NB_OK:
		return true;
	case NB_ERR_NO_CHANGES:
		return refuse(refusal, CAUSE_NO_CHANGES,
			      "The candidate equals the running configuration");
	case NB_ERR_LOCKED:
		return refuse(refusal, CAUSE_IN_USE, "%s", error->message);
	case NB_ERR_VALIDATION:
		if (!has_mandatory_leaves(tree_root(config), refusal))
			return false;
		refusal_set_path(refusal, error->path);
		return refuse(refusal, CAUSE_CONTRADICTION, "%s",
			      error->message);
	default:
		return refuse(refusal, CAUSE_FAILED, "%s", error->message);
	}
}

bool validate_config(const struct nb_config *config, struct refusal *refusal)
{
	struct config_error error = {};

	return conclude(config, config_validate(tree_root(config), &error),
			&error, refusal);
}

bool commit_config(const struct nb_config *config, enum nb_client client,
		   const void *user, struct refusal *refusal)
{
	struct config_error error = {};

	return conclude(config,
			config_commit(client, user, tree_root(config), &error),
			&error, refusal);
}
