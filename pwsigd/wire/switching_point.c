// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/wire/switching_point.h"

#include "pwsigd/wire/ldp.h"

enum sub_tlv {
	SUB_PW_ID = 1,
	SUB_DESCRIPTION,
	SUB_ADDRESS,
	SUB_PREVIOUS_ADDRESS,
	SUB_FEC129,
	SUB_L2_ADDRESS,
};

#define AII_GLOBAL_SIZE 12

bool path_next(struct reader *path, struct span *sub_tlvs)
{
	if (!path->left)
		return false;
	read_u16(path);
	*sub_tlvs = read_span(path, read_u16(path));
	return !path->overrun;
}

void path_append(struct blob *path, struct span sub_tlvs)
{
	uint16_t header[] = { htons(LDP_U_BIT | LDP_TLV_SWITCHING_POINT),
			      htons(sub_tlvs.len) };

	blob_append(path, SPAN(header, sizeof(header)));
	blob_append(path, sub_tlvs);
}

size_t path_length(struct span path)
{
	struct reader r = READER(path);
	struct span sub_tlvs;
	size_t count = 0;

	while (path_next(&r, &sub_tlvs))
		count++;
	return count;
}

static void decode_address(struct reader *r, struct ipaddr *address)
{
	if (r->left == 4 || r->left == 16)
		*address = read_address(r, r->left == 4 ? AF_INET : AF_INET6);
}

/* RFC 7267 section 8.1 corrects RFC 6073, which left out the AII's header. */
static void decode_l2_address(struct reader *r, struct pw_ai *aii)
{
	if (r->left != AII_GLOBAL_SIZE) {
		pw_ai_read(r, aii);
		return;
	}
	*aii = (struct pw_ai){ .type = PW_AII_TYPE_GLOBAL, .len = r->left };
	memcpy(aii->value, r->data, r->left);
}

static void decode_sub_tlv(uint8_t type, struct span value,
			   struct switching_point *sp)
{
	struct reader r = READER(value);
	struct pw_fec fec = {};

	if (type == SUB_PW_ID && value.len == 4)
		sp->previous_fec = (struct pw_fec){ .kind = PW_FEC_128,
						    .pw_id = read_u32(&r) };
	else if (type == SUB_DESCRIPTION)
		sp->description = value;
	else if (type == SUB_ADDRESS)
		decode_address(&r, &sp->address);
	else if (type == SUB_PREVIOUS_ADDRESS)
		decode_address(&r, &sp->previous_address);
	else if (type == SUB_FEC129 && pw_fec129_read(&r, &fec))
		sp->previous_fec = fec;
	else if (type == SUB_L2_ADDRESS)
		decode_l2_address(&r, &sp->l2_address);
}

bool switching_point_decode(struct span sub_tlvs, struct switching_point *sp)
{
	struct reader r = READER(sub_tlvs);

	*sp = (struct switching_point){};
	while (r.left) {
		uint8_t type = read_u8(&r);
		struct span value = read_span(&r, read_u8(&r));

		if (r.overrun)
			return false;
		decode_sub_tlv(type, value, sp);
	}
	return sub_tlvs.len > 0;
}

static void encode_sub_tlv(struct writer *w, uint8_t type, struct span value)
{
	if (!value.len)
		return;
	write_u8(w, type);
	write_u8(w, value.len);
	write_span(w, value);
}

void switching_point_append(struct blob *path, const struct switching_point *sp)
{
	uint8_t all[1024], part[UINT8_MAX];
	struct writer w = WRITER(all), value = WRITER(part);

	if (sp->previous_fec.kind == PW_FEC_128)
		write_u32(&value, sp->previous_fec.pw_id);
	encode_sub_tlv(&w, SUB_PW_ID, SPAN_OF(value));
	encode_sub_tlv(&w, SUB_DESCRIPTION, sp->description);
	encode_sub_tlv(&w, SUB_ADDRESS, address_octets(&sp->address));
	encode_sub_tlv(&w, SUB_PREVIOUS_ADDRESS,
		       address_octets(&sp->previous_address));

	value = WRITER(part);
	if (sp->previous_fec.kind == PW_FEC_129)
		pw_fec129_write(&value, &sp->previous_fec);
	encode_sub_tlv(&w, SUB_FEC129, SPAN_OF(value));

	value = WRITER(part);
	if (sp->l2_address.len)
		pw_ai_write(&value, &sp->l2_address);
	encode_sub_tlv(&w, SUB_L2_ADDRESS, SPAN_OF(value));

	if (w.len)
		path_append(path, SPAN_OF(w));
}
