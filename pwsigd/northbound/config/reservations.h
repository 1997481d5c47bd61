// SPDX-License-Identifier: GPL-2.0-or-later
/* Who uses which port, label or identifier in one configuration. */
#ifndef PWSIGD_NORTHBOUND_CONFIG_RESERVATIONS_H
#define PWSIGD_NORTHBOUND_CONFIG_RESERVATIONS_H

#include "pwsigd/compat.h"

/* Users of one kind may share a resource, unless that is USE_ALONE. */
enum use {
	USE_ALONE,
	USE_FOR_VLAN,
	USE_AS_PEER,
	USE_AS_OWN_ADDRESS
};

struct claims;

struct claims *claims_new(void);
void claims_free(struct claims **claims);

/*
 * Returns NULL, or the user that is in the way. `resource` and `user` are
 * phrases for the operator, and `owner` is only a handle for release.
 */
const char *claims_add(struct claims *claims, const void *owner,
		       const char *resource, enum use use, const char *user);
void claims_release(struct claims *claims, const void *owner);
/* `to` must have no claims yet. */
void claims_move(struct claims *claims, const void *from, const void *to);

#endif
