// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The configuration is copied in one call, so that it is consistent. State
 * costs more, and is added in slices between which the loop does its own work.
 */
#include "pwsigd/manage/common/fetch.h"

#include "pwsigd/manage/common/loop_call.h"
#include "pwsigd/northbound/busy.h"
#include "pwsigd/northbound/state/state.h"

#define SLICE_MICROSECONDS 10000

struct fetch {
	config_source *source;
	const struct scope *scope;
	enum content content;
	struct lyd_node *copy;
	/* The first child of `copy` that has no state yet. */
	struct lyd_node *next;
};

const struct nb_config *running_source(void)
{
	return running_config;
}

static bool has_state(const struct lysc_node *schema)
{
	return schema->nodetype == LYS_LIST &&
	       lys_find_child(schema, schema->module, "state", 0, 0, 0);
}

static void copy_child(struct fetch *f, const struct lyd_node *child)
{
	bool whole = f->content & CONTENT_CONFIG;

	keep_sessions_alive();
	if ((whole || has_state(child->schema)) &&
	    lyd_find_sibling_first(lyd_child(f->copy), child, NULL))
		lyd_dup_single(child, (struct lyd_node_inner *)f->copy,
			       whole ? LYD_DUP_RECURSIVE : 0, NULL);
}

static void copy_part(struct fetch *f, const struct lyd_node *root,
		      const struct scope_part *part)
{
	struct lyd_node *child;
	char key[XPATH_MAXLEN];

	keep_sessions_alive();
	if (!part->name) {
		LYD_LIST_FOR_INST(lyd_child(root), part->schema, child)
		copy_child(f, child);
		return;
	}
	snprintf(key, sizeof(key), "[name='%s']", part->name);
	if (!lyd_find_sibling_val(lyd_child(root), part->schema, key, 0,
				  &child))
		copy_child(f, child);
}

static bool wants_router_state(const struct scope *scope)
{
	for (uint32_t i = 0; i < scope->parts.count; i++) {
		const struct scope_part *part = scope->parts.objs[i];

		if (part->schema->flags & LYS_CONFIG_R)
			return true;
	}
	return scope->everything;
}

static void add_state(void *arg)
{
	struct fetch *f = arg;
	struct timeval start;

	monotime(&start);
	while (f->next && monotime_since(&start, NULL) < SLICE_MICROSECONDS) {
		if (has_state(f->next->schema))
			state_fill(f->next);
		f->next = f->next->next;
	}
}

static void copy_config(void *arg)
{
	struct fetch *f = arg;
	const struct lyd_node *root = tree_root(f->source()), *child;

	lyd_new_inner(NULL, root->schema->module, root->schema->name, 0,
		      &f->copy);
	if (f->scope->everything) {
		LY_LIST_FOR(lyd_child(root), child)
			copy_child(f, child);
	} else {
		for (uint32_t i = 0; i < f->scope->parts.count; i++)
			copy_part(f, root, f->scope->parts.objs[i]);
	}
	if (!(f->content & CONTENT_STATE))
		return;
	if (wants_router_state(f->scope))
		state_fill(f->copy);
	f->next = lyd_child(f->copy);
	add_state(f);
}

static int compare_keys(const void *a, const void *b)
{
	return strcmp(lyd_get_value(lyd_child(*(struct lyd_node *const *)a)),
		      lyd_get_value(lyd_child(*(struct lyd_node *const *)b)));
}

/* A commit moves the entries that it changes, which would spoil a diff. */
static void sort_entries(struct lyd_node *root)
{
	struct ly_set entries = {};
	struct lyd_node *child;

	LY_LIST_FOR(lyd_child(root), child)
		if (child->schema->nodetype == LYS_LIST)
			ly_set_add(&entries, child, true, NULL);
	if (!entries.count)
		return;
	for (uint32_t i = 0; i < entries.count; i++)
		lyd_unlink_tree(entries.dnodes[i]);
	qsort(entries.dnodes, entries.count, sizeof(*entries.dnodes),
	      compare_keys);
	for (uint32_t i = 0; i < entries.count; i++)
		lyd_insert_child(root, entries.dnodes[i]);
	ly_set_erase(&entries, NULL);
}

struct lyd_node *fetch(config_source *source, const struct scope *scope,
		       enum content content)
{
	struct fetch f = { source, scope, content };
	bool running = loop_call(copy_config, &f);

	while (running && f.next)
		running = loop_call(add_state, &f);
	if (!running) {
		lyd_free_all(f.copy);
		return NULL;
	}
	if (content & CONTENT_STATE)
		tree_each(neighbor, f.copy, "neighbor")
			lyd_free_tree(tree_child(neighbor, "password"));
	sort_entries(f.copy);
	return f.copy;
}
