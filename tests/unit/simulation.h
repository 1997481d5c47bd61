// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A chain of routers in one process: the real rules and LDP label procedures,
 * over sessions whose messages the test delivers in any order across links.
 * Time is virtual, and every transport works unless its tunnel is down.
 */
#ifndef PWSIGD_TESTS_SIMULATION_H
#define PWSIGD_TESTS_SIMULATION_H

#include "pwsigd/xconnect/xconnect.h"

#define SIM_LINKS 3

/* Link n joins router n, on its side 0, with router n + 1. */
struct ipaddr sim_address(size_t link, size_t side);

void sim_start(void);
void sim_stop(void);
/* A session that breaks is restarted gracefully; one that is closed is not. */
enum sim_session {
	SIM_UP,
	SIM_BROKEN,
	SIM_CLOSED
};
void sim_set_session(size_t link, enum sim_session state);
/* The peer on this side of the link leaves out the PW Status TLV. */
void sim_omit_status(size_t link, size_t side);
void sim_set_port(const char *name, bool up);

/* One random step: some work, or one message. False if there is none. */
bool sim_step(uint64_t *seed);
/* Steps and timers, until all is quiet. Fails the test if it never is. */
void sim_settle(uint64_t *seed);

#endif
