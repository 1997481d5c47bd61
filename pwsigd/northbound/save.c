// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Runs `vtysh -c 'write memory'`. Only vtysh knows whether the configuration is
 * integrated, and can collect that of the other daemons. It asks this daemon
 * too, so the event loop must go on while it runs.
 */
#include "pwsigd/northbound/save.h"

#include "pwsigd/pwsigd.h"

#include <spawn.h>
#include <sys/wait.h>

/* vtysh waits for ever for a daemon that hangs. */
#define LIMIT_SECONDS 120

static const struct frr_daemon_info *daemon_info;
/* The vtysh of the build folder that the daemon runs from, or -1. */
static int built_vtysh = -1;

static struct save {
	/* 0 unless a save is under way. */
	pid_t vtysh;
	rpc_done_fn *done;
	void *arg;
	struct event *reader, *timer;
	char output[4096];
	size_t len;
} save;

/* This runs as root: the daemon's user may have no way into that folder. */
__attribute__((constructor)) static void open_built_vtysh(void)
{
	char path[PATH_MAX];

	if (!realpath("/proc/self/exe", path))
		return;
	*strrchr(path, '/') = '\0';
	strlcat(path, "/../vtysh/vtysh", sizeof(path));
	built_vtysh = open(path, O_PATH | O_CLOEXEC);
}

void save_init(const struct frr_daemon_info *daemon)
{
	daemon_info = daemon;
}

/* Returns an errno. The daemon's descriptors stay behind. */
static int spawn_vtysh(int output_fd)
{
	const char *environment[] = { "VTYSH_HISTFILE=/dev/null", NULL };
	const char *words[8] = { "vtysh", "-c", "write memory" };
	const char **word = words + 3, *path = PWSIGD_VTYSH;
	posix_spawn_file_actions_t actions;
	int error;

	if (daemon_info->pathspace) {
		*word++ = "-N";
		*word++ = daemon_info->pathspace;
	}
	if (daemon_info->vty_sock_path) {
		*word++ = "--vty_socket";
		*word++ = daemon_info->vty_sock_path;
	}
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, output_fd, STDOUT_FILENO);
	posix_spawn_file_actions_adddup2(&actions, output_fd, STDERR_FILENO);
	posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null",
					 O_RDONLY, 0);
	if (built_vtysh >= 0) {
		posix_spawn_file_actions_adddup2(&actions, built_vtysh, 3);
		path = "/proc/self/fd/3";
	}
	posix_spawn_file_actions_addclosefrom_np(&actions,
						 built_vtysh >= 0 ? 4 : 3);
	error = posix_spawn(&save.vtysh, path, &actions, NULL, (char **)words,
			    (char **)environment);
	posix_spawn_file_actions_destroy(&actions);
	return error;
}

static void conclude(const char *problem)
{
	char message[sizeof(save.output) + 64];

	event_cancel(&save.timer);
	save.vtysh = 0;
	if (!problem) {
		zlog_info("Saved the configuration for a management client");
	} else {
		snprintf(message, sizeof(message),
			 "Cannot save the configuration: %s", problem);
		zlog_warn("%s", message);
	}
	if (save.done)
		save.done(save.arg, problem ? NB_ERR : NB_OK,
			  problem ? message : NULL);
}

/*
 * NULL after a success. With a file for each daemon, vtysh's status is only
 * that of the last daemon, so its output has to be read as well.
 */
static const char *problem_of(int status, char *output)
{
	const char *line, *last = "vtysh failed";

	if (!save.timer)
		return "vtysh took too long; one of FRR's daemons may hang";
	while ((line = strtok_r(output, "\r\n", &output))) {
		if (*line == '%' || !strncmp(line, "Can't", strlen("Can't")))
			return line + strspn(line, "% ");
		last = line;
	}
	return status ? last : NULL;
}

static void on_output(struct event *event)
{
	int fd = EVENT_FD(event), status = -1;
	char piece[512];
	ssize_t len = read(fd, piece, sizeof(piece));

	if (len > 0) {
		len = MIN((size_t)len, sizeof(save.output) - 1 - save.len);
		memcpy(save.output + save.len, piece, len);
		save.len += len;
		event_add_read(master, on_output, NULL, fd, &save.reader);
		return;
	}
	/* The pipe ends when vtysh exits, so this does not wait. */
	close(fd);
	waitpid(save.vtysh, &status, 0);
	conclude(problem_of(status, save.output));
}

static void on_timeout(struct event *event)
{
	kill(save.vtysh, SIGKILL);
}

bool save_start(rpc_done_fn *done, void *arg)
{
	int ends[2], error;

	if (save.vtysh || rpc_commit_is_unconfirmed()) {
		done(arg, NB_ERR_LOCKED,
		     save.vtysh
			     ? "Another client is saving the configuration"
			     : "A commit waits to be confirmed, and saving would make it permanent");
		return false;
	}
	save = (struct save){ .done = done, .arg = arg };
	error = pipe2(ends, O_CLOEXEC) ? errno : 0;
	if (!error) {
		error = spawn_vtysh(ends[1]);
		close(ends[1]);
		if (error)
			close(ends[0]);
	}
	if (error) {
		snprintf(save.output, sizeof(save.output),
			 "cannot run vtysh: %s", safe_strerror(error));
		conclude(save.output);
		return false;
	}
	event_add_read(master, on_output, NULL, ends[0], &save.reader);
	event_add_timer(master, on_timeout, NULL, LIMIT_SECONDS, &save.timer);
	return true;
}

void save_detach(void)
{
	save.done = NULL;
}

bool save_is_under_way(void)
{
	return save.vtysh;
}
