// SPDX-License-Identifier: GPL-2.0-or-later
/* Runs the lines of a file: at start-up, for a check and for a reload alike. */
#ifndef PWSIGD_NORTHBOUND_CONFIG_LINE_READER_H
#define PWSIGD_NORTHBOUND_CONFIG_LINE_READER_H

#include "pwsigd/northbound/config/edit.h"

struct line_reader {
	/* As config_text_open() returns it. */
	FILE *file;
	/* Gets one line of text for each complaint. */
	void (*report)(const char *text);
	/* One bad line spoils the file, so after many the rest is not read. */
	bool all_or_nothing;
	/* Lines outside the `pwsig` block may be other daemons'. */
	bool shared_file;

	struct vty *vty;
	unsigned int line_number, bad_lines, foreign_lines;
	unsigned int complaints;
	bool block_is_indented;
};

void line_reader_begin(struct line_reader *reader);
/* Reports a file with too many cross-connects, before any line is parsed. */
bool line_reader_check_size(struct line_reader *reader);
/* Adds the next line to the pending change. False at the end of the file. */
bool line_reader_step(struct line_reader *reader);
/* Closes the file. The pending change must have been committed or dropped. */
void line_reader_end(struct line_reader *reader);

#endif
