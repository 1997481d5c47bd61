// SPDX-License-Identifier: GPL-2.0-or-later
/* What libfrr's command line has no interface for, in FRR 8.4 to 10.3. */
#ifndef PWSIGD_COMPAT_LIBFRR_COMMANDS_H
#define PWSIGD_COMPAT_LIBFRR_COMMANDS_H

#include "pwsigd/compat.h"

#include "lib/command.h"

/* Runs before each typed line. libfrr declares this hook in no header. */
DECLARE_HOOK(cmd_execute,
	     (struct vty * vty, const char *line, char **rewritten),
	     (vty, line, rewritten));

/*
 * libfrr's own commands are static, so one that is to be replaced has to be
 * looked up. Returns the mode's first command whose syntax starts so, or NULL.
 */
const struct cmd_element *cli_find_command(enum node_type mode,
					   const char *start);

/* Runs vty->buf as a file's line. libfrr would keep 4 KiB of each bad one. */
int cli_run_file_line(struct vty *vty);

/*
 * libfrr has no hook for a client that leaves configuration mode, which is also
 * the only sign of one that has gone away in the middle of a file.
 */
void cli_on_leaving_configure(void (*leaving)(struct vty *vty));

/*
 * Before each command, libfrr copies the whole running configuration into its
 * shared candidate if that is out of date. For a daemon that does not use it.
 */
void cli_disable_shared_candidate(void);

#endif
