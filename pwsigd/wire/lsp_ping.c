// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/wire/lsp_ping.h"

#define ECHO_VERSION 1
/* TLVs and sub-TLVs from here on may be skipped. */
#define FIRST_OPTIONAL_TYPE 0x8000
#define PW_TYPE_MASK 0x7FFF
#define SECONDS_FROM_1900_TO_1970 2208988800U

enum tlv_type {
	TLV_TARGET_FEC_STACK = 1,
	TLV_DOWNSTREAM_MAPPING = 2,
	TLV_PAD = 3,
	TLV_VENDOR = 5,
	TLV_ERRORED = 9,
	TLV_REPLY_TOS = 10,
	TLV_DETAILED_MAPPING = 20,
};

enum fec_type {
	FEC_128_OLD = 9,
	FEC_128_V4 = 10,
	FEC_129_V4 = 11,
	FEC_NIL = 16,
	FEC_128_V6 = 24,
	FEC_129_V6 = 25,
};

static size_t padding_after(size_t len)
{
	return -len % 4;
}

/* Some routers leave out the padding of the last TLV. */
static bool next_tlv(struct reader *r, struct echo_tlv *tlv)
{
	if (!r->left)
		return false;
	tlv->type = read_u16(r);
	tlv->value = read_span(r, read_u16(r));
	read_span(r, MIN(padding_after(tlv->value.len), r->left));
	return !r->overrun;
}

static bool decode_pseudowire(const struct echo_tlv *tlv,
			      struct echo_target *target)
{
	struct reader r = READER(tlv->value);
	int family = tlv->type >= FEC_128_V6 ? AF_INET6 : AF_INET;

	if (tlv->type != FEC_128_OLD)
		target->sender = read_address(&r, family);
	target->receiver = read_address(&r, family);
	target->kind = TARGET_PSEUDOWIRE;
	if (tlv->type == FEC_129_V4 || tlv->type == FEC_129_V6) {
		target->pw_type = read_u16(&r) & PW_TYPE_MASK;
		/* Identifiers that are too long for us are none of ours. */
		if (!pw_fec129_read(&r, &target->fec))
			*target = (struct echo_target){ .kind = TARGET_OTHER };
	} else {
		target->fec.kind = PW_FEC_128;
		target->fec.pw_id = read_u32(&r);
		target->pw_type = read_u16(&r) & PW_TYPE_MASK;
	}
	/* The length may count the padding. */
	return !r.overrun && r.left < 4;
}

static void not_understood(struct echo *echo, const struct echo_tlv *tlv)
{
	if (echo->errored_count < ECHO_ERRORED_MAX)
		echo->errored[echo->errored_count++] = *tlv;
}

/* False if the type is unknown. */
static bool decode_fec(const struct echo_tlv *tlv, struct echo *echo)
{
	echo->target = (struct echo_target){ .kind = TARGET_OTHER };
	switch (tlv->type) {
	case FEC_128_OLD:
	case FEC_128_V4:
	case FEC_129_V4:
	case FEC_128_V6:
	case FEC_129_V6:
		echo->malformed |= !decode_pseudowire(tlv, &echo->target);
		return true;
	case FEC_NIL:
		echo->target.kind = TARGET_NIL;
		echo->malformed |= tlv->value.len != 4;
		return true;
	default:
		return tlv->type && tlv->type < FEC_NIL;
	}
}

/* The PW label is the bottom one, so the FECs of tunnels are passed over. */
static void decode_fec_stack(const struct echo_tlv *stack, struct echo *echo)
{
	struct reader r = READER(stack->value);
	struct echo_tlv tlv;
	bool known = true;

	while (next_tlv(&r, &tlv))
		if (tlv.type < FIRST_OPTIONAL_TYPE)
			known = decode_fec(&tlv, echo);
	echo->malformed |= r.overrun;
	if (!known)
		not_understood(echo, stack);
}

static void decode_tlv(const struct echo_tlv *tlv, struct echo *echo)
{
	switch (tlv->type) {
	case TLV_TARGET_FEC_STACK:
		decode_fec_stack(tlv, echo);
		break;
	case TLV_PAD:
		echo->pad = tlv->value;
		echo->malformed |= !tlv->value.len;
		break;
	case TLV_REPLY_TOS:
		echo->reply_tos = read_u8(&READER(tlv->value));
		echo->malformed |= tlv->value.len != 4;
		break;
	case TLV_VENDOR:
	case TLV_ERRORED:
	/* A segment has one next hop, which the reply's FEC describes. */
	case TLV_DOWNSTREAM_MAPPING:
	case TLV_DETAILED_MAPPING:
		break;
	default:
		if (tlv->type < FIRST_OPTIONAL_TYPE)
			not_understood(echo, tlv);
	}
}

