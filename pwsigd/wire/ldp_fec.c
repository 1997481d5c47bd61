// SPDX-License-Identifier: GPL-2.0-or-later
/* The FEC TLV (RFC 5036 section 3.4.1, RFC 8077 section 6, RFC 5918). */
#include "pwsigd/wire/ldp.h"

enum {
	ELEMENT_WILDCARD = 0x01,
	ELEMENT_PREFIX = 0x02,
	/* The host address element of RFC 3036, which old routers still send.
	 */
	ELEMENT_HOST = 0x03,
	ELEMENT_TYPED_WILDCARD = 0x05,
};

#define C_BIT 0x8000

static uint32_t decode_prefixes(struct reader *r)
{
	while (r->left) {
		uint8_t type = read_u8(r);
		uint16_t family = read_u16(r);
		unsigned int bits = read_u8(r) * (type == ELEMENT_HOST ? 8 : 1);

		/* A pseudowire's element must stand alone. */
		if (type == PW_FEC_128 || type == PW_FEC_129)
			return LDP_STATUS_MALFORMED_TLV;
		if (type != ELEMENT_PREFIX && type != ELEMENT_HOST)
			return LDP_STATUS_UNKNOWN_FEC;
		if (r->overrun)
			return LDP_STATUS_MALFORMED_TLV;
		if (family != LDP_FAMILY_IPV4 && family != LDP_FAMILY_IPV6)
			return LDP_STATUS_UNSUPPORTED_FAMILY;
		if (bits > (family == LDP_FAMILY_IPV4 ? 32 : 128))
			return LDP_STATUS_MALFORMED_TLV;
		read_span(r, (bits + 7) / 8);
	}
	return 0;
}

static uint32_t decode_typed_wildcard(struct reader *r, struct ldp_fec *fec)
{
	uint8_t type = read_u8(r);
	struct span info = read_span(r, read_u8(r));

	if (r->overrun)
		return LDP_STATUS_MALFORMED_TLV;
	/* Other elements beside it are ignored (RFC 5918 section 4). */
	read_span(r, r->left);
	if (type == ELEMENT_PREFIX) {
		fec->form = LDP_FEC_ALL_PREFIXES;
		return 0;
	}
	if (type != PW_FEC_128 && type != PW_FEC_129)
		return LDP_STATUS_UNKNOWN_FEC;
	if (info.len != 2)
		return LDP_STATUS_MALFORMED_TLV;
	fec->form = LDP_FEC_PW_TYPE;
	fec->pw.kind = type;
	fec->pw_type = read_u16(&READER(info)) & ~C_BIT;
	return 0;
}

uint32_t ldp_take_params(struct span params, struct ldp_message *message)
{
	if (message->type == LDP_NOTIFICATION || !params.len)
		return 0;
	message->params = params;
	return pw_params_valid(params) ? 0 : LDP_STATUS_MALFORMED_TLV;
}

static uint32_t decode_pw(struct reader *r, struct ldp_message *message)
{
	struct ldp_fec *fec = &message->fec;
	uint16_t type = read_u16(r);
	uint8_t info_length = read_u8(r);
	struct reader info;
	struct span octets;

	fec->control_word = type & C_BIT;
	fec->pw_type = type & ~C_BIT;
	if (fec->pw.kind == PW_FEC_128) {
		message->group = read_u32(r);
		message->has |= LDP_HAS_GROUP;
	}
	fec->form = info_length ? LDP_FEC_PW : LDP_FEC_PW_GROUP;
	if (!info_length)
		return 0;

	octets = read_span(r, info_length);
	info = READER(octets);
	if (fec->pw.kind == PW_FEC_128) {
		fec->pw.pw_id = read_u32(&info);
		if (!fec->pw.pw_id)
			return LDP_STATUS_MALFORMED_TLV;
	} else if (!pw_fec129_read(&info, &fec->pw)) {
		fec->form = LDP_FEC_FOREIGN_PW;
	}
	if (info.overrun)
		return LDP_STATUS_MALFORMED_TLV;
	/* FEC 129 has no place for them, but that is not worth the session. */
	return ldp_take_params(read_span(&info, info.left), message);
}

uint32_t ldp_fec_decode(struct span value, struct ldp_message *message)
{
	struct reader r = READER(value);
	uint8_t type = read_u8(&r);
	uint32_t status = 0;

	message->fec = (struct ldp_fec){ .raw = value };
	if (r.overrun)
		return LDP_STATUS_MALFORMED_TLV;

	if (type == ELEMENT_WILDCARD) {
		message->fec.form = LDP_FEC_EVERYTHING;
	} else if (type == ELEMENT_TYPED_WILDCARD) {
		status = decode_typed_wildcard(&r, &message->fec);
	} else if (type == PW_FEC_128 || type == PW_FEC_129) {
		message->fec.pw.kind = type;
		status = decode_pw(&r, message);
	} else {
		r = READER(value);
		status = decode_prefixes(&r);
	}
	if (!status && (r.overrun || r.left))
		return LDP_STATUS_MALFORMED_TLV;
	return status;
}

static void encode_pw(struct writer *w, const struct ldp_message *message)
{
	const struct ldp_fec *fec = &message->fec;
	size_t length_at, info_at;

	write_u8(w, fec->pw.kind);
	write_u16(w, fec->pw_type | (fec->control_word ? C_BIT : 0));
	length_at = w->len;
	write_u8(w, 0);
	if (fec->pw.kind == PW_FEC_128)
		write_u32(w, message->group);
	if (fec->form == LDP_FEC_PW_GROUP)
		return;

	info_at = w->len;
	if (fec->pw.kind == PW_FEC_128) {
		write_u32(w, fec->pw.pw_id);
		write_span(w, message->params);
	} else {
		pw_fec129_write(w, &fec->pw);
	}
	patch_u8(w, length_at, w->len - info_at);
}

void ldp_fec_encode(struct writer *w, const struct ldp_message *message)
{
	const struct ldp_fec *fec = &message->fec;

	switch (fec->form) {
	case LDP_FEC_PREFIXES:
	case LDP_FEC_ALL_PREFIXES:
	case LDP_FEC_FOREIGN_PW:
		write_span(w, fec->raw);
		break;
	case LDP_FEC_PW:
	case LDP_FEC_PW_GROUP:
		encode_pw(w, message);
		break;
	case LDP_FEC_PW_TYPE:
		write_u8(w, ELEMENT_TYPED_WILDCARD);
		write_u8(w, fec->pw.kind);
		write_u8(w, 2);
		write_u16(w, fec->pw_type);
		break;
	case LDP_FEC_EVERYTHING:
		write_u8(w, ELEMENT_WILDCARD);
		break;
	}
}
