// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/wire/l2tp_pw.h"

#include "pwsigd/wire/l2tp_auth.h"
#include "pwsigd/wire/switching_point.h"

#define CIRCUIT_ACTIVE 0x0001
/* The four faults and standby are in the same order, one bit further up. */
#define SHARED_STATUS_BITS \
	(PW_ATTACHMENT_FAULTS | PW_PSN_RX_FAULT | PW_PSN_TX_FAULT | PW_STANDBY)

#define SUB_TLV_ADDRESS 3
#define SUB_TLV_L2_ADDRESS 6

uint16_t l2tp_circuit_status(uint32_t pw_status)
{
	bool faulty = pw_status & ~(PW_STANDBY | PW_REQUEST_SWITCHOVER);

	return (pw_status & SHARED_STATUS_BITS) << 1 |
	       (faulty ? 0 : CIRCUIT_ACTIVE);
}

uint32_t l2tp_pw_status(uint16_t circuit_status)
{
	uint32_t status = circuit_status >> 1 & SHARED_STATUS_BITS;

	if (!(circuit_status & CIRCUIT_ACTIVE) && !(status & ~PW_STANDBY))
		status |= PW_NOT_FORWARDING;
	return status;
}

static bool set_identifier(struct pw_ai *ai, struct span value)
{
	struct writer w = WRITER(ai->value);

	write_span(&w, value);
	ai->len = w.len;
	return !w.overflow;
}

static struct span identifier(const struct pw_ai *ai)
{
	return SPAN(ai->value, ai->len);
}

struct l2tp_name l2tp_name_of_fec(const struct pw_fec *fec)
{
	uint32_t pw_id = htonl(fec->pw_id);
	struct l2tp_name name = {};

	if (fec->kind == PW_FEC_128) {
		set_identifier(&name.local, SPAN(&pw_id, sizeof(pw_id)));
		name.remote = name.local;
	} else {
		set_identifier(&name.group, identifier(&fec->agi));
		set_identifier(&name.local, identifier(&fec->saii));
		set_identifier(&name.remote, identifier(&fec->taii));
	}
	return name;
}

bool l2tp_name_decode(const struct l2tp_avps *avps, struct l2tp_name *name)
{
	enum l2tp_avp_type source =
		l2tp_has(avps, AVP_LOCAL_END) ? AVP_LOCAL_END : AVP_REMOTE_END;

	*name = (struct l2tp_name){};
	return set_identifier(&name->group, avps->values[AVP_AGI]) &&
	       set_identifier(&name->local, avps->values[AVP_REMOTE_END]) &&
	       set_identifier(&name->remote, avps->values[source]);
}

void l2tp_name_encode(struct writer *w, const struct l2tp_name *name)
{
	l2tp_put(w, AVP_REMOTE_END, identifier(&name->remote));
	if (pw_ai_cmp(&name->local, &name->remote))
		l2tp_put(w, AVP_LOCAL_END, identifier(&name->local));
	if (name->group.len)
		l2tp_put(w, AVP_AGI, identifier(&name->group));
}

int l2tp_name_cmp(const struct l2tp_name *a, const struct l2tp_name *b)
{
	int order = pw_ai_cmp(&a->group, &b->group);

	if (!order)
		order = pw_ai_cmp(&a->local, &b->local);
	return order ? order : pw_ai_cmp(&a->remote, &b->remote);
}

bool l2tp_name_same_forwarder(const struct l2tp_name *a,
			      const struct l2tp_name *b)
{
	return !pw_ai_cmp(&a->group, &b->group) &&
	       !pw_ai_cmp(&a->local, &b->local);
}

bool l2tp_path_encode(struct writer *w, struct span path)
{
	uint8_t octets[L2TP_HIDDEN_VALUE_MAX];
	struct writer value = WRITER(octets);
	struct reader r = READER(path);
	struct span sub_tlvs;

	while (path_next(&r, &sub_tlvs))
		write_span(&value, sub_tlvs);
	if (value.len && !value.overflow)
		l2tp_put(w, AVP_SWITCHING_POINT, SPAN_OF(value));
	return !value.overflow;
}

/*
 * Nothing in the AVP parts one switching PE from the next. A new one is taken
 * to start where a type repeats, or where the types stop rising once the
 * switching PE has been named.
 */
static struct span take_switching_point(struct reader *r)
{
	const uint8_t *start = r->data;
	bool seen[UINT8_MAX + 1] = {};
	uint8_t previous = 0;

	while (r->left) {
		bool named = seen[SUB_TLV_ADDRESS] || seen[SUB_TLV_L2_ADDRESS];
		uint8_t type = r->data[0];

		if (seen[type] || (named && type < previous))
			break;
		previous = read_u8(r);
		seen[type] = true;
		read_span(r, read_u8(r));
	}
	return SPAN(start, r->data - start);
}

bool l2tp_path_decode(struct span value, struct blob *path)
{
	struct reader r = READER(value);
	struct blob decoded = {};

	while (r.left) {
		struct span sub_tlvs = take_switching_point(&r);
		struct switching_point point;

		if (r.overrun || !switching_point_decode(sub_tlvs, &point)) {
			blob_clear(&decoded);
			return false;
		}
		path_append(&decoded, sub_tlvs);
	}
	blob_clear(path);
	*path = decoded;
	return true;
}
