// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/oam/target.h"

#include "pwsigd/wire/switching_point.h"

/* ::ffff:127.80.87.0, whose last four octets serve IPv4. */
static const uint8_t destination_base[16] = { [10] = 0xFF, 0xFF, 127, 80, 87 };

unsigned int known_hops(const struct end *end)
{
	size_t hops = path_length(SPAN_OF(end->facts.offer.path)) + 1;

	return MIN(hops, (size_t)UINT8_MAX);
}

/* All zero if the path does not reach that far. */
static struct switching_point point_at_hop(const struct end *end,
					   unsigned int hop)
{
	struct span path = SPAN_OF(end->facts.offer.path), sub_tlvs;
	struct reader r = READER(path);
	struct switching_point sp = {};

	for (size_t at = path_length(path); path_next(&r, &sub_tlvs); at--)
		if (at == hop)
			switching_point_decode(sub_tlvs, &sp);
	return sp;
}

/* RFC 6073 section 9.6.1.1 */
static void describe_remote_segment(const struct end *end, unsigned int hop,
				    struct echo_target *target)
{
	struct switching_point before = point_at_hop(end, hop - 1);

	target->fec = pw_fec_reversed(&before.previous_fec);
	target->sender = before.address;
	target->receiver = before.previous_address;
	if (IS_IPADDR_NONE(&target->receiver))
		target->receiver = point_at_hop(end, hop).address;
}

struct echo_target target_at_hop(const struct end *end, unsigned int hop)
{
	struct echo_target target = { .sender = end->facts.local_address,
				      .receiver = end->facts.peer_address,
				      .pw_type = end->plan.offer.pw_type,
				      .fec = end->config.fec };

	if (hop > known_hops(end))
		return (struct echo_target){};
	if (hop > 1)
		describe_remote_segment(end, hop, &target);

	/* Between families, a switching PE tells only one of its addresses. */
	if (target.fec.kind == PW_FEC_NONE)
		target.kind = TARGET_NIL;
	else if (!IS_IPADDR_NONE(&target.sender) &&
		 target.sender.ipa_type == target.receiver.ipa_type)
		target.kind = TARGET_PSEUDOWIRE;
	return target;
}

unsigned int hop_of_address(const struct end *end, const struct ipaddr *address)
{
	struct span path = SPAN_OF(end->facts.offer.path), sub_tlvs;
	struct reader r = READER(path);
	struct switching_point sp;

	for (size_t at = path_length(path); path_next(&r, &sub_tlvs); at--)
		if (switching_point_decode(sub_tlvs, &sp) &&
		    address_equal(&sp.address, address))
			return at;
	return 0;
}

/* Routers differ on whether the session's address or the LSR ID names them. */
static bool is_router(const struct ipaddr *address,
		      const struct ipaddr *session_address, struct in_addr id)
{
	struct ipaddr id_address = address_from_v4(id);

	return address_equal(address, session_address) ||
	       (id.s_addr && address_equal(address, &id_address));
}

static bool names_session(const struct echo_target *target,
			  const struct end_facts *facts)
{
	return is_router(&target->receiver, &facts->local_address,
			 settings_router_id()) &&
	       (IS_IPADDR_NONE(&target->sender) ||
		is_router(&target->sender, &facts->peer_address,
			  facts->peer_id));
}

/* A static segment has no session to settle its addresses, and maybe no FEC. */
bool target_names(const struct echo_target *target, const struct end *end)
{
	struct pw_fec ours = pw_fec_reversed(&target->fec);

	if (target->kind != TARGET_PSEUDOWIRE ||
	    (end_is_signalled(end) && !names_session(target, &end->facts)))
		return false;
	if (end->config.fec.kind == PW_FEC_NONE)
		return true;
	return !pw_fec_cmp(&ours, &end->config.fec) &&
	       target->pw_type == end->plan.offer.pw_type;
}

struct ipaddr request_destination(int family, uint8_t ttl)
{
	size_t len = family == AF_INET ? 4 : 16;
	uint8_t octets[sizeof(destination_base)];

	memcpy(octets, destination_base, sizeof(octets));
	octets[sizeof(octets) - 1] = ttl;
	return read_address(&READER(SPAN(octets + sizeof(octets) - len, len)),
			    family);
}

uint8_t request_initial_ttl(const struct ipaddr *destination)
{
	struct span octets = address_octets(destination);
	uint8_t ttl = octets.data[octets.len - 1];
	struct ipaddr ours =
		request_destination(ipaddr_family(destination), ttl);

	return address_equal(destination, &ours) ? ttl : 0;
}
