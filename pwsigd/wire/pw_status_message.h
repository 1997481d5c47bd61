// SPDX-License-Identifier: GPL-2.0-or-later
/* The status message of static pseudowires (RFC 6478 5.1), after the ACH. */
#ifndef PWSIGD_WIRE_PW_STATUS_MESSAGE_H
#define PWSIGD_WIRE_PW_STATUS_MESSAGE_H

#include "pwsigd/wire/octets.h"

#define PW_STATUS_MESSAGE_MAX (4 + UINT8_MAX)

struct pw_status_message {
	/* Seconds; 0 means never. */
	uint16_t refresh;
	bool acknowledgement;
	uint32_t status;
	/* The sub-TLVs of the SP-PE TLV that names the originator, if any. */
	struct span origin;
	/* Decoding passed over a TLV that is unknown or malformed. */
	bool ignored_tlv;
};

/* False if it holds no status. */
bool pw_status_message_decode(struct span octets,
			      struct pw_status_message *message);
/* Leaves out an origin that the one-octet length cannot cover. */
void pw_status_message_encode(struct writer *w,
			      const struct pw_status_message *message);

#endif
