// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/compat/libfrr/commands.h"

#include "lib/northbound_cli.h"

static int (*libfrr_node_exit)(struct vty *vty);
static void (*on_leaving)(struct vty *vty);

const struct cmd_element *cli_find_command(enum node_type mode,
					   const char *start)
{
	const struct cmd_node *node = vector_slot(cmdvec, mode);

	for (size_t i = 0; i < vector_active(node->cmd_vector); i++) {
		const struct cmd_element *cmd =
			vector_slot(node->cmd_vector, i);

		if (cmd && !strncmp(cmd->string, start, strlen(start)))
			return cmd;
	}
	return NULL;
}

int cli_run_file_line(struct vty *vty)
{
	int result = command_config_read_one_line(vty, NULL, 0, 0);
	void *error = vty->error ? listnode_head(vty->error) : NULL;

	if (error)
		listnode_delete(vty->error, error);
	XFREE(MTYPE_TMP, error);
	return result;
}

static int leave_configure(struct vty *vty)
{
	on_leaving(vty);
	return libfrr_node_exit(vty);
}

void cli_on_leaving_configure(void (*leaving)(struct vty *vty))
{
	struct cmd_node *configure = vector_slot(cmdvec, CONFIG_NODE);

	on_leaving = leaving;
	libfrr_node_exit = configure->node_exit;
	configure->node_exit = leave_configure;
}

void cli_disable_shared_candidate(void)
{
	vty_shared_candidate_config->version = UINT32_MAX;
}
