// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * pwsigd-netconf: the program that sshd runs, as the user who logged in, for
 * the netconf subsystem (RFC 6242). It joins its standard input and output to
 * the daemon's socket, whose rights decide who gets in.
 */
#include "pwsigd/compat/manage.h"

#include <err.h>
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "pwsigd/manage/netconf/socket_path.h"

static int daemon_fd;

static bool write_all(int fd, const char *data, ssize_t len)
{
	while (len > 0) {
		ssize_t written = write(fd, data, len);

		if (written < 0)
			return false;
		data += written;
		len -= written;
	}
	return true;
}

/* False at the end of either side. */
static bool pass_on(int from, int to)
{
	char buffer[1 << 16];
	ssize_t len = read(from, buffer, sizeof(buffer));

	return len > 0 && write_all(to, buffer, len);
}

/* A client that has no more to say still gets its replies. */
static void *pass_requests(void *unused)
{
	while (pass_on(STDIN_FILENO, daemon_fd))
		;
	shutdown(daemon_fd, SHUT_WR);
	return NULL;
}

static void pass_replies(void)
{
	/* The second only reports that sshd has gone. */
	struct pollfd fds[] = { { daemon_fd, POLLIN }, { STDOUT_FILENO } };

	while (poll(fds, 2, -1) > 0 && !fds[1].revents &&
	       pass_on(daemon_fd, STDOUT_FILENO))
		;
}

static void connect_to(const char *pathspace)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	char *path = address.sun_path;
	size_t len = snprintf(path, sizeof(address.sun_path),
			      FRR_SOCKET_FOLDER_FORMAT "/" NETCONF_SOCKET,
			      *pathspace ? "/" : "", pathspace);

	if (len >= sizeof(address.sun_path))
		errx(2, "the path space is too long");
	daemon_fd = socket(AF_UNIX, SOCK_STREAM, 0);
	if (!connect(daemon_fd, (struct sockaddr *)&address, sizeof(address)))
		return;
	if (errno == EACCES)
		errx(1, "access denied: the user is not in FRR's vty group");
	err(1, "pwsigd does not run with -M netconf: %s", path);
}

int main(int argc, char **argv)
{
	bool has_pathspace = argc == 3 && !strcmp(argv[1], "-N");
	pthread_t thread;

	if (argc > 1 && !has_pathspace)
		errx(2, "usage: pwsigd-netconf [-N PATHSPACE]");
	signal(SIGPIPE, SIG_IGN);
	connect_to(has_pathspace ? argv[2] : "");
	errno = pthread_create(&thread, NULL, pass_requests, NULL);
	if (errno)
		err(1, "cannot start a thread");
	pass_replies();
	return 0;
}
