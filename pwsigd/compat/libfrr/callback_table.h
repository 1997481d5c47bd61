// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * FRR 8.4 to 10.3. frr_init() wants a table with the callbacks of every YANG
 * node before it loads the module. Ours follow from a node's place and kind,
 * so the table is made from a private copy of the schema, not written out.
 */
#ifndef PWSIGD_COMPAT_LIBFRR_CALLBACK_TABLE_H
#define PWSIGD_COMPAT_LIBFRR_CALLBACK_TABLE_H

#include "pwsigd/compat/northbound.h"

/* Fills in the callbacks of one node, and returns its priority. */
typedef uint32_t callbacks_fn(const struct lysc_node *schema,
			      struct nb_callbacks *cbs);

/* `module` must have room for YANG_MODULE_MAX_NODES entries. */
void callback_table_fill(struct frr_yang_module_info *module,
			 callbacks_fn *callbacks_of);
void callback_table_finish(void);

#endif
