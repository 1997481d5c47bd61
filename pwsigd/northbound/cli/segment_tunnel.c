// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A segment's `tunnel` line. `tunnel NAME` also opens a tunnel's block, and
 * tools such as Ansible send neither `exit` nor indentation, so only the next
 * line tells which was meant. Until it comes, the binding is not committed.
 */
#include "pwsigd/northbound/cli/cli.h"

#include "pwsigd/northbound/config/text.h"
#include "pwsigd/xconnect/tunnel.h"

#include "pwsigd/northbound/cli/segment_tunnel_clippy.c"

/* The ambiguous line, and the binding that it replaced. */
static struct {
	struct vty *vty;
	/* With room to show that a name is too long. */
	char name[NAME_SIZE + 1];
	char old_name[NAME_SIZE], old_mode[NAME_SIZE];
} last;

/* clang-format off */
DEFPY_YANG(segment_tunnel, segment_tunnel_cmd,
	"[no] tunnel ![TUNNEL$name [<strict|co-routed>$mode]]",
	NO_STR
	"Send on a tunnel; with a mode, the binding is signalled\n"
	"Name of the tunnel\n"
	"The peer must use the same tunnel\n"
	"The peer must use a tunnel on the same route\n")
/* clang-format on */
{
	const struct lyd_node *old;
	struct edit edit;

	edit_begin(&edit, vty);
	old = edit_find(&edit, "tunnel");
	if (no && name && !tree_is(old, "name", name) &&
	    (old || tunnel_find(name)))
		edit_fail(
			&edit,
			"This segment does not use that tunnel; to delete the tunnel, leave the cross-connect first");
	if (!no && !mode) {
		last.vty = vty;
		strlcpy(last.name, name, sizeof(last.name));
		strlcpy(last.old_name, tree_text(old, "name"), NAME_SIZE);
		strlcpy(last.old_mode, tree_text(old, "mode"), NAME_SIZE);
		edit.postponed = true;
	}
	cli_edit_line(&edit, "tunnel", argc, argv);
	return edit_end(&edit);
}

static void keep_binding(struct vty *vty)
{
	last.vty = NULL;
	if (!edit_in_file(vty))
		edit_commit();
}

static void open_block_instead(struct vty *vty)
{
	struct edit edit;

	last.vty = NULL;
	edit_begin(&edit, vty);
	edit_unset(&edit, "tunnel");
	if (*last.old_name)
		edit_set(&edit, "tunnel/name", last.old_name);
	if (*last.old_mode)
		edit_set(&edit, "tunnel/mode", last.old_mode);
	edit_end(&edit);
	while (vty->node != PWSIG_NODE)
		cmd_exit(vty);
	cli_enter(vty, "tunnel", last.name, PWSIG_TUNNEL_NODE);
}

void cli_resolve_tunnel_line(struct vty *vty, const char *next_line)
{
	if (vty != last.vty || config_text_is_blank(next_line))
		return;
	if (config_text_describes_tunnel(next_line))
		open_block_instead(vty);
	else
		keep_binding(vty);
}

static int before_typed_line(struct vty *vty, const char *line, char **unused)
{
	cli_resolve_tunnel_line(vty, line);
	return 0;
}

static int leave_segment(struct vty *vty)
{
	if (vty == last.vty)
		keep_binding(vty);
	return 1;
}

void cli_segment_tunnel_init(void)
{
	struct cmd_node *segment = vector_slot(cmdvec, PWSIG_SEGMENT_NODE);

	segment->node_exit = leave_segment;
	hook_register(cmd_execute, before_typed_line);
	install_element(PWSIG_SEGMENT_NODE, &segment_tunnel_cmd);
}
