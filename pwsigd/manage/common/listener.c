// SPDX-License-Identifier: GPL-2.0-or-later
/* Accepts the clients of a management module. */
#include "pwsigd/manage/common/listener.h"

#include <sys/stat.h>

#define BACKLOG 64

static void on_readable(struct event *event);

static void watch(struct event *event)
{
	struct listener *listener = EVENT_ARG(event);

	listener_start(listener, listener->fd);
}

static void on_readable(struct event *event)
{
	struct listener *listener = EVENT_ARG(event);
	int fd =
		accept4(listener->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

	/* The connection stays queued, and would make the loop spin. */
	if (fd < 0 && (errno == EMFILE || errno == ENFILE)) {
		event_add_timer(master, watch, listener, 1, &listener->event);
		return;
	}
	watch(event);
	if (fd >= 0)
		listener->accepted(fd);
}

void listener_start(struct listener *listener, int fd)
{
	listener->fd = fd;
	event_add_read(master, on_readable, listener, fd, &listener->event);
}

/* Nobody can connect before listen(), so the rights are set in time. */
static bool bind_for_vty_group(int fd, const struct sockaddr_un *local)
{
	const char *path = local->sun_path;
	struct zprivs_ids_t ids;
	struct stat old;

	zprivs_get_ids(&ids);
	if (!lstat(path, &old) && S_ISSOCK(old.st_mode))
		unlink(path);
	return !bind(fd, (const struct sockaddr *)local, sizeof(*local)) &&
	       !chown(path, -1, ids.gid_vty) && !chmod(path, 0660) &&
	       !listen(fd, BACKLOG);
}

bool listener_start_local(struct listener *listener, const char *path)
{
	struct sockaddr_un local = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	bool relative = *path != '/';
	size_t len = snprintf(local.sun_path, sizeof(local.sun_path), "%s%s%s",
			      relative ? frr_socket_folder : "",
			      relative ? "/" : "", path);

	if (len >= sizeof(local.sun_path))
		errno = ENAMETOOLONG;
	else if (fd >= 0 && bind_for_vty_group(fd, &local)) {
		listener->local = local;
		listener_start(listener, fd);
		return true;
	}
	zlog_err("Cannot listen on %s: %s", local.sun_path,
		 safe_strerror(errno));
	if (fd >= 0)
		close(fd);
	return false;
}

void listener_stop(struct listener *listener)
{
	if (!listener->event)
		return;
	event_cancel(&listener->event);
	close(listener->fd);
	if (*listener->local.sun_path)
		unlink(listener->local.sun_path);
}
