// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/oam/responder.h"

#include "pwsigd/oam/fec_index.h"

#include "lib/prefix.h"

/* The PW label is the bottom of the stack, which counts as depth 1. */
#define PW_LABEL_DEPTH 1

/* RFC 5085 section 5.3: only what we announced is answered. */
static bool was_announced(const struct end *end,
			  const struct vccv_channel *channel)
{
	uint8_t used = channel->ttl <= 1 ? VCCV_CC_TTL : 0;
	uint16_t vccv = 0;

	if (channel->router_alert)
		used = VCCV_CC_ROUTER_ALERT;
	else if (end->plan.receive.control_word)
		used |= VCCV_CC_CONTROL_WORD;
	pw_param_u16(SPAN_OF(end->plan.offer.params), PW_PARAM_VCCV, &vccv);
	return vccv & VCCV_CV_LSP_PING && vccv >> 8 & used;
}

static bool forwards(const struct end *end)
{
	return end->plan.established && !end->forward.transport.reason &&
	       !end->forward.install.reason;
}

/* MPLS OAM ends where MPLS does (RFC 6073 section 9.2). */
static void describe_role(const struct end *end, struct echo *reply)
{
	const struct end *next = end_other(end);
	struct echo_target onward;

	reply->code = ECHO_EGRESS;
	if (!next || !end_is_mpls(next))
		return;
	reply->code = forwards(next) ? ECHO_SWITCHED : ECHO_NOT_FORWARDED;
	onward = target_at_hop(next, 1);
	if (onward.kind == TARGET_PSEUDOWIRE && !end->config.hide_path)
		reply->target = onward;
}

static void judge(const struct end *end, const struct echo *request,
		  struct echo *reply)
{
	const struct echo_target *target = &request->target;

	if (request->malformed || target->kind == TARGET_ABSENT) {
		reply->code = ECHO_MALFORMED;
		return;
	}
	if (request->errored_count) {
		reply->code = ECHO_NOT_UNDERSTOOD;
		reply->errored_count = request->errored_count;
		memcpy(reply->errored, request->errored,
		       sizeof(reply->errored));
		return;
	}

	reply->subcode = PW_LABEL_DEPTH;
	if (target->kind == TARGET_NIL || target_names(target, end))
		describe_role(end, reply);
	else if (fec_index_has(target))
		reply->code = ECHO_OTHER_LABEL;
	else
		reply->code = ECHO_NO_MAPPING;
	if (read_u8(&READER(request->pad)) == ECHO_PAD_COPY)
		reply->pad = request->pad;
}

/* A router without IPv6 still has to sign an in-band reply of that family. */
static struct ipaddr reply_source(const struct end *end, int family)
{
	struct ipaddr address = end->facts.local_address;

	if (ipaddr_family(&address) != family)
		address = settings_transport_address(family);
	if (!IS_IPADDR_NONE(&address))
		return address;
	if (family == AF_INET)
		return address_from_v4(settings_router_id());
	SET_IPADDR_V6(&address);
	ipv4_to_ipv4_mapped_ipv6(&address.ipaddr_v6, settings_router_id());
	return address;
}

/*
 * The TTL that stops a reply at the requester. Without an ACH one too many
 * would hand it to the customer, so the count errs on the low side.
 */
static uint8_t hops_back(const struct end *end,
			 const struct vccv_channel *channel,
			 const struct datagram *request)
{
	uint8_t initial_ttl = request_initial_ttl(&request->destination);
	unsigned int hop = hop_of_address(end, &request->source);

	if (channel->router_alert)
		return 1;
	if (initial_ttl && channel->ttl && initial_ttl >= channel->ttl)
		return initial_ttl - channel->ttl + 1;
	if (hop)
		return MIN(hop, (unsigned int)UINT8_MAX);
	return channel->ach ? UINT8_MAX : known_hops(end);
}

/* A peer must not make us write to our own loopback services, or to many. */
static bool is_remote_unicast(const struct ipaddr *address)
{
	const struct in6_addr *v6 = &address->ipaddr_v6;
	uint32_t v4 = ntohl(address->ipaddr_v4.s_addr);

	if (IS_IPADDR_V4(address))
		return !IPV4_NET0(v4) && !IPV4_NET127(v4) && !IPV4_CLASS_DE(v4);
	return !IN6_IS_ADDR_UNSPECIFIED(v6) && !IN6_IS_ADDR_LOOPBACK(v6) &&
	       !IN6_IS_ADDR_MULTICAST(v6) && !IN6_IS_ADDR_V4MAPPED(v6);
}

static bool send_reply(const struct end *end,
		       const struct vccv_channel *channel,
		       const struct datagram *request, uint8_t tos,
		       const struct echo *reply)
{
	struct vccv_channel back = *channel;
	struct datagram headers = {
		.source = reply_source(end, ipaddr_family(&request->source)),
		.destination = request->source,
		.source_port = LSP_PING_PORT,
		.destination_port = request->source_port,
		.ttl = UINT8_MAX,
		.tos = tos,
		.router_alert = reply->reply_mode == ECHO_REPLY_UDP_ALERT,
	};

	if (reply->reply_mode != ECHO_REPLY_IN_BAND)
		return is_remote_unicast(&headers.destination) &&
		       !channel_send_udp(&headers, reply);
	back.ttl = hops_back(end, channel, request);
	return !channel_send_in_band(end, &back, &headers, reply);
}

enum oam_fate responder_receive(const struct end *end,
				const struct vccv_channel *channel,
				const struct datagram *datagram,
				const struct echo *request)
{
	struct echo reply = { .type = ECHO_REPLY,
			      .reply_mode = request->reply_mode,
			      .handle = request->handle,
			      .sequence = request->sequence,
			      .sent = request->sent,
			      .received = channel_timestamp() };

	if (!was_announced(end, channel) ||
	    (request->flags & ECHO_ONLY_IF_EXPIRED && channel->ttl > 1))
		return OAM_UNWANTED;
	if (request->reply_mode < ECHO_REPLY_UDP ||
	    request->reply_mode > ECHO_REPLY_IN_BAND)
		return OAM_UNANSWERABLE;
	judge(end, request, &reply);
	if (!send_reply(end, channel, datagram, request->reply_tos, &reply))
		return OAM_UNANSWERABLE;
	return OAM_ANSWERED;
}
