// SPDX-License-Identifier: GPL-2.0-or-later
/* The socket file of a stream attachment. */
#ifndef PWSIGD_ENDS_PLE_LISTENER_H
#define PWSIGD_ENDS_PLE_LISTENER_H

#include "pwsigd/xconnect/reason.h"

struct listener {
	/* -1 while it is closed. */
	int fd;
	/* These show whether another file has replaced ours. */
	dev_t device;
	ino_t inode;
};

/* Replaces a socket that nobody listens on, and no other file. */
bool listener_open(struct listener *l, const char *path, struct cause *why);
/* It is open, and `path` still leads to it. */
bool listener_is_reachable(const struct listener *l, const char *path);
void listener_close(struct listener *l, const char *path);

#endif
