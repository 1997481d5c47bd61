// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/wire/pw.h"

#include "lib/printfrr.h"

#define PARAM_HEADER_SIZE 2

const char *pw_status_text(uint32_t status, char *out, size_t size)
{
	static const char *const names[] = {
		"not forwarding",
		"attachment receive fault",
		"attachment transmit fault",
		"PSN receive fault",
		"PSN transmit fault",
		"standby",
		"switchover request",
	};
	uint32_t unnamed = status >> array_size(names) << array_size(names);

	strlcpy(out, status ? "" : "none", size);
	for (size_t bit = 0; bit < array_size(names); bit++)
		if (status & (1U << bit))
			csnprintfrr(out, size, "%s%s", *out ? ", " : "",
				    names[bit]);
	if (unnamed)
		csnprintfrr(out, size, "%s0x%x", *out ? ", " : "", unnamed);
	return out;
}

bool pw_ai_read(struct reader *r, struct pw_ai *ai)
{
	uint8_t type = read_u8(r);
	struct span value = read_span(r, read_u8(r));

	*ai = (struct pw_ai){ .type = type };
	if (r->overrun || value.len > PW_AI_MAX)
		return false;
	ai->len = value.len;
	if (value.len)
		memcpy(ai->value, value.data, value.len);
	return true;
}

void pw_ai_write(struct writer *w, const struct pw_ai *ai)
{
	/* Type 0 is reserved, so an absent part goes as an empty type 1. */
	write_u8(w, ai->type || ai->len ? ai->type : 1);
	write_u8(w, ai->len);
	write_span(w, SPAN(ai->value, ai->len));
}

bool pw_fec129_read(struct reader *r, struct pw_fec *fec)
{
	bool agi = pw_ai_read(r, &fec->agi);
	bool saii = pw_ai_read(r, &fec->saii);
	bool taii = pw_ai_read(r, &fec->taii);

	fec->kind = PW_FEC_129;
	fec->pw_id = 0;
	return agi && saii && taii;
}

void pw_fec129_write(struct writer *w, const struct pw_fec *fec)
{
	pw_ai_write(w, &fec->agi);
	pw_ai_write(w, &fec->saii);
	pw_ai_write(w, &fec->taii);
}

/* One colon-separated field: a decimal number or a dotted quad. */
struct field {
	uint32_t value;
	bool dotted;
};

static bool field_parse(const char *text, struct field *field)
{
	struct in_addr address;
	unsigned long long number;

	field->dotted = inet_pton(AF_INET, text, &address) == 1;
	if (field->dotted) {
		field->value = ntohl(address.s_addr);
		return true;
	}
	if (!*text || text[strspn(text, "0123456789")])
		return false;
	number = strtoull(text, NULL, 10);
	field->value = number;
	return number <= UINT32_MAX;
}

/* The number of fields; 0 if one is bad or there are more than `most`. */
static size_t fields_parse(const char *text, struct field *fields, size_t most)
{
	char copy[64], *rest = copy;
	size_t count = 0;

	if (strlcpy(copy, text, sizeof(copy)) >= sizeof(copy))
		return 0;
	while (rest)
		if (count == most ||
		    !field_parse(strsep(&rest, ":"), &fields[count++]))
			return 0;
	return count;
}

/* The three forms of a route distinguisher, RFC 4364 section 4.2. */
enum {
	RD_SHORT_ASN,
	RD_ADDRESS,
	RD_LONG_ASN
};

/*
 * A VPLS ID is an extended community (RFC 6074 section 3.2.2). It has the same
 * three forms, with the form in the first octet and this in the second.
 */
#define VPLS_ID_SUBTYPE 0x0A
#define VPLS_ID_PREFIX "vpls-id "
#define HEX_PREFIX "hex "

static bool skip_prefix(const char **text, const char *prefix)
{
	if (strncmp(*text, prefix, strlen(prefix)) != 0)
		return false;
	*text += strlen(prefix);
	return true;
}

static bool hex_parse(const char *text, struct pw_ai *ai)
{
	size_t digits = strspn(text, "0123456789abcdefABCDEF");

	if (!digits || text[digits] || digits % 2 || digits / 2 > PW_AI_MAX)
		return false;
	for (ai->len = 0; *text; text += 2)
		ai->value[ai->len++] =
			strtoul((char[]){ text[0], text[1], 0 }, NULL, 16);
	return true;
}

