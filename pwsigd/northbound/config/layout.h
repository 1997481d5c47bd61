// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the indentation of a file says about its blocks. libfrr ignores it, and
 * so would give the lines of a misspelt block to the block before. The daemon
 * and vtysh both call these for each line, with the mode that it would run in.
 */
#ifndef PWSIGD_NORTHBOUND_CONFIG_LAYOUT_H
#define PWSIGD_NORTHBOUND_CONFIG_LAYOUT_H

#include "pwsigd/northbound/config/text.h"

enum layout_step {
	LAYOUT_RUN,
	/* Leave the current mode, and then run the line. */
	LAYOUT_EXIT_FIRST,
	/* An `exit` that would close `pwsig` too early. */
	LAYOUT_IGNORE,
	/* It is indented under a line that was not understood. */
	LAYOUT_SKIP,
};

#define SKIPPED_WITH_BLOCK "Skipped, since its block was refused"

enum layout_step layout_before_line(enum node_type node, const char *line);
/* With the line's CMD_* result. Returns whether it matched a command. */
bool layout_after_line(enum node_type node, const char *line, int result);

/*
 * The part of layout_before_line() that holds for typed lines too. True for a
 * `tunnel` that would be taken for a segment's line, since `exit` is missing,
 * although its indentation shows that it opens a block.
 */
bool layout_leaves_segment(enum node_type node, const char *line);

#endif
