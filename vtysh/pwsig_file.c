// SPDX-License-Identifier: GPL-2.0-or-later
/* What vtysh does otherwise than FRR's when it reads a file. */

#include "pwsigd/northbound/config/text.h"
#include "vtysh/pwsig.h"

#include "lib/vty.h"

FILE *vtysh_pwsig_open_file(const char *path, const char *mode)
{
	return config_text_open(path);
}

bool vtysh_pwsig_follow_line(struct vty *vty, const char *line)
{
	static bool after_tunnel_line;
	bool leaves = config_text_leaves_segment(vty->node, line);

	if (config_text_is_blank(line))
		return false;
	if (leaves)
		vty->node = PWSIG_XCONNECT_NODE;
	/* pwsigd comes to the same conclusion by itself. */
	if (after_tunnel_line && config_text_describes_tunnel(line))
		vty->node = PWSIG_TUNNEL_NODE;
	after_tunnel_line = vty->node == PWSIG_SEGMENT_NODE &&
			    config_text_may_open_tunnel(line);
	return leaves;
}

int vtysh_pwsig_check_line(int daemon, struct vty *vty, int number, int result,
			   int *file_result)
{
	char quote[200];

	/* Lines that all daemons share are left to FRR. */
	if (daemon != VTYSH_PWSIGD || !is_pwsig_node(vty->node) ||
	    (result != CMD_WARNING && result != CMD_WARNING_CONFIG_FAILED))
		return result;
	fprintf(stderr, "line %d: refused by pwsigd: %s\n", number,
		config_text_quote(vty->buf, quote, sizeof(quote)));
	*file_result = CMD_WARNING_CONFIG_FAILED;
	/* pwsigd enters a block that it refuses, and vtysh must follow it. */
	return result == CMD_WARNING ? result : CMD_SUCCESS;
}
