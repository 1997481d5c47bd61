// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/oam/stream.h"

#include "pwsigd/pwsigd.h"

#include "lib/buffer.h"
#include "lib/command.h"
#include "lib/network.h"
#include "lib/printfrr.h"

DEFINE_MTYPE_STATIC(PWSIGD, STREAM_OUT, "Streamed command");

/* A stream that nobody reads outlasts its command. */
#define STREAMS_MAX 64

PREDECL_DLIST(streams);

struct stream_out {
	int fd;
	struct buffer *unwritten;
	struct event *reader, *writer;
	void (*interrupted)(void *arg);
	void *arg;
	bool closed;
	struct streams_item item;
};

DECLARE_DLIST(streams, struct stream_out, item);

static struct streams_head streams = INIT_DLIST(streams);

static void stream_out_free(struct stream_out *out)
{
	streams_del(&streams, out);
	event_cancel(&out->reader);
	event_cancel(&out->writer);
	buffer_free(out->unwritten);
	close(out->fd);
	XFREE(MTYPE_STREAM_OUT, out);
}

static void flush(struct event *event)
{
	struct stream_out *out = EVENT_ARG(event);

	if (buffer_flush_available(out->unwritten, out->fd) == BUFFER_PENDING)
		event_add_write(master, flush, out, out->fd, &out->writer);
	else if (out->closed)
		stream_out_free(out);
}

static void put(struct stream_out *out, const void *data, size_t len)
{
	buffer_put(out->unwritten, data, len);
	event_add_write(master, flush, out, out->fd, &out->writer);
}

/* vtysh sends nothing, so a readable socket has been shut down. */
static void hung_up(struct event *event)
{
	struct stream_out *out = EVENT_ARG(event);

	out->interrupted(out->arg);
}

struct stream_out *stream_out_open(struct vty *vty,
				   void (*interrupted)(void *arg), void *arg)
{
	struct stream_out *out;
	int pair[2];

	if (vty->type != VTY_SHELL_SERV) {
		vty_out(vty, "%% This command works in vtysh only\n");
		return NULL;
	}
	if (streams_count(&streams) >= STREAMS_MAX) {
		vty_out(vty, "%% The output of %d commands is still unread\n",
			STREAMS_MAX);
		return NULL;
	}
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) < 0) {
		vty_out(vty, "%% Cannot open a socket for the output: %s\n",
			safe_strerror(errno));
		return NULL;
	}
	set_nonblocking(pair[0]);
	vty_pass_fd(vty, pair[1]);

	out = XCALLOC(MTYPE_STREAM_OUT, sizeof(*out));
	out->fd = pair[0];
	out->unwritten = buffer_new(0);
	out->interrupted = interrupted;
	out->arg = arg;
	streams_add_tail(&streams, out);
	event_add_read(master, hung_up, out, out->fd, &out->reader);
	return out;
}

void stream_out_printf(struct stream_out *out, const char *format, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, format);
	text = vasprintfrr(MTYPE_TMP, format, arguments);
	va_end(arguments);
	put(out, text, strlen(text));
	XFREE(MTYPE_TMP, text);
}

/* `vtysh -c` would exit with 0 after a mere CMD_WARNING. */
void stream_out_close(struct stream_out **out, bool success)
{
	uint8_t ending[] = { '\0', success ? CMD_SUCCESS
					   : CMD_WARNING_CONFIG_FAILED };

	event_cancel(&(*out)->reader);
	put(*out, ending, sizeof(ending));
	(*out)->closed = true;
	*out = NULL;
}

void streams_finish(void)
{
	struct stream_out *out;

	while ((out = streams_first(&streams))) {
		buffer_flush_available(out->unwritten, out->fd);
		stream_out_free(out);
	}
}
