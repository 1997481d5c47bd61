// SPDX-License-Identifier: GPL-2.0-or-later
/* A commit of only the objects that differ. */
#include "pwsigd/northbound/config/transaction.h"

#include <malloc.h>

#include "pwsigd/compat/northbound.h"
#include "pwsigd/northbound/busy.h"
#include "pwsigd/northbound/config/apply.h"

struct slice {
	struct transaction *transaction;
	struct config_error *error;
	struct lyd_node *before, *after;
	/* libfrr gets copies of these, since validation makes nodes larger. */
	struct ly_set originals;
	size_t objects, commits;
	int result;
};

static bool under_way, starting;

bool transaction_is_under_way(void)
{
	return under_way;
}

void transaction_set_starting(bool is_starting)
{
	starting = is_starting;
}

static void move_to(struct lyd_node *parent, struct lyd_node *node)
{
	lyd_unlink_tree(node);
	lyd_insert_child(parent, node);
}

static void copy_settings_to(struct lyd_node *to, const struct lyd_node *from)
{
	const struct lyd_node *node = lyd_child(from);

	for (; node && !tree_is_entry(node); node = node->next)
		lyd_dup_single(node, (struct lyd_node_inner *)to,
			       LYD_DUP_RECURSIVE | LYD_DUP_WITH_FLAGS, NULL);
}

struct lyd_node *settings_copy(const struct lyd_node *pwsig)
{
	struct lyd_node *copy;

	lyd_dup_single(pwsig, NULL, 0, &copy);
	copy_settings_to(copy, pwsig);
	return copy;
}

/* They are most of an object's nodes, and validation brings them back. */
static void drop_defaults(struct lyd_node *parent)
{
	struct lyd_node *node, *next;

	parent->flags &= ~LYD_NEW;
	LY_LIST_FOR_SAFE(lyd_child(parent), next, node) {
		if (node->flags & LYD_DEFAULT)
			lyd_free_tree(node);
		else
			drop_defaults(node);
	}
}

static void adopt(struct slice *slice)
{
	struct lyd_node *running = tree_root(running_config), *node;

	while ((node = lyd_child(running)) && !tree_is_entry(node))
		lyd_free_tree(node);
	copy_settings_to(running, slice->after);
	for (size_t i = 0; i < slice->originals.count; i++) {
		drop_defaults(slice->originals.dnodes[i]);
		lyd_insert_child(running, slice->originals.dnodes[i]);
	}
}

static void take_back(struct slice *slice)
{
	struct lyd_node *node;

	while ((node = tree_first_object(slice->before)))
		move_to(tree_root(running_config), node);
	for (size_t i = 0; i < slice->originals.count; i++)
		lyd_free_tree(slice->originals.dnodes[i]);
}

static void slice_begin(struct slice *slice)
{
	slice->before = settings_copy(tree_root(running_config));
	slice->after = settings_copy(slice->transaction->wanted);
	slice->objects = 0;
}

static bool has_failed(int result)
{
	return result != NB_OK && result != NB_ERR_NO_CHANGES;
}

static void slice_commit(struct slice *slice)
{
	struct nb_config after = { slice->after, running_config->version };
	struct lyd_node *whole = running_config->dnode;
	bool differs =
		slice->objects || !tree_equal(slice->before, slice->after);
	int result;

	running_config->dnode = slice->before;
	under_way = true;
	result = nb_candidate_commit(slice->transaction->context, &after, false,
				     NULL, NULL, slice->error->message,
				     sizeof(slice->error->message));
	under_way = false;
	slice->commits++;
	/* After a success that is libfrr's copy of `after`. */
	slice->before = running_config->dnode;
	running_config->dnode = whole;

	/* libfrr sees no change in a leaf that is set to its default. */
	if (result != NB_ERR_NO_CHANGES)
		slice->result = result;
	else if (differs)
		slice->result = NB_OK;
	/* Others know by the version that their pointers are stale. */
	if (result != NB_OK && differs)
		running_config->version++;
	if (has_failed(result))
		take_back(slice);
	else
		adopt(slice);
	ly_set_erase(&slice->originals, NULL);
	lyd_free_all(slice->before);
	lyd_free_all(slice->after);
	keep_sessions_alive();
}

/* Either may be NULL. False once a slice has failed. */
static bool slice_add(struct slice *slice, struct lyd_node *before,
		      struct lyd_node *after)
{
	if (before)
		move_to(slice->before, before);
	if (after) {
		lyd_unlink_tree(after);
		ly_set_add(&slice->originals, after, true, NULL);
		lyd_dup_single(after, (struct lyd_node_inner *)slice->after,
			       LYD_DUP_RECURSIVE | LYD_DUP_WITH_FLAGS, NULL);
	}
	if (++slice->objects < SLICE_OBJECTS)
		return true;
	slice_commit(slice);
	if (has_failed(slice->result))
		return false;
	slice_begin(slice);
	return true;
}

/* Removals come first, so that what they free can be used again. */
static void commit_slices(struct slice *slice, struct transaction *t)
{
	struct lyd_node *object;

	slice_begin(slice);
	for (size_t i = 0; i < t->removed.count; i++)
		if (!slice_add(slice, t->removed.dnodes[i], NULL))
			return;
	while ((object = tree_first_object(t->wanted)))
		if (!slice_add(slice,
			       tree_twin(tree_root(running_config), object),
			       object))
			return;
	slice_commit(slice);
}

/* The settings are committed, and the objects, which are all new, applied. */
static void commit_first(struct slice *slice, struct transaction *t)
{
	struct lyd_node *object;

	slice_begin(slice);
	slice_commit(slice);
	if (has_failed(slice->result))
		return;
	while ((object = tree_first_object(t->wanted))) {
		drop_defaults(object);
		move_to(tree_root(running_config), object);
		config_apply_object(object);
		slice->result = NB_OK;
	}
	running_config->version++;
}

int transaction_commit(struct transaction *t, struct config_error *error)
{
	struct slice slice = { t, error, .result = NB_ERR_NO_CHANGES };

	*error->path = *error->message = '\0';
	if (starting && !tree_first_object(tree_root(running_config)))
		commit_first(&slice, t);
	else
		commit_slices(&slice, t);
	lyd_free_all(t->wanted);
	t->wanted = NULL;
	ly_set_erase(&t->removed, NULL);
	/* glibc would keep what a large commit has freed. */
	if (slice.commits > 1)
		malloc_trim(0);
	return slice.result;
}
