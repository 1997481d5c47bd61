// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading the daemon's own file, and following one that vtysh sends. */
#include "pwsigd/northbound/config/file.h"

#include "pwsigd/compat/libfrr/commands.h"
#include "pwsigd/compat/libfrr/startup_file.h"
#include "pwsigd/northbound/config/line_reader.h"
#include "pwsigd/northbound/config/text.h"

DEFINE_HOOK(config_loaded, (), ());

static bool only_checking;
static const char *file_path;
static FILE *opened_for_check;

void config_open_for_check(const char *path)
{
	opened_for_check = path ? config_text_open(path) : NULL;
}

static void report(const char *text)
{
	/* `vtysh -C` hands over a copy, whose name would mean nothing. */
	bool named = !strmatch(file_path, "/dev/stdin");

	if (!only_checking)
		zlog_err("%s, %s", file_path, text);
	fprintf(stderr, "%s%s%s\n", named ? file_path : "", named ? ", " : "",
		text);
}

static void check_lines(struct line_reader *reader)
{
	reader->shared_file =
		!strmatch(strrchr(file_path, '/'), "/pwsigd.conf");
	reader->all_or_nothing = true;
	edit_set_file_policy(CONFLICTS_REFUSED);
	if (line_reader_check_size(reader))
		while (line_reader_step(reader))
			;
	edit_discard();
	if (reader->foreign_lines)
		printf("%u lines are not pwsigd's; `vtysh -C` checks those too\n",
		       reader->foreign_lines);
}

static void load_lines(struct line_reader *reader)
{
	edit_set_file_policy(conflict_policy_for_file());
	while (line_reader_step(reader))
		;
	edit_commit();
}

static bool read_file(const char *path)
{
	struct line_reader reader = { opened_for_check
					      ?: config_text_open(path),
				      report };

	/* libfrr reports it, but would let the check pass. */
	if (!reader.file && errno != EILSEQ && !only_checking)
		return false;
	file_path = path;
	if (reader.file) {
		line_reader_begin(&reader);
		(only_checking ? check_lines : load_lines)(&reader);
		line_reader_end(&reader);
	} else {
		report(errno == EILSEQ ? "not valid UTF-16; save it as UTF-8"
				       : safe_strerror(errno));
		reader.bad_lines++;
	}
	if (reader.bad_lines && only_checking)
		exit(1);
	return true;
}

void config_announce_loaded(void)
{
	hook_call(config_loaded);
}

static void start_of_vtysh_file(void)
{
	edit_set_file_policy(conflict_policy_for_file());
}

static void end_of_vtysh_file(void)
{
	edit_commit();
	config_announce_loaded();
}

/*
 * vtysh may have gone away in the middle of a file. FRR 8's also leaves
 * configuration mode after each block, and then comes back at once.
 */
static void leave_configure(struct vty *vty)
{
	if (vty->pending_allowed)
		edit_commit_soon();
}

/* Other daemons' lines may take long, and the file is still one transaction. */
static int notice_return(struct vty *vty, const char *line, char **unused)
{
	if (vty->pending_allowed && config_text_has_keyword(line, "configure"))
		edit_cancel_commit();
	return 0;
}

void config_file_init(struct frr_daemon_info *info)
{
	only_checking = info->dryrun;
	cli_on_leaving_configure(leave_configure);
	hook_register(cmd_execute, notice_return);
	cmd_init_config_callbacks(start_of_vtysh_file, end_of_vtysh_file);
	startup_file_init(info, read_file, config_announce_loaded);
}
