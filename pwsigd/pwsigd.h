// SPDX-License-Identifier: GPL-2.0-or-later
/* What every part of the daemon shares: the loop, privileges and debugging. */
#ifndef PWSIGD_PWSIGD_H
#define PWSIGD_PWSIGD_H

#include "pwsigd/compat.h"

#include "lib/log.h"
#include "lib/memory.h"
#include "lib/privs.h"

DECLARE_MGROUP(PWSIGD);

extern struct event_loop *master;
extern struct zebra_privs_t pwsigd_privs;

enum debug_topic {
	DEBUG_XCONNECT = 1 << 0,
	DEBUG_LDP = 1 << 1,
	DEBUG_L2TP = 1 << 2,
	DEBUG_FORWARD = 1 << 3,
	DEBUG_OAM = 1 << 4,
	DEBUG_PLE = 1 << 5,
};

extern unsigned int debug_topics;

#define pwsig_debug(topic, ...)                  \
	do {                                     \
		if (debug_topics & (topic))      \
			zlog_debug(__VA_ARGS__); \
	} while (0)

#endif