bool echo_decode(struct span message, struct echo *echo)
{
	struct reader r = READER(message);
	uint16_t version = read_u16(&r);
	struct echo_tlv tlv;

	*echo = (struct echo){ .flags = read_u16(&r) };
	echo->type = read_u8(&r);
	echo->reply_mode = read_u8(&r);
	echo->code = read_u8(&r);
	echo->subcode = read_u8(&r);
	echo->handle = read_u32(&r);
	echo->sequence = read_u32(&r);
	echo->sent = read_u64(&r);
	echo->received = read_u64(&r);
	if (r.overrun)
		return false;

	while (next_tlv(&r, &tlv))
		decode_tlv(&tlv, echo);
	echo->malformed |= r.overrun || version != ECHO_VERSION;
	return true;
}

/* Returns where the value starts, for close_tlv(). */
static size_t open_tlv(struct writer *w, uint16_t type)
{
	write_u16(w, type);
	write_u16(w, 0);
	return w->len;
}

static void close_tlv(struct writer *w, size_t start)
{
	size_t len = w->len - start;

	if (w->overflow)
		return;
	patch_u16(w, start - 2, len);
	write_span(w, SPAN("\0\0\0", padding_after(len)));
}

static void encode_tlv(struct writer *w, uint16_t type, struct span value)
{
	size_t start = open_tlv(w, type);

	write_span(w, value);
	close_tlv(w, start);
}

static void encode_pseudowire(struct writer *w,
			      const struct echo_target *target)
{
	bool v6 = IS_IPADDR_V6(&target->receiver);
	bool fec129 = target->fec.kind == PW_FEC_129;
	size_t start = open_tlv(w, (v6 ? FEC_128_V6 : FEC_128_V4) + fec129);

	write_address(w, &target->sender);
	write_address(w, &target->receiver);
	if (!fec129)
		write_u32(w, target->fec.pw_id);
	write_u16(w, target->pw_type);
	if (fec129)
		pw_fec129_write(w, &target->fec);
	close_tlv(w, start);
}

static void encode_fec_stack(struct writer *w, const struct echo_target *target)
{
	size_t start = open_tlv(w, TLV_TARGET_FEC_STACK);

	if (target->kind == TARGET_PSEUDOWIRE)
		encode_pseudowire(w, target);
	else
		encode_tlv(w, FEC_NIL, SPAN("\0\0\0", 4));
	close_tlv(w, start);
}

static void encode_errored(struct writer *w, const struct echo *echo)
{
	size_t start = open_tlv(w, TLV_ERRORED);

	for (size_t i = 0; i < echo->errored_count; i++)
		encode_tlv(w, echo->errored[i].type, echo->errored[i].value);
	close_tlv(w, start);
}

void echo_encode(struct writer *w, const struct echo *echo)
{
	uint8_t tos[4] = { echo->reply_tos };

	write_u16(w, ECHO_VERSION);
	write_u16(w, echo->flags);
	write_u8(w, echo->type);
	write_u8(w, echo->reply_mode);
	write_u8(w, echo->code);
	write_u8(w, echo->subcode);
	write_u32(w, echo->handle);
	write_u32(w, echo->sequence);
	write_u64(w, echo->sent);
	write_u64(w, echo->received);

	if (echo->target.kind != TARGET_ABSENT)
		encode_fec_stack(w, &echo->target);
	if (echo->errored_count)
		encode_errored(w, echo);
	if (echo->reply_tos)
		encode_tlv(w, TLV_REPLY_TOS, SPAN(tos, sizeof(tos)));
	if (echo->pad.len)
		encode_tlv(w, TLV_PAD, echo->pad);
}

uint64_t echo_timestamp(const struct timespec *time_of_day)
{
	uint64_t seconds = time_of_day->tv_sec + SECONDS_FROM_1900_TO_1970;
	uint64_t nanoseconds = time_of_day->tv_nsec;

	return seconds << 32 | (nanoseconds << 32) / 1000000000;
}

const char *echo_code_text(uint8_t code)
{
	static const char *const texts[] = {
		"no return code",
		"malformed request",
		"TLV not understood",
		"egress",
		"no mapping for the FEC",
		"downstream mapping mismatch",
		"upstream interface unknown",
		"reserved",
		"label switched",
		"switched but not forwarded",
		"the FEC has another label",
		"no label entry",
		"protocol not on the interface",
		"premature termination",
		"see the downstream mapping",
		"label switched, FEC changed",
	};

	return code < array_size(texts) ? texts[code] : "unknown return code";
}
