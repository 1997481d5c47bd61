// SPDX-License-Identifier: GPL-2.0-or-later
/* The clients' connections, and the lock that one of them may hold. */
#ifndef PWSIGD_MANAGE_GRPC_CONNECTIONS_H
#define PWSIGD_MANAGE_GRPC_CONNECTIONS_H

#include "pwsigd/compat/manage.h"

#include "pwsigd/manage/grpc/calls.h"

/* All of these run on the loop. */

bool connection_is_open(const char *peer);

/* The lock is held for either reason or both, by one connection. */
enum hold {
	HOLD_LOCK = 1 << 0,
	HOLD_PREPARED = 1 << 1
};

/* False if another holds the lock, or this connection for the same reason. */
bool connection_hold(const char *peer, enum hold hold, struct refusal *refusal);
bool connection_holds(const char *peer, enum hold hold);
bool anyone_holds(enum hold hold);
void release_hold(enum hold hold);
/* The user under which libfrr knows the connection's lock. */
const void *connection_user(const char *peer);

#endif
