// SPDX-License-Identifier: GPL-2.0-or-later
/* Answers echo requests (RFC 8029 section 4.4, RFC 6073 section 9.6.1.2). */
#ifndef PWSIGD_OAM_RESPONDER_H
#define PWSIGD_OAM_RESPONDER_H

#include "pwsigd/oam/channel.h"

enum oam_fate responder_receive(const struct end *end,
				const struct vccv_channel *channel,
				const struct datagram *datagram,
				const struct echo *request);

#endif
