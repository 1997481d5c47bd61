// SPDX-License-Identifier: GPL-2.0-or-later
/* Sends echo messages, on a segment's control channel or as plain UDP. */
#ifndef PWSIGD_OAM_CHANNEL_H
#define PWSIGD_OAM_CHANNEL_H

#include "pwsigd/wire/lsp_ping.h"
#include "pwsigd/wire/lsp_ping_packet.h"
#include "pwsigd/xconnect/end.h"

/* The longest IP packet with an echo message that is sent. */
#define ECHO_PACKET_MAX 9216

/* What became of a packet that the data path handed up. */
enum oam_fate {
	OAM_ANSWERED,
	OAM_REPLY,
	OAM_STATUS,
	OAM_MALFORMED,
	OAM_UNWANTED,
	OAM_UNANSWERABLE,
	OAM_FATES,
};

/* How a packet is marked as OAM; see struct oam_packet. */
struct vccv_channel {
	bool router_alert;
	uint8_t ttl;
	bool gal;
	bool ach;
	/* Zero octets after the IP packet, as Ethernet's own padding is. */
	uint8_t filler;
};

/* Both take the payload from `echo`, and return 0 or a negative errno. */
int channel_send_in_band(const struct end *end,
			 const struct vccv_channel *channel,
			 const struct datagram *headers,
			 const struct echo *echo);
int channel_send_udp(const struct datagram *headers, const struct echo *echo);

/*
 * A socket for replies by UDP, or a negative errno. Its port is written to
 * `port`.
 */
int channel_listen(const struct ipaddr *address, uint16_t *port);
/* False when nothing waits. The payload lasts until the next call. */
bool channel_read(int fd, struct datagram *datagram);

uint64_t channel_timestamp(void);

#endif
