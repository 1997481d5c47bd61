// SPDX-License-Identifier: GPL-2.0-or-later
/* What vtysh does otherwise than FRR's when it reads a file. */

#include "pwsigd/northbound/config/text.h"
#include "vtysh/pwsig.h"

#include "lib/vty.h"

FILE *vtysh_pwsig_open_file(const char *path, const char *mode)
{
	return config_text_open(path);
}

bool vtysh_pwsig_supply_exit(struct vty *vty)
{
	if (!config_text_leaves_segment(vty->node, vty->buf))
		return false;
	vty->node = PWSIG_XCONNECT_NODE;
	return true;
}

int vtysh_pwsig_check_line(int daemon, struct vty *vty, int number, int result,
			   int *file_result)
{
	char quote[200];

	/* Lines that all daemons share are left to FRR. */
	if (daemon != VTYSH_PWSIGD || vty->node < (int)PWSIG_NODE ||
	    (result != CMD_WARNING && result != CMD_WARNING_CONFIG_FAILED))
		return result;
	fprintf(stderr, "line %d: refused by pwsigd: %s\n", number,
		config_text_quote(vty->buf, quote, sizeof(quote)));
	*file_result = CMD_WARNING_CONFIG_FAILED;
	/* pwsigd enters a block that it refuses, and vtysh must follow it. */
	return result == CMD_WARNING ? result : CMD_SUCCESS;
}
