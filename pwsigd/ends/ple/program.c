// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ple/program.h"

/* A read of this much suggests that the writer was waiting for room. */
#define LARGE_READ 65536
/* Lets the packets have their turn, however much there is to write. */
#define WRITES_MAX 32

void program_close(struct program *p)
{
	if (p->fd >= 0)
		close(p->fd);
	if (p->listener >= 0)
		close(p->listener);
}

struct pollfd program_poll(const struct program *p, uint64_t now)
{
	if (p->fd < 0)
		return (struct pollfd){
			.fd = now < p->accept_after ? -1 : p->listener,
			.events = POLLIN,
		};
	return (struct pollfd){
		.fd = p->hung_up ? -1 : p->fd,
		.events = (p->wants_read ? POLLIN : 0) |
			  (p->wants_write ? POLLOUT : 0),
	};
}

static void admit(struct program *p, struct backlog *backlog, uint64_t now)
{
	int fd = accept4(p->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

	*p = (struct program){ .listener = p->listener, .fd = fd };
	if (fd >= 0)
		backlog_reset(backlog, true);
	else if (errno != EAGAIN)
		p->accept_after = now + SECOND;
}

static void read_from(struct program *p, struct sender *sender)
{
	uint8_t *where;
	size_t room = sender_room(sender, &where);
	ssize_t len;

	p->wants_read = false;
	if (!room || p->finished)
		return;
	len = recv(p->fd, where, room, 0);
	if (len > 0) {
		sender_fill(sender, len);
		p->wants_read =
			len >= LARGE_READ && sender->fill < sender->size;
	} else if (!len || (errno != EAGAIN && errno != EINTR)) {
		sender_pad(sender);
		p->finished = true;
	}
}

static void write_to(struct program *p, struct backlog *backlog)
{
	struct span next = backlog_peek(backlog);

	for (size_t i = 0; next.len && i < WRITES_MAX; i++) {
		ssize_t len = send(p->fd, next.data, next.len, MSG_NOSIGNAL);

		if (len < 0 && (errno == EAGAIN || errno == EINTR))
			break;
		if (len < 0)
			backlog_reset(backlog, false);
		else
			backlog_consume(backlog, len);
		next = backlog_peek(backlog);
	}
	p->wants_write = next.len != 0;
}

void program_serve(struct program *p, const struct pollfd *polled,
		   struct sender *sender, struct backlog *backlog, uint64_t now)
{
	if (p->fd >= 0 && polled->revents & (POLLHUP | POLLERR))
		p->hung_up = true;
	else if (p->fd < 0 && polled->revents)
		admit(p, backlog, now);
	if (p->fd < 0)
		return;

	read_from(p, sender);
	write_to(p, backlog);
	if (p->hung_up && p->finished) {
		close(p->fd);
		p->fd = -1;
		backlog_reset(backlog, false);
	}
}
