// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading the daemon's own file, and the end of one that vtysh sends. */
#include "pwsigd/northbound/config/file.h"

#include "pwsigd/compat/libfrr/commands.h"
#include "pwsigd/compat/libfrr/startup_file.h"
#include "pwsigd/compat/vty.h"
#include "pwsigd/northbound/config/edit.h"
#include "pwsigd/northbound/config/text.h"
#include "pwsigd/northbound/config/transaction.h"

#include "lib/buffer.h"
#include "lib/northbound_cli.h"

DEFINE_HOOK(config_loaded, (), ());

#define QUOTE_SIZE 200

static struct frr_daemon_info *daemon_info;
static const char *file_path;

static const char *cause_of(int result)
{
	switch (result) {
	case CMD_ERR_NO_MATCH:
		return "Unknown command, or a value out of range";
	case CMD_ERR_AMBIGUOUS:
		return "Ambiguous command";
	case CMD_ERR_INCOMPLETE:
		return "Incomplete command";
	default:
		return "The command failed";
	}
}

static void report(struct vty *vty, unsigned int number, int result, char *said)
{
	char *cause = said + strspn(said, "% ");
	char quote[QUOTE_SIZE], text[PATH_MAX + 2 * PROBLEM_SIZE];

	cause[strcspn(cause, "\n")] = '\0';
	snprintf(text, sizeof(text), "%s, line %u: %s: %s", file_path, number,
		 *cause ? cause : cause_of(result),
		 config_text_quote(vty->buf, quote, sizeof(quote)));
	zlog_err("%s", text);
	/* A dry run's log goes there already. */
	if (!daemon_info->dryrun)
		fprintf(stderr, "%s\n", text);
}

static bool line_is(const struct vty *vty, const char *text)
{
	return strmatch(vty->buf + strspn(vty->buf, " \t"), text);
}

/* They would leave configuration mode, and so lose the rest of the file. */
static bool is_needless(const struct vty *vty)
{
	return line_is(vty, "end\n") ||
	       (vty->node == CONFIG_NODE && line_is(vty, "exit\n"));
}

/* Such lines are many, and libfrr's matching is most of what a line costs. */
static bool closes_inner_block(const struct vty *vty)
{
	return (vty->node == PWSIG_XCONNECT_NODE ||
		vty->node == PWSIG_SEGMENT_NODE) &&
	       line_is(vty, "exit\n");
}

/* Returns how many were bad. */
static unsigned int run_lines(struct vty *vty, FILE *file)
{
	unsigned int number = 0, bad = 0;

	while (fgets(vty->buf, VTY_BUFSIZ, file)) {
		char *said;
		int result;

		number++;
		if (is_needless(vty))
			continue;
		if (closes_inner_block(vty)) {
			cmd_exit(vty);
			continue;
		}
		if (config_text_leaves_segment(vty->node, vty->buf))
			cmd_exit(vty);
		result = cli_run_file_line(vty);
		said = buffer_getstr(vty->obuf);
		if (result != CMD_SUCCESS || *said)
			report(vty, number, result, said);
		XFREE(MTYPE_TMP, said);
		bad += result != CMD_SUCCESS;
		buffer_reset(vty->obuf);
	}
	return bad;
}

static bool read_file(const char *path)
{
	FILE *file = config_text_open(path);
	unsigned int bad = 1;
	struct vty *vty;

	if (!file && errno != EILSEQ)
		return false;
	file_path = path;
	if (file) {
		vty = compat_buffered_vty();
		vty->type = VTY_FILE;
		vty->node = CONFIG_NODE;
		vty->config = true;
		vty->candidate_config = vty_shared_candidate_config;
		transaction_set_starting(true);
		bad = run_lines(vty, file);
		vty_close(vty);
		transaction_set_starting(false);
		fclose(file);
	} else {
		zlog_err("%s is not valid UTF-16; save it as UTF-8", file_path);
	}
	if (bad && daemon_info->dryrun)
		exit(1);
	return true;
}

static void announce_loaded(void)
{
	hook_call(config_loaded);
}

static void end_of_vtysh_file(void)
{
	edit_commit(NULL);
	announce_loaded();
}

/* Also reached if vtysh goes away in the middle of a file. */
static void leave_configure(struct vty *vty)
{
	if (edit_in_file(vty))
		edit_commit(vty);
}

void config_file_init(struct frr_daemon_info *info)
{
	daemon_info = info;
	cli_on_leaving_configure(leave_configure);
	cmd_init_config_callbacks(NULL, end_of_vtysh_file);
	startup_file_init(info, read_file, announce_loaded);
}
