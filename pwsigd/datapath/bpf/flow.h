// SPDX-License-Identifier: GPL-2.0-or-later
/* Tells flows apart, for equal-cost paths and for flow labels. */
#ifndef PWSIGD_DATAPATH_BPF_FLOW_H
#define PWSIGD_DATAPATH_BPF_FLOW_H

#include "pwsigd/datapath/bpf/packet.h"

#define FLOW_TAGS_MAX 2

static __always_inline __u32 mix(__u32 hash, __u32 word)
{
	hash = (hash ^ word) * 0x9E3779B1U;
	return hash ^ hash >> 15;
}

static __always_inline __u32 mix_words(__u32 hash, const void *data, int words)
{
	for (int i = 0; i < words; i++)
		hash = mix(hash, ((const __u32 *)data)[i]);
	return hash;
}

static __always_inline __u32 mix_ports(struct __sk_buff *skb, __u32 offset,
				       __u8 protocol, __u32 hash)
{
	__u32 ports;

	if ((protocol == IPPROTO_TCP || protocol == IPPROTO_UDP ||
	     protocol == IPPROTO_SCTP) &&
	    load_u32(skb, offset, &ports))
		hash = mix(hash, ports);
	return mix(hash, protocol);
}

static __always_inline __u32 mix_ip(struct __sk_buff *skb, __u32 offset,
				    __be16 type, __u32 hash)
{
	union {
		struct iphdr v4;
		struct ipv6hdr v6;
	} ip;

	if (type == ETHERTYPE(IPV6) && load(skb, offset, &ip.v6))
		return mix_ports(skb, offset + sizeof(ip.v6), ip.v6.nexthdr,
				 mix_words(hash, &ip.v6.saddr, 8));
	if (type != ETHERTYPE(IP) || !load(skb, offset, &ip.v4))
		return hash;
	hash = mix(mix(hash, ip.v4.saddr), ip.v4.daddr);
	if (ip.v4.frag_off & bpf_htons(IP_MORE_FRAGMENTS | IP_FRAGMENT_OFFSET))
		return hash;
	return mix_ports(skb, offset + ip.v4.ihl * 4, ip.v4.protocol, hash);
}

/* `offset` is that of what follows the EtherType. */
STAGE __u32 mix_payload(struct __sk_buff *skb, __u32 offset, __u32 type,
			__u32 hash)
{
	__u32 word;

	for (int i = 0; i < FLOW_TAGS_MAX && is_vlan(type); i++) {
		if (!load_u32(skb, offset, &word))
			break;
		type = bpf_htons(word & 0xFFFF);
		offset += VLAN_TAG_LEN;
	}
	return mix_ip(skb, offset, type, hash);
}

/* A switching PE goes by the flow label, and never by the payload. */
static __always_inline __u32 mix_flow_label(struct __sk_buff *skb, __u32 offset,
					    __u32 label_entry, __u32 hash)
{
	__u32 word;

	if (label_entry & LSE_BOTTOM || !load_u32(skb, offset, &word))
		return hash;
	return mix(hash, word >> LSE_LABEL_SHIFT);
}

/*
 * The kernel's own hash will not do: it differs between devices, and a local
 * socket changes its hash in the middle of a connection.
 */
static __always_inline __u32 flow_hash(struct __sk_buff *skb,
				       const struct packet *p, __u32 hash)
{
	if (p->swap)
		return mix_flow_label(skb, p->body, p->label_entry, hash);
	if (p->payload == PAYLOAD_OPAQUE)
		return hash;
	if (carries_ethernet(p))
		hash = mix_words(hash, &p->ethernet, 3);
	return mix_payload(skb, p->body, p->ethernet.h_proto, hash);
}

/*
 * Queues, qdiscs and bonds keep order by skb->hash, which a card has made from
 * the customer's headers. It is mixed anew, since `flow` has chosen the path.
 */
static __always_inline void flow_announce(struct __sk_buff *skb, __u32 flow)
{
	bpf_set_hash(skb, mix(mix(flow, 1), 2));
}

#endif
