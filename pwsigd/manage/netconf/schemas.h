// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The YANG context in which libnetconf2 parses and prints. It has the
 * protocol's modules beside pwsigd's, which FRR's own context must not have.
 */
#ifndef PWSIGD_MANAGE_NETCONF_SCHEMAS_H
#define PWSIGD_MANAGE_NETCONF_SCHEMAS_H

#include "pwsigd/compat/manage.h"

#include <nc_server.h>

extern struct ly_ctx *netconf_context;

bool schemas_init(void);
void schemas_finish(void);

/* Frees what the calling thread's errors hold. */
void schemas_forget_errors(void);

/* An RPC, its reply or a notification, as printed; NULL if it is not valid. */
struct lyd_node *parse_operation(const struct ly_ctx *context, const char *xml,
				 enum lyd_type type);
struct lyd_node *translate_operation(const struct ly_ctx *context,
				     const struct lyd_node *operation,
				     enum lyd_type type);
/* XML as it was written: without a schema, in order and with all attributes. */
struct lyd_node *parse_elements(const char *xml);

#endif
