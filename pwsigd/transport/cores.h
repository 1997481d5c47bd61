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
/* Adds why nothing can be received on it. */
void core_explain(const struct core *core, struct cause *cause);

/* Follows a change of the data plane. */
void cores_sync(void);
void cores_describe(struct detail_sink *sink);

void cores_init(void);
void cores_finish(void);

#endif
