// SPDX-License-Identifier: GPL-2.0-or-later
/* Refusals as <rpc-error> (RFC 6241 4.3 and appendix A). */
#ifndef PWSIGD_MANAGE_NETCONF_ERRORS_H
#define PWSIGD_MANAGE_NETCONF_ERRORS_H

#include "pwsigd/compat/manage.h"
#include "pwsigd/manage/common/refusal.h"
#include "pwsigd/manage/netconf/schemas.h"

struct nc_server_reply *error_reply(const struct refusal *refusals,
				    size_t count);
/* A whole reply, to free(), for a request that could not be read. */
char *error_message(const struct refusal *refusal);

#endif
