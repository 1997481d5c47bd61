// SPDX-License-Identifier: GPL-2.0-or-later
/* From what a `json` command would print to nodes of the YANG module. */
#ifndef PWSIGD_NORTHBOUND_STATE_FROM_JSON_H
#define PWSIGD_NORTHBOUND_STATE_FROM_JSON_H

#include "pwsigd/northbound/config/tree.h"

#include "lib/json.h"

/* Adds the children that `json` has values for; to an RPC, its output. */
void tree_add_json(struct lyd_node *parent, struct json_object *json);

#endif
