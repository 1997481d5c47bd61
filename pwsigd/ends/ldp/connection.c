// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ldp/connection.h"

#include "pwsigd/pwsigd.h"

#include "lib/network.h"
#include "lib/stream.h"

DEFINE_MTYPE_STATIC(PWSIGD, LDP_CONNECTION, "LDP connection");

#define KEEPALIVE_SIZE 8
#define INPUT_SIZE (4 * LDP_DEFAULT_MAX_PDU)
/* Room for some 300,000 mappings that the peer has yet to read. */
#define BACKLOG_MAX (16 << 20)

struct ldp_connection {
	int fd;
	struct in_addr lsr_id;
	size_t max_pdu;
	uint32_t last_message_id;
	const struct ldp_connection_events *events;
	void *arg;
	struct event *reading, *writing, *overflowing;
	/* Closed by a callback, and freed when that returns. */
	bool delivering, closed;

	uint8_t input[INPUT_SIZE];
	size_t input_len;

	/* Messages gather in one PDU until it is full or the loop turns. */
	uint8_t filling[LDP_DEFAULT_MAX_PDU];
	struct writer pdu;
	unsigned int padding;
	struct stream_fifo output;
	size_t backlog;
};

static void on_readable(struct event *event);
static void on_writable(struct event *event);

static void want_input(struct ldp_connection *c)
{
	event_add_read(master, on_readable, c, c->fd, &c->reading);
}

static void want_output(struct ldp_connection *c)
{
	if (!c->writing)
		event_add_write(master, on_writable, c, c->fd, &c->writing);
}

/*
 * Wireshark reads ten octets from the start of any FEC, and calls a PDU that
 * ends sooner malformed. A KeepAlive behind it spares operators a false lead.
 */
static void pad_pdu(struct ldp_connection *c)
{
	struct ldp_message keepalive = { .type = LDP_KEEPALIVE };

	for (; c->padding && c->pdu.len + KEEPALIVE_SIZE <= c->pdu.size;
	     c->padding--) {
		keepalive.id = ++c->last_message_id;
		ldp_message_encode(&c->pdu, &keepalive);
	}
}

static unsigned int padding_after(const struct ldp_message *message)
{
	if (!(message->has & LDP_HAS_FEC) || message->has & LDP_HAS_LABEL ||
	    message->fec.form == LDP_FEC_PW)
		return 0;
	return message->fec.form == LDP_FEC_EVERYTHING ? 2 : 1;
}

static void seal_pdu(struct ldp_connection *c)
{
	struct stream *sealed;

	if (!c->pdu.len)
		return;
	pad_pdu(c);
	ldp_pdu_close(&c->pdu);
	sealed = stream_new(c->pdu.len);
	stream_put(sealed, c->pdu.data, c->pdu.len);
	stream_fifo_push(&c->output, sealed);
	c->backlog += c->pdu.len;
	c->pdu.len = 0;
}

/* Returns 0 or the error that ended the connection. */
static int flush(struct ldp_connection *c)
{
	struct stream *head;

	seal_pdu(c);
	while ((head = stream_fifo_head(&c->output))) {
		ssize_t sent = send(c->fd, stream_pnt(head),
				    STREAM_READABLE(head), MSG_NOSIGNAL);

		if (sent < 0)
			return ERRNO_IO_RETRY(errno) ? 0 : errno;
		stream_forward_getp(head, sent);
		c->backlog -= sent;
		if (!STREAM_READABLE(head))
			stream_free(stream_fifo_pop(&c->output));
	}
	return 0;
}

static void on_writable(struct event *event)
{
	struct ldp_connection *c = EVENT_ARG(event);
	int error = flush(c);

	/* The peer's last words may still be there to read, and say why. */
	if (error) {
		stream_fifo_clean(&c->output);
		c->backlog = 0;
	}
	if (c->backlog)
		want_output(c);
}

void ldp_connection_flush(struct ldp_connection *c)
{
	/* The write event stays, and meets any error again. */
	flush(c);
}

static void on_overflow(struct event *event)
{
	struct ldp_connection *c = EVENT_ARG(event);

	c->events->overflow(c->arg);
}

