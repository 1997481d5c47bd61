// SPDX-License-Identifier: GPL-2.0-or-later
/* Addresses as the socket calls take and give them. */
#ifndef PWSIGD_WIRE_SOCKET_ADDRESS_H
#define PWSIGD_WIRE_SOCKET_ADDRESS_H

#include "pwsigd/wire/octets.h"

#include "lib/sockunion.h"

static inline union sockunion socket_address(const struct ipaddr *address,
					     uint16_t port)
{
	struct span octets = address_octets(address);
	union sockunion su = {};

	sockunion_set(&su, ipaddr_family(address), octets.data, octets.len);
	if (IS_IPADDR_V4(address))
		su.sin.sin_port = htons(port);
	else
		su.sin6.sin6_port = htons(port);
	return su;
}

static inline struct ipaddr address_of_socket(const union sockunion *su)
{
	struct span octets =
		SPAN(sockunion_get_addr(su), sockunion_get_addrlen(su));

	return read_address(&READER(octets), sockunion_family(su));
}

#endif
