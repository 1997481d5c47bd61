// SPDX-License-Identifier: GPL-2.0-or-later
/* The side that faces the customer: the one program on the stream socket. */
#ifndef PWSIGD_ENDS_PLE_PROGRAM_H
#define PWSIGD_ENDS_PLE_PROGRAM_H

#include "pwsigd/ends/ple/backlog.h"
#include "pwsigd/ends/ple/sender.h"

#include <poll.h>

struct program {
	/* Each is -1 while there is none. */
	int listener, fd;
	/* All that it will write has been read. */
	bool finished;
	/* It has closed the socket, perhaps with octets still in it. */
	bool hung_up;
	/* accept() failed, and is not worth trying again before this time. */
	uint64_t accept_after;
	/* The socket's buffer limits the rate, so poll it between batches. */
	bool wants_read, wants_write;
};

void program_close(struct program *p);

/* What to wait for; program_serve() takes the outcome. */
struct pollfd program_poll(const struct program *p, uint64_t now);
void program_serve(struct program *p, const struct pollfd *polled,
		   struct sender *sender, struct backlog *backlog,
		   uint64_t now);

#endif
