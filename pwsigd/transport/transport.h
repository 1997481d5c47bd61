// SPDX-License-Identifier: GPL-2.0-or-later
/* A way to send that segments share: the route to a peer, or a tunnel. */
#ifndef PWSIGD_TRANSPORT_TRANSPORT_H
#define PWSIGD_TRANSPORT_TRANSPORT_H

#include "pwsigd/transport/hops.h"

#include "lib/typesafe.h"

struct transport;

PREDECL_DLIST(transport_users);

/* Its end is marked as changed when the transport's state changes. */
struct transport_user {
	struct transport *transport;
	struct end *end;
	/* It is also marked when only the next hops change. */
	bool follows_hops;
	struct transport_users_item item;
};

/* It lasts as long as it has users. */
struct transport *transport_to_peer(const struct ipaddr *peer, bool mpls);

/* A tunnel's, whose owner sets the next hops. It lasts until released and
 * unused. */
struct transport *transport_new(void);
void transport_set(struct transport *transport, const struct hops *hops);
void transport_release(struct transport **transport);

/* Moves the user to `transport`, which may be NULL. */
void transport_use(struct transport_user *user, struct transport *transport,
		   struct end *end, bool follows_hops);
const struct hops *transport_hops(const struct transport *transport);
/* eBPF must be running. NULL if there is no hop, or with a cause. */
struct dp_path *transport_path(struct transport *transport, struct cause *why);

/* Takes all paths out of the data path. */
void transports_unload(void);
void transports_finish(void);

#endif
