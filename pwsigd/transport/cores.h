// SPDX-License-Identifier: GPL-2.0-or-later
/* The interfaces on which pseudowire packets are accepted. */
#ifndef PWSIGD_TRANSPORT_CORES_H
#define PWSIGD_TRANSPORT_CORES_H

#include "pwsigd/kernel/links.h"
#include "pwsigd/xconnect/end.h"

struct core;

/* `core-interface IFNAME` */
void core_configure(const char *ifname, bool configured);

/* A held interface, its use as an attachment or its problem has changed. */
DECLARE_HOOK(cores_changed, (), ());

/* For an interface that leads to a peer. An attachment never becomes core. */
struct core *core_hold(ifindex_t ifindex);
void core_release(struct core **core);
/*
 * It is known to lead to the provider's own routers. Their routes need not
 * follow ours, so it stays a core interface after its release, until it goes
 * down or gets other addresses: it may then have been given to a customer.
 */
void core_confirm(struct core *core);
/* There are no peers left. */
void cores_unconfirm(void);
/* Adds why nothing can be received on it. */
void core_explain(const struct core *core, struct cause *cause);

/* Follows a change of the data plane. */
void cores_sync(void);
void cores_describe(struct detail_sink *sink);

void cores_init(void);
void cores_finish(void);

#endif
