// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Answers two forms of `show yang operational-data` in libfrr's place.
 *
 * A path with list keys is needed with FRR 8.4, which cannot follow one. The
 * whole state is needed with FRR 8.4 and 10, which ask for it one leaf at a
 * time, each by its path. Other requests go to libfrr's own command.
 */
#include "pwsigd/northbound/cli/cli.h"

#include "pwsigd/northbound/busy.h"
#include "pwsigd/northbound/state/state.h"

#include "lib/frrstr.h"

#define COMMAND "show yang operational-data "
/* The words of COMMAND, which the path follows. */
#define PATH_ARGUMENT 3

static const struct cmd_element *libfrr_command;

/* The running object in which the path starts, or NULL. */
static const struct lyd_node *object_at(const char *xpath)
{
	char start[XPATH_MAXLEN];
	struct lyd_node *node;

	snprintf(start, sizeof(start), "%.*s", (int)strcspn(xpath, "]") + 1,
		 xpath);
	if (lyd_find_path(tree_root(running_config), start, 0, &node))
		return NULL;
	while (lyd_parent(node) && lyd_parent(lyd_parent(node)))
		node = lyd_parent(node);
	return node;
}

/* A new tree with what the path selects, and the parents of that. */
static struct lyd_node *select_nodes(const struct lyd_node *tree,
				     const char *xpath)
{
	struct lyd_node *selection = NULL, *copy;
	struct ly_set *found = NULL;

	lyd_find_xpath(tree, xpath, &found);
	for (size_t i = 0; found && i < found->count; i++) {
		lyd_dup_single(found->dnodes[i], NULL,
			       LYD_DUP_RECURSIVE | LYD_DUP_WITH_PARENTS, &copy);
		while (lyd_parent(copy))
			copy = lyd_parent(copy);
		lyd_merge_tree(&selection, copy, LYD_MERGE_DESTRUCT);
	}
	ly_set_free(found, NULL);
	return selection;
}

static struct lyd_node *read_state(const char *xpath, bool with_config)
{
	const struct lyd_node *object = tree_root(running_config);
	struct lyd_node *copy, *selection;

	if (frrstr_startswith(xpath, PWSIG_XPATH "/state/"))
		with_config = false;
	else if (!(object = object_at(xpath)))
		return NULL;
	lyd_dup_single(object, NULL,
		       LYD_DUP_WITH_PARENTS |
			       (with_config ? LYD_DUP_RECURSIVE : 0),
		       &copy);
	state_fill(copy);
	selection = select_nodes(copy, xpath);
	lyd_free_all(copy);
	return selection;
}

static struct lyd_node *read_all_state(void)
{
	const struct lyd_node *running = tree_root(running_config), *object;
	struct lyd_node *root, *copy;

	lyd_dup_single(running, NULL, 0, &root);
	state_fill(root);
	LY_LIST_FOR(tree_first_object(running), object) {
		if (!tree_named(object, "xconnect") &&
		    !tree_named(object, "tunnel"))
			continue;
		lyd_dup_single(object, (struct lyd_node_inner *)root, 0, &copy);
		state_fill(copy);
		keep_sessions_alive();
	}
	return root;
}

static bool has_word(const char *word, int argc, struct cmd_token *argv[])
{
	int at = 0;

	return argv_find(argv, argc, word, &at);
}

/* libyang prints in small pieces. */
static ssize_t write_to_vty(void *vty, const void *text, size_t len)
{
	vty_out(vty, "%.*s", (int)len, (const char *)text);
	keep_sessions_alive();
	return len;
}

static int show_state(const struct cmd_element *self, struct vty *vty, int argc,
		      struct cmd_token *argv[])
{
	const char *xpath = argv[PATH_ARGUMENT]->arg;
	bool with_config = has_word("with-config", argc, argv);
	struct lyd_node *state;

	if (frrstr_startswith(xpath, PWSIG_XPATH "/") && strchr(xpath, '['))
		state = read_state(xpath, with_config);
	else if (strmatch(xpath, PWSIG_XPATH) && !with_config)
		state = read_all_state();
	else
		return libfrr_command->func(libfrr_command, vty, argc, argv);
	ly_err_clean(ly_native_ctx, NULL);
	if (!state) {
		vty_out(vty, "%% There is nothing at that path\n");
		return CMD_WARNING;
	}
	lyd_print_clb(write_to_vty, vty, state,
		      has_word("xml", argc, argv) ? LYD_XML : LYD_JSON, 0);
	lyd_free_all(state);
	return CMD_SUCCESS;
}

void cli_state_init(void)
{
	const struct cmd_node *enable = vector_slot(cmdvec, ENABLE_NODE);
	vector graph = enable->cmdgraph->nodes;
	static struct cmd_element command;

	libfrr_command = cli_find_command(ENABLE_NODE, COMMAND);
	if (!libfrr_command)
		return;
	command = *libfrr_command;
	command.func = show_state;
	/* uninstall_element() crashes on the loops in that command's graph. */
	for (size_t i = 0; i < vector_active(graph); i++) {
		struct graph_node *node = vector_slot(graph, i);

		if (node && node->data == libfrr_command)
			node->data = &command;
	}
}
