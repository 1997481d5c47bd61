// SPDX-License-Identifier: GPL-2.0-or-later
/* The protocol of control connections (RFC 3931 sections 6 and 7.2). */
#ifndef PWSIGD_ENDS_L2TP_CONTROL_H
#define PWSIGD_ENDS_L2TP_CONTROL_H

#include "pwsigd/ends/l2tp/peer.h"
#include "pwsigd/ends/l2tp/socket.h"

/* Packets from addresses that are no segment's peer. */
extern uint64_t control_strangers;

/* Checks a packet, and passes on what is authentic and in order. */
void control_receive(const struct l2tp_packet *packet);

/* Sends SCCRQ. */
void control_open(struct peer *peer);
/* `conn` is new and in no state yet. It is put in one, or freed. */
void control_requested(struct connection *conn, const struct l2tp_avps *avps);
/* Acts on any other message. It may close `conn`, but does not free it. */
void control_dispatch(struct connection *conn,
		      const struct l2tp_message *message,
		      const struct l2tp_avps *avps);

/* Whether the PW Capabilities List that we send has the type. */
bool control_carries(uint16_t pw_type);

#endif
