// SPDX-License-Identifier: GPL-2.0-or-later
/* The notification netconf-config-change (RFC 6470). */
#ifndef PWSIGD_MANAGE_NETCONF_CONFIG_CHANGE_H
#define PWSIGD_MANAGE_NETCONF_CONFIG_CHANGE_H

#include "pwsigd/northbound/config/transaction.h"

/* On the loop, just before the transaction is applied. The caller frees it. */
struct lyd_node *config_change_new(const struct transaction *t);

#endif
