// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads what parse_elements() gives. */
#ifndef PWSIGD_MANAGE_NETCONF_ELEMENT_H
#define PWSIGD_MANAGE_NETCONF_ELEMENT_H

#include "pwsigd/manage/netconf/schemas.h"

const char *element_namespace(const struct lyd_node *element);
/* Never NULL. */
const char *element_text(const struct lyd_node *element);
const struct lyd_attr *element_attributes(const struct lyd_node *element);
/* The first child of that name. NULL if there is none, or no parent. */
const struct lyd_node *element_child(const struct lyd_node *parent,
				     const char *name);

#endif
