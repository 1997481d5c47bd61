// SPDX-License-Identifier: GPL-2.0-or-later
/* Carries out a request, in its session's thread. */
#ifndef PWSIGD_MANAGE_NETCONF_OPERATIONS_H
#define PWSIGD_MANAGE_NETCONF_OPERATIONS_H

#include "pwsigd/manage/netconf/session.h"

/* `envelope` is the <rpc> element around `rpc`, from parse_elements(). */
struct nc_server_reply *operate(struct session *session,
				struct nc_session *library,
				struct lyd_node *rpc,
				const struct lyd_node *envelope);

/*
 * libnetconf2 refuses an unknown operation with the wrong tag. For such a
 * request this returns one, to free(), that it passes on to operate().
 */
char *stand_in_for_unknown(const char *request);

#endif
