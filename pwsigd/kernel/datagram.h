// SPDX-License-Identifier: GPL-2.0-or-later
/* A datagram socket that serves many peers. */
#ifndef PWSIGD_KERNEL_DATAGRAM_H
#define PWSIGD_KERNEL_DATAGRAM_H

#include "pwsigd/compat.h"

/*
 * Datagrams that wait for a silent next hop count against their socket, and
 * would keep those to healthy peers out. The kernel bounds each next hop's
 * queue by itself. Needs privileges.
 */
static inline void socket_share_among_peers(int fd)
{
	int unlimited = INT_MAX / 2;

	if (setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &unlimited,
		       sizeof(unlimited)) < 0)
		setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &unlimited,
			   sizeof(unlimited));
}

#endif
