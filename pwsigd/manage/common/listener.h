// SPDX-License-Identifier: GPL-2.0-or-later
/* A listening socket on the event loop. */
#ifndef PWSIGD_MANAGE_COMMON_LISTENER_H
#define PWSIGD_MANAGE_COMMON_LISTENER_H

#include "pwsigd/compat/manage.h"

#include <sys/un.h>

struct listener {
	/* Takes over a new connection, which does not block. */
	void (*accepted)(int fd);

	int fd;
	struct sockaddr_un local;
	struct event *event;
};

/* Takes over a socket that listens already. */
void listener_start(struct listener *listener, int fd);
/*
 * Listens on a Unix socket that only the vty group may use. A relative `path`
 * is beside the vty sockets. Logs a failure.
 */
bool listener_start_local(struct listener *listener, const char *path);
void listener_stop(struct listener *listener);

#endif
