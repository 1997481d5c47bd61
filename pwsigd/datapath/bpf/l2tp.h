// SPDX-License-Identifier: GPL-2.0-or-later
/* L2TPv3 segments (RFC 3931 sections 4.1 and 4.6, RFC 4719). */
#ifndef PWSIGD_DATAPATH_BPF_L2TP_H
#define PWSIGD_DATAPATH_BPF_L2TP_H

#include "pwsigd/datapath/bpf/checksum.h"
#include "pwsigd/datapath/bpf/l2tp_classify.h"
#include "pwsigd/datapath/bpf/service.h"
#include "pwsigd/datapath/bpf/transport.h"

#define L2TP_HOP_LIMIT 64
#define SUBLAYER_LEN 4
#define SUBLAYER_VCCV 0x80000000U
#define SUBLAYER_NUMBERED 0x40000000U
/* The B and E bits of RFC 4623. */
#define SUBLAYER_FRAGMENT 0x30000000U
#define SUBLAYER_SEQUENCE 0x00FFFFFFU

static __always_inline int udp_checksum(struct __sk_buff *skb, __u32 offset,
					const struct table_peer *peer)
{
	__u32 len = skb->len - offset;

	return checksum(skb, offset, len,
			sum_pseudo_header(peer, IPPROTO_UDP, len));
}

/* We take the packet before the host's stack would check it. */
static __always_inline int datagram_check(struct __sk_buff *skb,
					  const struct packet *p,
					  const struct table_peer *peer)
{
	struct udphdr udp;
	__u8 first;

	if (!peer->ipv6 && (!load(skb, p->ip, &first) ||
			    checksum(skb, p->ip, (first & 0xF) * 4, 0)))
		return DROP_BAD_CHECKSUM;
	if (!p->udp)
		return GO_ON;
	if (!load(skb, p->udp, &udp) || p->udp + bpf_ntohs(udp.len) != skb->len)
		return DROP_MALFORMED;
	/* RFC 6935 lets a tunnel go without, also over IPv6. */
	if (!udp.check || bpf_csum_level(skb, BPF_CSUM_LEVEL_QUERY) >= 0)
		return GO_ON;
	return udp_checksum(skb, p->udp, peer) ? DROP_BAD_CHECKSUM : GO_ON;
}

static __always_inline int cookie_check(struct __sk_buff *skb, struct packet *p,
					const struct table_cookie *cookie)
{
	__u64 value = 0;

	if ((cookie->len == 8 && !load(skb, p->body, &value)) ||
	    (cookie->len == 4 && bpf_skb_load_bytes(skb, p->body, &value, 4)))
		return DROP_MALFORMED;
	p->body += cookie->len;
	return value == cookie->value ? GO_ON : DROP_WRONG_COOKIE;
}

static __always_inline int sublayer_receive(struct __sk_buff *skb,
					    struct packet *p,
					    const struct table_end *segment,
					    struct table_state *state)
{
	__u32 word, number, ahead;

	/* We never offer VCCV here, and it must not reach the customer. */
	if (!load_u32(skb, p->body, &word) || word & SUBLAYER_VCCV)
		return DROP_MALFORMED;
	if (word & SUBLAYER_FRAGMENT)
		return DROP_FRAGMENT;
	p->body += SUBLAYER_LEN;
	if (!(segment->receive & FRAMING_SEQUENCING) ||
	    !(word & SUBLAYER_NUMBERED))
		return GO_ON;
	number = word & SUBLAYER_SEQUENCE;
	ahead = (number - state->expected) & SUBLAYER_SEQUENCE;
	return sequence_accept(state, ahead <= SUBLAYER_SEQUENCE / 2, number,
			       (number + 1) & SUBLAYER_SEQUENCE)
		       ? GO_ON
		       : DROP_OUT_OF_ORDER;
}

STAGE int l2tp_receive(struct __sk_buff *skb, struct packet *p,
		       const struct table_end *segment,
		       struct table_state *state)
{
	int outcome;

	if (!p || !segment || !state)
		return DROP_MALFORMED;
	if (p->wrong_source)
		return DROP_WRONG_SOURCE;
	if (p->fragment)
		return DROP_FRAGMENT;
	if (p->ip_end < p->body)
		return DROP_MALFORMED;
	set_class(p, dscp_class(skb, p->ip));
	outcome = trim(skb, p->ip_end);
	if (outcome == GO_ON)
		outcome = datagram_check(skb, p, &segment->peer);
	if (outcome == GO_ON)
		outcome = cookie_check(skb, p, &segment->local_cookie);
	if (outcome == GO_ON && segment->receive & FRAMING_CONTROL_WORD)
		outcome = sublayer_receive(skb, p, segment, state);
	return outcome;
}

