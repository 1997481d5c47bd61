// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ple/listener.h"

#include "pwsigd/kernel/descriptors.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/wire/octets.h"

#include <sys/un.h>

/* Read and write for FRR's user and group, and nothing for others. */
#define SOCKET_UMASK 0117
#define WAITING_PROGRAMS_MAX 16

static int new_socket(void)
{
	return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

/* Returns what is in the way, or NULL if nothing is. */
static const char *clear_the_way(const struct sockaddr_un *address)
{
	struct stat file;
	int probe, error = 0;

	if (lstat(address->sun_path, &file))
		return NULL;
	if (!S_ISSOCK(file.st_mode))
		return "it exists and is not a socket";
	probe = new_socket();
	if (probe < 0)
		return safe_strerror(errno);
	if (connect(probe, (const struct sockaddr *)address, sizeof(*address)))
		error = errno;
	close(probe);
	if (!error || error == EAGAIN || error == EPROTOTYPE)
		return "another program is listening there";
	if (error != ECONNREFUSED)
		return safe_strerror(error);
	return unlink(address->sun_path) ? safe_strerror(errno) : NULL;
}

static const char *bind_and_listen(struct listener *l,
				   const struct sockaddr_un *address)
{
	struct stat file;
	mode_t mask;
	int failed;

	l->fd = descriptor_within_budget(new_socket());
	if (l->fd < 0)
		return descriptor_strerror(errno);
	mask = umask(SOCKET_UMASK);
	failed =
		bind(l->fd, (const struct sockaddr *)address, sizeof(*address));
	umask(mask);
	if (failed || lstat(address->sun_path, &file))
		return safe_strerror(errno);
	l->device = file.st_dev;
	l->inode = file.st_ino;
	/* A set-group-ID folder would have given it another group. */
	if (lchown(address->sun_path, (uid_t)-1, getegid()) ||
	    listen(l->fd, WAITING_PROGRAMS_MAX))
		return safe_strerror(errno);
	return NULL;
}

bool listener_open(struct listener *l, const char *path, struct cause *why)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	char name[2 * sizeof(address.sun_path)];
	const char *problem;

	*l = (struct listener){ .fd = -1 };
	strlcpy(address.sun_path, path, sizeof(address.sun_path));
	problem = clear_the_way(&address) ?: bind_and_listen(l, &address);
	if (!problem)
		return true;
	cause_add(why, REASON_IWF_FAILED, "cannot listen on %s: %s",
		  printable(SPAN(path, strlen(path)), name, sizeof(name)),
		  problem);
	listener_close(l, path);
	return false;
}

bool listener_is_reachable(const struct listener *l, const char *path)
{
	struct stat file;

	return l->fd >= 0 && !lstat(path, &file) && file.st_dev == l->device &&
	       file.st_ino == l->inode;
}

void listener_close(struct listener *l, const char *path)
{
	if (listener_is_reachable(l, path))
		unlink(path);
	if (l->fd >= 0)
		close(l->fd);
	l->fd = -1;
}
