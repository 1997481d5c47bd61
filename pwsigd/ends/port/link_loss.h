// SPDX-License-Identifier: GPL-2.0-or-later
/* `link-loss-forwarding`: a port is down while its cross-connect is. */
#ifndef PWSIGD_ENDS_PORT_LINK_LOSS_H
#define PWSIGD_ENDS_PORT_LINK_LOSS_H
#include "pwsigd/kernel/links.h"
#include "pwsigd/xconnect/reason.h"

struct attachment;

/* True, with the cause, if it is our doing that the link is not up. */
bool link_loss_explains(const struct link *link, struct cause *why);
/* Has the attachment's link decided on once all cross-connects have settled. */
void link_loss_consider(struct attachment *attachment);
/* The attachment is going, or moves to another link. */
void link_loss_forget(struct attachment *attachment);

/* Takes over the links that a dead pwsigd holds down. False if there is none.
 */
bool link_loss_inherit(void);
void link_loss_init(void);
/* Brings all the links back up. */
void link_loss_finish(void);

#endif