static void on_connected(struct event *event)
{
	struct ldp_connection *c = EVENT_ARG(event);
	socklen_t len = sizeof(int);
	int error = 0;

	if (getsockopt(c->fd, SOL_SOCKET, SO_ERROR, &error, &len) < 0)
		error = errno;
	if (error) {
		c->events->lost(c->arg, error);
		return;
	}
	want_input(c);
	c->events->connected(c->arg);
}

static void deliver_pdus(struct ldp_connection *c)
{
	struct reader input = READER(SPAN(c->input, c->input_len));

	while (!c->closed && input.left >= LDP_PDU_PREFIX_SIZE) {
		size_t size;
		uint32_t status = ldp_pdu_size(SPAN(input.data, input.left),
					       c->max_pdu, &size);

		if (status) {
			c->events->bad_header(c->arg, status);
			break;
		}
		if (size > input.left)
			break;
		c->events->pdu(c->arg, read_span(&input, size));
	}
	memmove(c->input, input.data, input.left);
	c->input_len = input.left;
}

static void on_readable(struct event *event)
{
	struct ldp_connection *c = EVENT_ARG(event);
	ssize_t len = read(c->fd, c->input + c->input_len,
			   sizeof(c->input) - c->input_len);

	if (len == 0 || (len < 0 && !ERRNO_IO_RETRY(errno))) {
		c->events->lost(c->arg, len ? errno : 0);
		return;
	}
	if (len > 0) {
		c->input_len += len;
		c->delivering = true;
		deliver_pdus(c);
		c->delivering = false;
	}
	if (c->closed)
		XFREE(MTYPE_LDP_CONNECTION, c);
	else
		want_input(c);
}

struct ldp_connection *
ldp_connection_new(int fd, bool connecting, struct in_addr lsr_id,
		   const struct ldp_connection_events *events, void *arg)
{
	struct ldp_connection *c = XCALLOC(MTYPE_LDP_CONNECTION, sizeof(*c));

	c->fd = fd;
	c->lsr_id = lsr_id;
	c->events = events;
	c->arg = arg;
	c->pdu = WRITER(c->filling);
	c->max_pdu = LDP_DEFAULT_MAX_PDU;
	stream_fifo_init(&c->output);
	if (connecting)
		event_add_write(master, on_connected, c, fd, &c->writing);
	else
		want_input(c);
	return c;
}

void ldp_connection_close(struct ldp_connection **connection)
{
	struct ldp_connection *c = *connection;

	if (!c)
		return;
	*connection = NULL;
	event_cancel(&c->reading);
	event_cancel(&c->writing);
	event_cancel(&c->overflowing);
	flush(c);
	/* Unread input would turn the close into a reset that may overtake. */
	recv(c->fd, NULL, BACKLOG_MAX, MSG_TRUNC);
	close(c->fd);
	stream_fifo_deinit(&c->output);
	c->closed = true;
	if (!c->delivering)
		XFREE(MTYPE_LDP_CONNECTION, c);
}

int ldp_connection_fd(const struct ldp_connection *c)
{
	return c->fd;
}

void ldp_connection_limit(struct ldp_connection *c, size_t max_pdu)
{
	seal_pdu(c);
	c->max_pdu = max_pdu;
	/* Peers differ on whether the limit counts the prefix: stay under both.
	 */
	c->pdu.size = max_pdu;
}

bool ldp_connection_send(struct ldp_connection *c, struct ldp_message *message)
{
	uint8_t octets[LDP_DEFAULT_MAX_PDU];
	struct writer w = { .data = octets,
			    .size = c->max_pdu - LDP_PDU_HEADER_SIZE };

	message->id = ++c->last_message_id;
	ldp_message_encode(&w, message);
	if (w.overflow)
		return false;
	if (c->overflowing || c->backlog > BACKLOG_MAX) {
		event_add_event(master, on_overflow, c, 0, &c->overflowing);
		return true;
	}
	if (c->pdu.len + w.len + 2 * (size_t)KEEPALIVE_SIZE > c->pdu.size)
		seal_pdu(c);
	if (!c->pdu.len)
		ldp_pdu_begin(&c->pdu, c->lsr_id);
	write_span(&c->pdu, SPAN_OF(w));
	c->padding = padding_after(message);
	want_output(c);
	return true;
}
