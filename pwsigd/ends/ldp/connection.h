// SPDX-License-Identifier: GPL-2.0-or-later
/* A TCP connection as a stream of PDUs in, and of messages out. */
#ifndef PWSIGD_ENDS_LDP_CONNECTION_H
#define PWSIGD_ENDS_LDP_CONNECTION_H

#include "pwsigd/wire/ldp.h"

struct ldp_connection;

/* Each may close the connection. None is called from within a send. */
struct ldp_connection_events {
	void (*connected)(void *arg);
	void (*pdu)(void *arg, struct span pdu);
	void (*bad_header)(void *arg, uint32_t status);
	/* `error` is 0 if the peer closed it in good order. */
	void (*lost)(void *arg, int error);
	/* Too much waits to be sent, and messages have been dropped. */
	void (*overflow)(void *arg);
};

/* Takes over the socket, which may still be connecting. */
struct ldp_connection *
ldp_connection_new(int fd, bool connecting, struct in_addr lsr_id,
		   const struct ldp_connection_events *events, void *arg);
/* Hands the kernel what it will take of the queued messages. */
void ldp_connection_close(struct ldp_connection **connection);

int ldp_connection_fd(const struct ldp_connection *connection);
void ldp_connection_limit(struct ldp_connection *connection, size_t max_pdu);
/* Gives the message its ID. False if no PDU can hold it. */
bool ldp_connection_send(struct ldp_connection *connection,
			 struct ldp_message *message);

/* Writes what it can now, without waiting for the event loop. */
void ldp_connection_flush(struct ldp_connection *connection);

#endif
