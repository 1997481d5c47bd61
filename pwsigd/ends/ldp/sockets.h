// SPDX-License-Identifier: GPL-2.0-or-later
/* LDP's sockets: one for Hellos and one listener per address family. */
#ifndef PWSIGD_ENDS_LDP_SOCKETS_H
#define PWSIGD_ENDS_LDP_SOCKETS_H

#include "pwsigd/wire/octets.h"
#include "pwsigd/xconnect/reason.h"

/* Opens, moves or closes the family's sockets. True if they changed. */
bool ldp_sockets_update(int family, bool wanted);
/* Why the family has no sockets; REASON_NONE if it has. */
/*
 * Without a router-id we use zebra's, which ldpd may come to want. It tries for
 * port 646 only once, so we listen there only while a connection is expected,
 * and leave the address as soon as an update finds that ldpd has it.
 */
bool ldp_address_is_borrowed(void);
void ldp_sockets_expect_connection(bool expected);
const struct cause *ldp_sockets_problem(int family);

/* These return 0, a socket, or a negative errno. */
int ldp_send_datagram(const struct ipaddr *to, struct span datagram);
int ldp_connect(const struct ipaddr *to, const char *password);
/* An empty password removes the key. */
int ldp_set_key(int fd, const struct ipaddr *peer, const char *password);
int ldp_set_listener_key(const struct ipaddr *peer, const char *password);

#endif
