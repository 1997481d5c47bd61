// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/compat/libfrr/startup_file.h"

#include "lib/command.h"

static struct frr_daemon_info *daemon_info;
static bool (*read_file)(const char *path);
static void (*after_reading)(void);
/* The file that was read, if any, and libfrr's own name for it. */
static char file_path[PATH_MAX];
static const char *file_option;

/* NULL where libfrr would read none, as `vtysh -b` will send the lines. */
static const char *file_to_read(void)
{
	if (daemon_info->config_file)
		return daemon_info->config_file;
	return access(SYSCONFDIR INTEGRATE_DEFAULT_CONFIG, F_OK)
		       ? config_default
		       : NULL;
}

static int before_libfrr_reads(struct event_loop *loop)
{
	const char *path = file_to_read();

	if (!path)
		return 0;
	/* `write` saves to it, from whatever folder is then the current one. */
	if (*path != '/' && getcwd(file_path, sizeof(file_path)))
		strlcat(file_path, "/", sizeof(file_path));
	strlcat(file_path, path, sizeof(file_path));
	file_option = daemon_info->config_file;
	if (read_file(file_path))
		daemon_info->config_file = "/dev/null";
	else
		*file_path = '\0';
	return 0;
}

static int after_libfrr_has_read(struct event_loop *loop)
{
	if (*file_path) {
		daemon_info->config_file = file_option;
		host_config_set(file_path);
	}
	after_reading();
	return 0;
}

void startup_file_init(struct frr_daemon_info *daemon,
		       bool (*read)(const char *path), void (*done)(void))
{
	daemon_info = daemon;
	read_file = read;
	after_reading = done;
	hook_register(frr_config_pre, before_libfrr_reads);
	hook_register(frr_config_post, after_libfrr_has_read);
}