bool pw_agi_parse(const char *text, struct pw_ai *agi)
{
	struct writer w = WRITER(agi->value);
	struct field f[2];
	uint16_t form;
	bool vpls_id;

	*agi = (struct pw_ai){ .type = PW_AGI_TYPE_RD, .len = 8 };
	if (skip_prefix(&text, HEX_PREFIX))
		return hex_parse(text, agi);
	vpls_id = skip_prefix(&text, VPLS_ID_PREFIX);
	if (fields_parse(text, f, 2) != 2 || f[1].dotted)
		return false;
	if (f[0].dotted)
		form = RD_ADDRESS;
	else
		form = f[0].value <= UINT16_MAX ? RD_SHORT_ASN : RD_LONG_ASN;
	write_u16(&w, vpls_id ? form << 8 | VPLS_ID_SUBTYPE : form);
	if (form == RD_SHORT_ASN) {
		write_u16(&w, f[0].value);
		write_u32(&w, f[1].value);
		return true;
	}
	write_u32(&w, f[0].value);
	write_u16(&w, f[1].value);
	return f[1].value <= UINT16_MAX;
}

bool pw_aii_parse(const char *text, struct pw_ai *aii)
{
	struct writer w = WRITER(aii->value);
	struct field f[3];
	size_t count = fields_parse(text, f, 3);

	*aii = (struct pw_ai){};
	if (count == 1)
		aii->type = PW_AII_TYPE_NUMBER;
	else if (count == 3 && !f[0].dotted && f[1].dotted && !f[2].dotted)
		aii->type = PW_AII_TYPE_GLOBAL;
	else
		return false;
	for (size_t i = 0; i < count; i++)
		write_u32(&w, f[i].value);
	aii->len = w.len;
	return true;
}

static const char *append_hex(const struct pw_ai *ai, char *out, size_t size)
{
	for (size_t i = 0; i < ai->len; i++)
		csnprintfrr(out, size, "%02x", ai->value[i]);
	return out;
}

static const char *opaque_text(const struct pw_ai *ai, char *out, size_t size)
{
	snprintf(out, size, "%u/", ai->type);
	return append_hex(ai, out, size);
}

const char *pw_agi_text(const struct pw_ai *agi, char *out, size_t size)
{
	struct reader r = READER(SPAN(agi->value, agi->len));
	uint16_t form = read_u16(&r);
	bool vpls_id = (form & 0xFF) == VPLS_ID_SUBTYPE;

	if (agi->type != PW_AGI_TYPE_RD)
		return opaque_text(agi, out, size);
	if (vpls_id)
		form >>= 8;
	if (agi->len != 8 || form > RD_LONG_ASN) {
		strlcpy(out, HEX_PREFIX, size);
		return append_hex(agi, out, size);
	}
	strlcpy(out, vpls_id ? VPLS_ID_PREFIX : "", size);
	if (form == RD_ADDRESS) {
		struct ipaddr address = read_address(&r, AF_INET);

		csnprintfrr(out, size, "%pIA", &address);
	} else {
		csnprintfrr(out, size, "%u",
			    form == RD_SHORT_ASN ? read_u16(&r) : read_u32(&r));
	}
	csnprintfrr(out, size, ":%u",
		    form == RD_SHORT_ASN ? read_u32(&r) : read_u16(&r));
	return out;
}

const char *pw_aii_text(const struct pw_ai *aii, char *out, size_t size)
{
	struct reader r = READER(SPAN(aii->value, aii->len));
	uint32_t first = read_u32(&r);
	struct ipaddr prefix = read_address(&r, AF_INET);
	uint32_t circuit = read_u32(&r);

	if (aii->type == PW_AII_TYPE_NUMBER && aii->len == 4)
		snprintf(out, size, "%u", first);
	else if (aii->type == PW_AII_TYPE_GLOBAL && aii->len == 12)
		snprintfrr(out, size, "%u:%pIA:%u", first, &prefix, circuit);
	else
		opaque_text(aii, out, size);
	return out;
}

