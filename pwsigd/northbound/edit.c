// SPDX-License-Identifier: GPL-2.0-or-later
/* One command's change to the candidate configuration. */
#include "pwsigd/northbound/edit.h"

#include "lib/libfrr.h"
#include "lib/northbound_cli.h"
#include "lib/printfrr.h"

/* The candidate's claims, kept from line to line of a file. */
static struct claims *candidate_claims;
static uint32_t candidate_version;

bool edit_in_file(const struct vty *vty)
{
	return vty->type == VTY_FILE || vty->pending_allowed;
}

/* With --tcli the candidate may be contradictory until `commit`. */
static bool commits_each_line(void)
{
	return frr_get_cli_mode() == FRR_CLI_CLASSIC;
}

static void load_claims(struct edit *edit)
{
	const struct nb_config *candidate = edit->vty->candidate_config;

	if (!edit->vty->pending_commit ||
	    candidate_version != candidate->version)
		claims_free(&candidate_claims);
	edit->v.claims = candidate_claims;
	if (candidate_claims)
		return;
	edit->v.claims = candidate_claims = claims_new();
	candidate_version = candidate->version;
	validate_all(&edit->v, tree_root(candidate));
}

void edit_fail(struct edit *edit, const char *format, ...)
{
	va_list ap;

	if (edit->failed)
		return;
	edit->failed = true;
	va_start(ap, format);
	vsnprintfrr(edit->v.problem, sizeof(edit->v.problem), format, ap);
	va_end(ap);
}

static void fail_as_libyang_says(struct edit *edit)
{
	const struct ly_err_item *error = ly_err_first(ly_native_ctx);

	edit_fail(edit, "%s", error ? error->msg : "Invalid value");
	ly_err_clean(ly_native_ctx, NULL);
}

void edit_begin(struct edit *edit, struct vty *vty)
{
	const struct lyd_node *root = tree_root(vty->candidate_config);

	*edit = (struct edit){ .vty = vty };
	ly_err_clean(ly_native_ctx, NULL);
	if (!*VTY_CURR_XPATH)
		edit_fail(edit, "Skipped, since its block was refused");
	else if (lyd_find_path(root, VTY_CURR_XPATH, 0, &edit->block))
		edit_fail(edit, "This block has been deleted meanwhile");
	else if (commits_each_line())
		load_claims(edit);
}

static const struct lysc_node *schema_at(struct edit *edit, const char *path)
{
	const struct lysc_node *schema;

	if (edit->failed)
		return NULL;
	schema = lys_find_path(NULL, edit->block->schema, path, 0);
	if (!schema)
		fail_as_libyang_says(edit);
	return schema;
}

static bool accepts(struct edit *edit, const struct lysc_node *leaf,
		    const char *text)
{
	if (!validate_text(&edit->v, leaf, text))
		edit->failed = true;
	else if (lyd_value_validate(ly_native_ctx, leaf, text, strlen(text),
				    NULL, NULL, NULL))
		fail_as_libyang_says(edit);
	return !edit->failed;
}

const char *edit_key(struct edit *edit, const char *path, const char *text)
{
	const struct lysc_node *leaf = schema_at(edit, path);

	return leaf && accepts(edit, leaf, text) ? text : "";
}

struct lyd_node *edit_find(const struct edit *edit, const char *path)
{
	struct lyd_node *node;

	if (edit->failed || lyd_find_path(edit->block, path, 0, &node))
		return NULL;
	return node;
}

static bool is_within(const struct lyd_node *node, const struct lyd_node *top)
{
	while (node && node != top)
		node = lyd_parent(node);
	return node != NULL;
}

void edit_remove(struct edit *edit, struct lyd_node *node)
{
	if (!node || edit->failed)
		return;
	if (is_within(node, edit->added)) {
		if (node == edit->added)
			edit->added = NULL;
		lyd_free_tree(node);
		return;
	}
	node->priv = lyd_parent(node);
	lyd_unlink_tree(node);
	ly_set_add(&edit->removed, node, true, NULL);
}

void edit_remove_all(struct edit *edit, const char *list)
{
	struct lyd_node *entry;

	while (!edit->failed && (entry = tree_child(edit->block, list)))
		edit_remove(edit, entry);
}

/* `pw-id` replaces `fec129`, and so on. */
static void remove_other_cases(struct edit *edit, const struct lyd_node *node)
{
	const struct lysc_node *own = node->schema->parent, *other;

	if (own->nodetype != LYS_CASE)
		return;
	LY_LIST_FOR(lysc_node_child(own->parent), other)
		if (other != own)
			edit_remove(edit,
				    tree_child(lyd_parent(node), other->name));
}

