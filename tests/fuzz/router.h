// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One router with the real rules and a signalling protocol, on a virtual
 * clock and without a forwarder. A step of its script starts with a letter and
 * the number of a peer or a cross-connect:
 *
 *   T n               n quarter seconds pass
 *   E n what value    cross-connect n, its port or a password changes
 *   any other         is the protocol's
 *
 * After a lower-case letter the next step follows before the event loop runs.
 */
#ifndef PWSIGD_TESTS_FUZZ_ROUTER_H
#define PWSIGD_TESTS_FUZZ_ROUTER_H

#include "tests/fuzz/fuzz.h"

#include "pwsigd/xconnect/neighbor_view.h"
#include "pwsigd/xconnect/xconnect.h"

/* The router is 192.0.2.2. Its peers are 192.0.2.3, 192.0.2.1, 2001:db8::3. */
#define PEERS 3
#define PASSWORD "sesame"
#define PEER_WITH_PASSWORD 1

struct protocol {
	enum encapsulation encapsulations[PEERS];
	/* Called once. */
	void (*init)(void);
	void (*perform)(int letter, size_t peer, struct reader *step);
	/* Takes in what the router has sent. It may be NULL. */
	void (*listen)(void);
	/* Peer 0 starts afresh, and signals PW ID 1 by the book. */
	void (*recover)(void);
	/* Nothing is configured any more. */
	void (*finish)(void);
	void (*visit_neighbors)(neighbor_visitor visit, void *arg);
};

void router_run(const struct protocol *protocol, struct span script);

struct ipaddr router_peer(size_t peer);
struct in_addr router_id(void);
/* The signalled segments, counted from 0. NULL if there is none. */
const struct end *router_segment(size_t number);
void router_settle(void);
void router_wait(long ms);

/* Takes the place of clock_gettime() in all that is compiled for fuzzing. */
int fuzz_clock_gettime(clockid_t clock, struct timespec *time);

#endif
