// SPDX-License-Identifier: GPL-2.0-or-later
/* Saves the configuration for a management client, as `write memory` does. */
#ifndef PWSIGD_NORTHBOUND_SAVE_H
#define PWSIGD_NORTHBOUND_SAVE_H

#include "pwsigd/northbound/rpc.h"

#include "lib/libfrr.h"

void save_init(const struct frr_daemon_info *daemon);

/* Returns false if `done` has been called already. */
bool save_start(rpc_done_fn *done, void *arg);
/* The save goes on, since half a file would be worse. `done` is not called. */
void save_detach(void);
bool save_is_under_way(void);

#endif