/* Without its checksum. */
static __always_inline struct iphdr l2tp_ip_header(__be32 local, __be32 remote,
						   bool udp, __u32 len)
{
	struct iphdr ip = {
		.version = 4,
		.ihl = sizeof(ip) / 4,
		.tot_len = bpf_htons(len),
		.frag_off = bpf_htons(IP_DONT_FRAGMENT),
		.ttl = L2TP_HOP_LIMIT,
		.protocol = udp ? IPPROTO_UDP : PROTOCOL_L2TP,
	};

	ip.saddr = local;
	ip.daddr = remote;
	return ip;
}

static __always_inline void put_ip(struct cursor *c,
				   const struct table_peer *peer, __u8 tos)
{
	__u8 protocol = peer->local_port ? IPPROTO_UDP : PROTOCOL_L2TP;
	__u32 len = c->skb->len - c->offset;

	if (peer->ipv6) {
		put_u32(c, 6U << 28 | tos << 20);
		put_u32(c, (len - sizeof(struct ipv6hdr)) << 16 |
				   protocol << 8 | L2TP_HOP_LIMIT);
		put(c, peer, sizeof(peer->local) + sizeof(peer->remote));
	} else {
		struct iphdr ip = l2tp_ip_header(
			peer->local[0], peer->remote[0], peer->local_port, len);

		ip.tos = tos;
		ip.check = ip_header_checksum(&ip);
		put(c, &ip, sizeof(ip));
	}
}

static __always_inline void put_udp(struct cursor *c,
				    const struct table_end *segment)
{
	struct udphdr udp = {
		.source = segment->peer.local_port,
		.dest = segment->remote_port,
		.len = bpf_htons(c->skb->len - c->offset),
	};

	put(c, &udp, sizeof(udp));
	put_u32(c, L2TP_VERSION_3);
}

static __always_inline void put_udp_checksum(struct cursor *c, __u32 udp,
					     const struct table_peer *peer)
{
	int sum = udp_checksum(c->skb, udp, peer);
	__u16 field = sum ? sum : 0xFFFF;

	c->failed |= sum < 0;
	c->offset = udp + offsetof(struct udphdr, check);
	put(c, &field, sizeof(field));
}

STAGE int l2tp_write(struct __sk_buff *skb, const struct table_end *segment,
		     struct table_state *state, __u32 offset, __u32 class)
{
	struct cursor c = { skb, offset, 0 };
	__u32 udp;

	if (!segment || !state)
		return DROP_MALFORMED;
	put_ip(&c, &segment->peer, class << 5);
	udp = c.offset;
	if (segment->peer.local_port)
		put_udp(&c, segment);
	put_u32(&c, segment->remote_id);
	if (segment->remote_cookie.len == 8)
		put(&c, &segment->remote_cookie.value, 8);
	else if (segment->remote_cookie.len == 4)
		put(&c, &segment->remote_cookie.value, 4);
	if (segment->send & FRAMING_SEQUENCING)
		put_u32(&c, SUBLAYER_NUMBERED | (sequence_take(segment, state) &
						 SUBLAYER_SEQUENCE));
	else if (segment->send & FRAMING_CONTROL_WORD)
		put_u32(&c, 0);
	if (segment->peer.local_port && segment->peer.ipv6)
		put_udp_checksum(&c, udp, &segment->peer);
	return c.failed ? DROP_REWRITE_FAILED : GO_ON;
}

static __always_inline bool exceeds_path_mtu(const struct table_state *state,
					     __u32 len)
{
	return state->path_mtu && len > state->path_mtu &&
	       bpf_ktime_get_ns() < state->path_mtu_expiry;
}

STAGE int l2tp_send(struct __sk_buff *skb, struct packet *p,
		    const struct table_end *segment, struct table_state *state)
{
	struct encapsulation e = {};
	int outcome;

	if (!p || !segment || !state)
		return DROP_MALFORMED;
	e.type = segment->peer.ipv6 ? ETHERTYPE(IPV6) : ETHERTYPE(IP);
	e.len = segment->peer.ipv6 ? sizeof(struct ipv6hdr)
				   : sizeof(struct iphdr);
	if (segment->peer.local_port)
		e.len += sizeof(struct udphdr) + sizeof(__be32);
	e.len += sizeof(segment->remote_id) + segment->remote_cookie.len;
	if (segment->send & FRAMING_CONTROL_WORD)
		e.len += SUBLAYER_LEN;

	payload_prepare(p, segment);
	if (exceeds_path_mtu(state, e.len + payload_length(skb, p)))
		return DROP_TOO_BIG;
	outcome = transport_send(skb, p, segment, &e);
	if (outcome != GO_ON)
		return outcome;
	return l2tp_write(skb, segment, state, e.offset,
			  class_of(p->label_entry));
}

#endif
