// SPDX-License-Identifier: GPL-2.0-or-later
/* The sockets for control messages: one per local address and transport. */
#ifndef PWSIGD_ENDS_L2TP_SOCKET_H
#define PWSIGD_ENDS_L2TP_SOCKET_H

#include "pwsigd/wire/l2tp.h"

struct l2tp_socket;

struct l2tp_packet {
	struct ipaddr source;
	bool udp;
	/* 0 over plain IP. */
	uint16_t source_port;
	struct span payload;
};

typedef void (*l2tp_receiver)(const struct l2tp_packet *packet);

/* Opens the socket or shares it. NULL, with errno set, if that fails. */
struct l2tp_socket *l2tp_socket_get(const struct ipaddr *local, bool udp,
				    l2tp_receiver receive);
/* Not from within the receiver. */
void l2tp_socket_put(struct l2tp_socket **sock);
/* Returns 0 or an errno. */
int l2tp_socket_send(struct l2tp_socket *sock, const struct ipaddr *to,
		     uint16_t port, struct span message);

#endif
