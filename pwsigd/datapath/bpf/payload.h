// SPDX-License-Identifier: GPL-2.0-or-later
/* The customer's part of a packet: its link header, and its order. */
#ifndef PWSIGD_DATAPATH_BPF_PAYLOAD_H
#define PWSIGD_DATAPATH_BPF_PAYLOAD_H

#include "pwsigd/datapath/bpf/rewrite.h"

/* After so many late packets in a row, believe that the peer began anew. */
#define RESYNCHRONIZE_AFTER 32

/* An IP packet stands at the body. Anything behind it is padding. */
static __always_inline int ip_payload_receive(struct __sk_buff *skb,
					      struct packet *p)
{
	__be16 words[3];
	__u32 len;

	if (!load(skb, p->body, &words))
		return DROP_MALFORMED;
	p->ethernet.h_proto = ip_type(bpf_ntohs(words[0]) >> 8);
	if (p->ethernet.h_proto == ETHERTYPE(IP))
		len = bpf_ntohs(words[1]);
	else if (p->ethernet.h_proto == ETHERTYPE(IPV6))
		len = sizeof(struct ipv6hdr) + bpf_ntohs(words[2]);
	else
		return DROP_NOT_IP;
	if (len < sizeof(struct iphdr))
		return DROP_MALFORMED;
	return trim(skb, p->body + len);
}

/* The payload of a segment stands at the body. */
STAGE int payload_receive(struct __sk_buff *skb, struct packet *p)
{
	__u32 rest;

	if (!p)
		return DROP_MALFORMED;
	if (p->payload == PAYLOAD_IP)
		return ip_payload_receive(skb, p);
	if (p->payload == PAYLOAD_OPAQUE)
		return p->body < skb->len ? GO_ON : DROP_MALFORMED;

	if (!load(skb, p->body, &p->ethernet))
		return DROP_MALFORMED;
	p->body += ETH_HLEN;
	if (p->payload == PAYLOAD_RAW)
		return GO_ON;

	/* RFC 4448 section 4.4.1: every frame has a service tag. */
	if (!is_vlan(p->ethernet.h_proto) || !load_u32(skb, p->body, &rest))
		return DROP_MALFORMED;
	p->service_tag =
		(__u32)bpf_ntohs(p->ethernet.h_proto) << 16 | rest >> 16;
	p->ethernet.h_proto = bpf_htons(rest & 0xFFFF);
	p->body += VLAN_TAG_LEN;
	return GO_ON;
}

/* Keeps the priority of a tag that is there. */
static __always_inline void set_service_vlan(struct packet *p, __u16 vlan)
{
	p->service_tag = (__u32)ETH_P_8021Q << 16 |
			 (p->service_tag & 0xFFFF & ~VLAN_ID_MASK) | vlan;
}

static __always_inline __u32 ethernet_length(const struct packet *p)
{
	return ETH_HLEN + (p->service_tag ? VLAN_TAG_LEN : 0) +
	       (p->inner_tag ? VLAN_TAG_LEN : 0) +
	       (p->customer_tag ? VLAN_TAG_LEN : 0);
}

STAGE int ethernet_write(struct __sk_buff *skb, const struct packet *p,
			 __u32 offset)
{
	struct cursor c = { skb, offset, 0 };

	if (!p)
		return -1;
	if (!p->service_tag && !p->customer_tag) {
		put(&c, &p->ethernet, ETH_HLEN);
		return (int)c.failed;
	}
	put(&c, &p->ethernet, offsetof(struct ethhdr, h_proto));
	if (p->service_tag)
		put_u32(&c, p->service_tag);
	if (p->inner_tag)
		put_u32(&c, p->inner_tag);
	if (p->customer_tag)
		put_u32(&c, p->customer_tag);
	put(&c, &p->ethernet.h_proto, sizeof(p->ethernet.h_proto));
	return (int)c.failed;
}

/* How many packets this end has numbered before, in this epoch. */
static __always_inline __u64 sequence_take(const struct table_end *end,
					   struct table_state *state)
{
	return __sync_fetch_and_add(&state->numbered, 1) - end->sequence_base;
}

/*
 * `next` is the number that follows `number`. A static peer restarts without
 * telling, which RFC 3931 appendix C mends by watching for a run of late ones.
 */
static __always_inline bool sequence_accept(struct table_state *state,
					    bool in_order, __u32 number,
					    __u32 next)
{
	if (!in_order) {
		if (number != state->late_expected)
			state->late_run = 0;
		state->late_expected = next;
		if (++state->late_run <= RESYNCHRONIZE_AFTER)
			return false;
	}
	state->late_run = 0;
	state->expected = next;
	return true;
}

#endif
