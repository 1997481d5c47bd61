// SPDX-License-Identifier: GPL-2.0-or-later
/* The YANG module's RPCs. */
#ifndef PWSIGD_NORTHBOUND_RPC_H
#define PWSIGD_NORTHBOUND_RPC_H

#include "pwsigd/northbound/tree.h"

void rpc_callbacks(const struct lysc_node *schema, struct nb_callbacks *cbs);

#endif
