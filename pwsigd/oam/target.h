// SPDX-License-Identifier: GPL-2.0-or-later
/* Which FEC names which segment, and how far away its ends are. No I/O. */
#ifndef PWSIGD_OAM_TARGET_H
#define PWSIGD_OAM_TARGET_H

#include "pwsigd/wire/lsp_ping.h"
#include "pwsigd/xconnect/end.h"

/* The hop of the furthest PE in the signalled path; the peer is hop 1. */
unsigned int known_hops(const struct end *end);

/*
 * The segment that leads to the PE `hop` hops away, with what is known of its
 * addresses. It is TARGET_NIL if it has no FEC, and TARGET_ABSENT if
 * signalling did not tell enough.
 */
struct echo_target target_at_hop(const struct end *end, unsigned int hop);

/* The hop of the switching PE with this address; 0 if the path has none. */
unsigned int hop_of_address(const struct end *end,
			    const struct ipaddr *address);

/* Whether the peer of `end` could mean that segment by `target`. */
bool target_names(const struct echo_target *target, const struct end *end);

/*
 * The destination of a request that leaves with this TTL. Any address of
 * 127/8 will do, and this one lets the responder count the hops back.
 */
struct ipaddr request_destination(int family, uint8_t ttl);
/* That TTL again; 0 for a request of another implementation. */
uint8_t request_initial_ttl(const struct ipaddr *destination);

#endif
