// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reading the daemon's own file, and the end of one that vtysh sends. libfrr's
 * reader knows no byte-order mark and gives all bad lines the cause of the
 * last, so the file is read here, just before libfrr would.
 */
#include "pwsigd/northbound/config/file.h"

#include "pwsigd/compat/vty.h"
#include "pwsigd/northbound/config/edit.h"
#include "pwsigd/northbound/config/text.h"
#include "pwsigd/northbound/config/transaction.h"

#include "lib/buffer.h"
#include "lib/northbound_cli.h"

DEFINE_HOOK(config_loaded, (), ());

#define QUOTE_SIZE 200

static struct frr_daemon_info *daemon_info;
/* The file that was read here, if any, and libfrr's own name for it. */
static char file_path[PATH_MAX];
static const char *file_option;
static int (*libfrr_leave_configure)(struct vty *vty);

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
		result = command_config_read_one_line(vty, NULL, number, 0);
		said = buffer_getstr(vty->obuf);
		if (result != CMD_SUCCESS || *said)
			report(vty, number, result, said);
		XFREE(MTYPE_TMP, said);
		bad += result != CMD_SUCCESS;
		buffer_reset(vty->obuf);
		/* libfrr would keep 4 KiB for each. */
		while (vty->error && listcount(vty->error)) {
			void *entry = listnode_head(vty->error);

			listnode_delete(vty->error, entry);
			XFREE(MTYPE_TMP, entry);
		}
	}
	return bad;
}

/* NULL where libfrr would read none, as `vtysh -b` will send the lines. */
static const char *file_to_read(void)
{
	if (daemon_info->config_file)
		return daemon_info->config_file;
	return access(SYSCONFDIR INTEGRATE_DEFAULT_CONFIG, F_OK)
		       ? config_default
		       : NULL;
}

/* `write` saves to it, from whatever folder is then the current one. */
static void remember_path(const char *path)
{
	if (*path != '/' && getcwd(file_path, sizeof(file_path)))
		strlcat(file_path, "/", sizeof(file_path));
	strlcat(file_path, path, sizeof(file_path));
}

static int read_file(struct event_loop *loop)
{
	const char *path = file_to_read();
	FILE *file = path ? config_text_open(path) : NULL;
	unsigned int bad = 1;
	struct vty *vty;

	/* libfrr reports a file that cannot be opened, and tries its backup. */
	if (!file && (!path || errno != EILSEQ))
		return 0;
	remember_path(path);
	file_option = daemon_info->config_file;
	daemon_info->config_file = "/dev/null";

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
	return 0;
}

static int after_libfrr_has_read(struct event_loop *loop)
{
	if (*file_path) {
		daemon_info->config_file = file_option;
		host_config_set(file_path);
	}
	hook_call(config_loaded);
	return 0;
}

static void end_of_vtysh_file(void)
{
	edit_commit(NULL);
	hook_call(config_loaded);
}

/* Also reached if vtysh goes away in the middle of a file. */
static int leave_configure(struct vty *vty)
{
	if (edit_in_file(vty))
		edit_commit(vty);
	return libfrr_leave_configure(vty);
}

void config_file_init(struct frr_daemon_info *info)
{
	struct cmd_node *configure = vector_slot(cmdvec, CONFIG_NODE);

	daemon_info = info;
	libfrr_leave_configure = configure->node_exit;
	configure->node_exit = leave_configure;
	cmd_init_config_callbacks(NULL, end_of_vtysh_file);
	hook_register(frr_config_pre, read_file);
	hook_register(frr_config_post, after_libfrr_has_read);
}
