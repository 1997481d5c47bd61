// SPDX-License-Identifier: GPL-2.0-or-later
/* The notifications that wait for one session (RFC 5277). */
#ifndef PWSIGD_MANAGE_NETCONF_SUBSCRIPTION_H
#define PWSIGD_MANAGE_NETCONF_SUBSCRIPTION_H

#include "pwsigd/manage/netconf/filter.h"
#include "pwsigd/manage/netconf/schemas.h"

#include "lib/typesafe.h"

PREDECL_LIST(event_queue);
PREDECL_DLIST(subscribers);

struct subscription {
	/* Readable while notifications wait. */
	int wake_fd;
	/* Belongs to the session's thread. */
	struct filter filter;

	int client_fd;
	bool active;
	struct event_queue_head queue;
	struct subscribers_item item;
};

bool subscription_init(struct subscription *subscription, int client_fd);
void subscription_free(struct subscription *subscription);

/* These two run on the loop. */
void subscription_start(struct subscription *subscription);
void subscription_stop(struct subscription *subscription);

/* The next that passes the filter, for nc_server_notif_free(); or NULL. */
struct nc_server_notif *subscription_next(struct subscription *subscription);

#endif
