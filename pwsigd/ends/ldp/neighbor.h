// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A neighbour is an address that segments name as their peer, and the Hello
 * adjacency with it. Neighbours that turn out to be one LSR share a session.
 */
#ifndef PWSIGD_ENDS_LDP_NEIGHBOR_H
#define PWSIGD_ENDS_LDP_NEIGHBOR_H

#include "pwsigd/wire/ldp.h"
#include "pwsigd/xconnect/end.h"

#include "lib/typesafe.h"

PREDECL_RBTREE_UNIQ(ldp_neighbors);
PREDECL_DLIST(ldp_adjacencies);
PREDECL_DLIST(ldp_neighbor_segments);

/*
 * After a stall libfrr runs timers before it reads. A timer that judges the
 * peer's silence therefore leaves this long for what waits in the sockets.
 */
#define LAST_CHANCE_MSEC 250

enum hello_drop {
	HELLO_MALFORMED,
	HELLO_NOT_TARGETED,
	HELLO_BAD_ID,
	HELLO_BAD_TRANSPORT,
	HELLO_OTHER_PREFERENCE,
	HELLO_DROP_CAUSES,
};

struct ldp_neighbor {
	struct ipaddr address;
	struct ldp_neighbor_segments_head segments;
	/* Why there is no session, as its segments show it. */
	struct cause cause;
	bool routed, announced_up;

	/* Runs while the segments show an older detail of `cause`. */
	struct event *detail_timer;

	struct event *hello_timer;
	struct timeval last_answer;
	int hello_error;

	/* The adjacency. It exists while `session` is set. */
	struct ldp_session *session;
	struct ipaddr transport;
	uint16_t holdtime;
	uint32_t config_sequence;
	struct event *hold_timer;
	bool hello_overdue;
	/* Its Dual-Stack TLV has Cisco's form, and it can read no other. */
	bool cisco_form;
	/* Our last Hello had no Dual-Stack TLV. */
	bool sent_single_stack;

	/* The address for which the listener holds our key, and its errno. */
	struct ipaddr keyed;
	int key_error;
	/* A connection that came before the Hello, while its timer runs. */
	int early_fd;
	struct event *early_timer;

	uint64_t hellos_sent, hellos_received;
	uint64_t hello_drops[HELLO_DROP_CAUSES];
	/* Set if the latest Hello was dropped. */
	const char *last_drop;
	uint64_t sessions_established, connections_refused;

	struct ldp_neighbors_item by_address;
	struct ldp_adjacencies_item in_session;
};

DECLARE_DLIST(ldp_adjacencies, struct ldp_neighbor, in_session);

/* What came from routers that are no neighbour. */
extern struct ldp_strangers {
	uint64_t hellos, connections;
	struct ipaddr last;
} ldp_strangers;

struct ldp_neighbor *ldp_neighbor_find(const struct ipaddr *address);
/* NULL gives the first. */
struct ldp_neighbor *ldp_neighbor_next(struct ldp_neighbor *neighbor);

#define ldp_neighbor_each(neighbor)                                   \
	for (struct ldp_neighbor *neighbor = ldp_neighbor_next(NULL); \
	     neighbor; neighbor = ldp_neighbor_next(neighbor))

struct ldp_neighbor *ldp_neighbor_get(const struct ipaddr *address);
/* It has lost a segment. It stays until ldp_neighbors_collect(). */
void ldp_neighbor_put(struct ldp_neighbor *neighbor);
void ldp_neighbors_collect(void);
/* The settings have changed, or sockets that failed are worth another try. */
void ldp_neighbors_review(void);

/* Never NULL; by any of the addresses under which the neighbour is known. */
const char *ldp_neighbor_password(const struct ldp_neighbor *neighbor);
bool ldp_neighbor_takes_wildcards(const struct ldp_neighbor *neighbor);
/* Brings the listener's key, the cause and the segments' facts up to date. */
void ldp_neighbor_refresh(struct ldp_neighbor *neighbor);
void ldp_neighbor_note_route(struct ldp_neighbor *neighbor, bool routed);
void ldp_neighbor_connected(const struct ipaddr *source, int fd);
/* Takes the connection that came before the Hello; -1 if there is none. */
int ldp_neighbor_take_early(struct ldp_neighbor *neighbor);

/* ldp.c: tells the northbound if the session has gone up or down. */
void ldp_neighbor_announce(struct ldp_neighbor *neighbor);

/* discovery.c */
void ldp_hello_send(struct ldp_neighbor *neighbor);
/* The same, but a failure is only returned, as an errno. */
int ldp_hello_repeat(struct ldp_neighbor *neighbor);
void ldp_hello_received(const struct ipaddr *source, struct span datagram);
void ldp_adjacency_end(struct ldp_neighbor *neighbor, uint32_t status);
/* Lets peers that back off know that another try may succeed. */
void ldp_hello_note_reconfiguration(void);

#endif
