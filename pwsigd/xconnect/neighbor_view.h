// SPDX-License-Identifier: GPL-2.0-or-later
/* A signalling neighbour as `show pwsig neighbor` sees it, in any protocol. */
#ifndef PWSIGD_XCONNECT_NEIGHBOR_VIEW_H
#define PWSIGD_XCONNECT_NEIGHBOR_VIEW_H

#include "pwsigd/xconnect/end.h"

struct neighbor_view {
	struct ipaddr address;
	/* "ldp", "l2tpv3" or "l2tpv3-udp" */
	const char *protocol;
	/* INADDR_ANY until it is learned. */
	struct in_addr router_id;
	bool up;
	/* The protocol's own name for the state, such as "operational". */
	const char *session_state;
	/* Why it is down. */
	const struct cause *cause;
	/* Seconds, while it is up. */
	time_t uptime;
	size_t segments;

	/* Timers, capabilities and counters. */
	void (*describe)(const struct neighbor_view *view,
			 struct detail_sink *sink);
	const void *owner;
};

typedef void (*neighbor_visitor)(const struct neighbor_view *view, void *arg);

/* Its session has gone up or down. */
DECLARE_HOOK(neighbor_state_changed, (const struct neighbor_view *view),
	     (view));
void neighbor_announce_state(const struct neighbor_view *view);

/* Has the configured `peer` said that `address` is one of its own? */
bool neighbor_has_address(const struct ipaddr *peer,
			  const struct ipaddr *address);
/* A protocol that knows answers 1. */
DECLARE_HOOK(neighbor_address_asked,
	     (const struct ipaddr *peer, const struct ipaddr *address),
	     (peer, address));
/* How many addresses it has listed as its own. */
size_t neighbor_address_count(const struct ipaddr *peer);
DECLARE_HOOK(neighbor_addresses_counted, (const struct ipaddr *peer), (peer));
/* The answers for this peer may have changed. */
DECLARE_HOOK(neighbor_addresses_changed, (const struct ipaddr *peer), (peer));
void neighbor_announce_addresses(const struct ipaddr *peer);

#endif
