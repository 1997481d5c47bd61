// SPDX-License-Identifier: GPL-2.0-or-later
/* The thread of one session. */
#ifndef PWSIGD_MANAGE_NETCONF_SERVE_H
#define PWSIGD_MANAGE_NETCONF_SERVE_H

/* Takes the place of libnetconf2's callbacks. */
void serve_init(void);
void *serve(void *session);

#endif
