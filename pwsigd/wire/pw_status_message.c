// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/wire/pw_status_message.h"

#include "pwsigd/wire/ldp.h"
#include "pwsigd/wire/switching_point.h"

#define FLAG_ACKNOWLEDGEMENT 0x80
#define TLV_TYPE_MASK 0x3FFF
#define TLV_HEADER_SIZE 4
#define STATUS_SIZE 4

bool pw_status_message_decode(struct span octets,
			      struct pw_status_message *message)
{
	struct reader r = READER(octets);
	struct switching_point sp;
	bool has_status = false;
	struct span tlvs;
	uint8_t len;

	*message = (struct pw_status_message){ .refresh = read_u16(&r) };
	len = read_u8(&r);
	message->acknowledgement = read_u8(&r) & FLAG_ACKNOWLEDGEMENT;
	tlvs = read_span(&r, len);

	for (r = READER(tlvs); r.left;) {
		uint16_t type = read_u16(&r) & TLV_TYPE_MASK;
		struct span value = read_span(&r, read_u16(&r));

		if (type == LDP_TLV_PW_STATUS && value.len == STATUS_SIZE) {
			message->status = read_u32(&READER(value));
			has_status = true;
		} else if (type == LDP_TLV_SWITCHING_POINT &&
			   switching_point_decode(value, &sp)) {
			message->origin = value;
		} else {
			message->ignored_tlv = true;
		}
	}
	return has_status;
}

void pw_status_message_encode(struct writer *w,
			      const struct pw_status_message *message)
{
	size_t status_only = TLV_HEADER_SIZE + STATUS_SIZE;
	size_t both = status_only + TLV_HEADER_SIZE + message->origin.len;
	bool with_origin = message->origin.len && both <= UINT8_MAX;

	write_u16(w, message->refresh);
	write_u8(w, with_origin ? both : status_only);
	write_u8(w, message->acknowledgement ? FLAG_ACKNOWLEDGEMENT : 0);
	write_u16(w, LDP_TLV_PW_STATUS);
	write_u16(w, STATUS_SIZE);
	write_u32(w, message->status);
	if (!with_origin)
		return;
	write_u16(w, LDP_U_BIT | LDP_TLV_SWITCHING_POINT);
	write_u16(w, message->origin.len);
	write_span(w, message->origin);
}
