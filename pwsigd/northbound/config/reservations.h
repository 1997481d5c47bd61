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

struct reservations;

struct reservations *reservations_new(void);
void reservations_free(struct reservations **reservations);

/*
 * Returns NULL, or the user that is in the way. `resource` and `user` are
 * phrases for the operator, and `owner` is only a handle for release.
 */
const char *reservations_add(struct reservations *reservations,
			     const void *owner, const char *resource,
			     enum use use, const char *user);
void reservations_release(struct reservations *reservations, const void *owner);
/* `to` must have no reservations yet. */
void reservations_move(struct reservations *reservations, const void *from,
		       const void *to);

#endif