const char *pw_fec_text(const struct pw_fec *fec, char *out, size_t size)
{
	char ai[PW_AI_TEXT_SIZE];

	if (fec->kind == PW_FEC_NONE) {
		strlcpy(out, "none", size);
	} else if (fec->kind == PW_FEC_128) {
		snprintf(out, size, "pw-id %u", fec->pw_id);
	} else if (fec->kind == PW_FEC_END_ID) {
		snprintf(out, size, "remote-end-id %.*s", fec->taii.len,
			 (const char *)fec->taii.value);
	} else {
		strlcpy(out, "fec129", size);
		if (fec->agi.len)
			csnprintfrr(out, size, " agi %s",
				    pw_agi_text(&fec->agi, ai, sizeof(ai)));
		csnprintfrr(out, size, " saii %s",
			    pw_aii_text(&fec->saii, ai, sizeof(ai)));
		csnprintfrr(out, size, " taii %s",
			    pw_aii_text(&fec->taii, ai, sizeof(ai)));
	}
	return out;
}

int pw_ai_cmp(const struct pw_ai *a, const struct pw_ai *b)
{
	int order = a->len - b->len;

	/* Vendors differ in the type that they give to an unused part. */
	if (order || !a->len)
		return order;
	order = a->type - b->type;
	return order ? order : memcmp(a->value, b->value, a->len);
}

static const struct pw_ai *significant_agi(const struct pw_fec *fec)
{
	static const struct pw_ai none;

	return fec->agi.len == 8 && !memcmp(fec->agi.value, none.value, 8)
		       ? &none
		       : &fec->agi;
}

int pw_fec129_cmp(const struct pw_fec *a, const struct pw_fec *b)
{
	int order = pw_ai_cmp(&a->saii, &b->saii);

	if (!order)
		order = pw_ai_cmp(&a->taii, &b->taii);
	return order ? order
		     : pw_ai_cmp(significant_agi(a), significant_agi(b));
}

bool pw_fec_same_aiis(const struct pw_fec *a, const struct pw_fec *b)
{
	return a->kind == b->kind && !pw_ai_cmp(&a->saii, &b->saii) &&
	       !pw_ai_cmp(&a->taii, &b->taii);
}

struct pw_fec pw_fec_reversed(const struct pw_fec *fec)
{
	struct pw_fec reversed = *fec;

	reversed.saii = fec->taii;
	reversed.taii = fec->saii;
	return reversed;
}

bool pw_param_next(struct reader *r, uint8_t *type, struct span *value)
{
	uint8_t len;

	if (!r->left)
		return false;
	*type = read_u8(r);
	len = read_u8(r);
	if (len < PARAM_HEADER_SIZE)
		r->overrun = true;
	else
		*value = read_span(r, len - PARAM_HEADER_SIZE);
	return !r->overrun;
}

bool pw_params_valid(struct span params)
{
	struct reader r = READER(params);
	struct span value;
	uint8_t type;

	while (pw_param_next(&r, &type, &value))
		;
	return !r.overrun;
}

bool pw_param_find(struct span params, uint8_t type, struct span *value)
{
	struct reader r = READER(params);
	struct span candidate;
	uint8_t found;

	while (pw_param_next(&r, &found, &candidate)) {
		if (found == type) {
			*value = candidate;
			return true;
		}
	}
	return false;
}

bool pw_param_u16(struct span params, uint8_t type, uint16_t *value)
{
	struct span octets;

	if (!pw_param_find(params, type, &octets) || octets.len != 2)
		return false;
	*value = read_u16(&READER(octets));
	return true;
}

bool pw_param_u32(struct span params, uint8_t type, uint32_t *value)
{
	struct span octets;

	if (!pw_param_find(params, type, &octets) || octets.len != 4)
		return false;
	*value = read_u32(&READER(octets));
	return true;
}

void pw_param_add(struct blob *params, uint8_t type, struct span value)
{
	size_t len = value.len + PARAM_HEADER_SIZE;
	uint8_t param[UINT8_MAX];

	assert(len <= sizeof(param));
	param[0] = type;
	param[1] = len;
	if (value.len)
		memcpy(param + PARAM_HEADER_SIZE, value.data, value.len);
	blob_append(params, SPAN(param, len));
}

void pw_param_add_u16(struct blob *params, uint8_t type, uint16_t value)
{
	uint16_t wire = htons(value);

	pw_param_add(params, type, SPAN(&wire, sizeof(wire)));
}

void pw_param_add_u32(struct blob *params, uint8_t type, uint32_t value)
{
	uint32_t wire = htonl(value);

	pw_param_add(params, type, SPAN(&wire, sizeof(wire)));
}