struct lyd_node *edit_set(struct edit *edit, const char *path,
			  const char *value)
{
	const struct lysc_node *schema = schema_at(edit, path);
	struct lyd_node *top, *node;

	if (!schema || (value && !accepts(edit, schema, value)))
		return NULL;
	node = edit_find(edit, path);
	if (node && schema->nodetype != LYS_LEAF)
		return node;
	edit_remove(edit, node);
	if (lyd_new_path2(edit->block, NULL, path, value,
			  value ? strlen(value) : 0, LYD_ANYDATA_STRING, 0,
			  &top, &node)) {
		fail_as_libyang_says(edit);
		return NULL;
	}
	if (!edit->added)
		edit->added = top;
	lyd_new_implicit_tree(top, LYD_IMPLICIT_NO_STATE, NULL);
	remove_other_cases(edit, node);
	return node;
}

void edit_unset(struct edit *edit, const char *path)
{
	struct lyd_node *node = edit_find(edit, path);
	const char *fallback = NULL;

	if (node && node->schema->nodetype == LYS_LEAF)
		fallback = yang_snode_get_default(node->schema);
	if (fallback)
		edit_set(edit, path, fallback);
	else
		edit_remove(edit, node);
}

/* The object, in the sense of validate.h, that holds the node. */
static struct lyd_node *object_of(struct lyd_node *node)
{
	while (lyd_parent(node) && lyd_parent(lyd_parent(node)))
		node = lyd_parent(node);
	if (node->schema->nodetype & (LYS_LIST | LYS_LEAFLIST))
		return node;
	return lyd_parent(node) ?: node;
}

static void undo(struct edit *edit)
{
	if (edit->v.claims)
		claims_release(edit->v.claims, edit->added);
	lyd_free_tree(edit->added);
	for (size_t i = 0; i < edit->removed.count; i++)
		lyd_insert_child(edit->removed.dnodes[i]->priv,
				 edit->removed.dnodes[i]);
}

static void keep(struct edit *edit)
{
	for (size_t i = 0; i < edit->removed.count; i++) {
		struct lyd_node *node = edit->removed.dnodes[i];

		if (edit->v.claims)
			claims_release(edit->v.claims, node);
		lyd_free_tree(node);
	}
}

/* Keeps the change if it is valid, and the claims in step either way. */
static void settle(struct edit *edit)
{
	struct validation again = { edit->v.claims };
	struct lyd_node *object = NULL;

	if (edit->added)
		object = object_of(edit->added);
	else if (edit->removed.count)
		object = object_of(edit->removed.dnodes[0]->priv);
	/* A neighbour goes with its last option, which needs no check. */
	if (!edit->v.claims ||
	    !is_within(object, tree_root(edit->vty->candidate_config)))
		object = NULL;

	if (object && !edit->failed)
		edit->failed = !validate_object(&edit->v, object);
	if (!edit->failed) {
		keep(edit);
		return;
	}
	if (object == edit->added)
		object = NULL;
	undo(edit);
	if (object)
		validate_object(&again, object);
}

static int commit(struct vty *vty)
{
	int result;

	/* libfrr would commit after each line of the daemon's own file. */
	if (vty->type == VTY_FILE)
		vty->pending_allowed = true;
	result = nb_cli_apply_changes(vty, NULL);
	/* Its list of waiting lines takes quadratic time and shows secrets. */
	if (vty->pending_cmds_buf) {
		vty->pending_cmds_buf[0] = '\0';
		vty->pending_cmds_bufpos = 0;
	}
	if (!vty->pending_commit)
		claims_free(&candidate_claims);
	return result;
}

int edit_end(struct edit *edit)
{
	struct vty *vty = edit->vty;

	settle(edit);
	ly_set_erase(&edit->removed, NULL);
	if (!edit->failed)
		return commit(vty);

	vty_out(vty, "%% %s\n", edit->v.problem);
	if (edit_in_file(vty))
		zlog_warn("Configuration line refused: %s", edit->v.problem);
	/* vtysh quotes the failed lines of a file, but not those that warn. */
	if (edit->secret && edit_in_file(vty) && vty->type != VTY_FILE)
		return CMD_WARNING;
	return CMD_WARNING_CONFIG_FAILED;
}

int edit_reset(struct vty *vty)
{
	struct lyd_node *root = tree_root(vty->candidate_config);

	while (lyd_child(root))
		lyd_free_tree(lyd_child(root));
	lyd_new_implicit_tree(root, LYD_IMPLICIT_NO_STATE, NULL);
	claims_free(&candidate_claims);
	return commit(vty);
}

void edit_finish(void)
{
	claims_free(&candidate_claims);
}
