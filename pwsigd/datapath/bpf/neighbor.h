// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An IP pseudowire carries no link layer, so on an Ethernet port this router
 * stands in for every address that the customer asks about.
 */
#ifndef PWSIGD_DATAPATH_BPF_NEIGHBOR_H
#define PWSIGD_DATAPATH_BPF_NEIGHBOR_H

#include "pwsigd/datapath/bpf/checksum.h"
#include "pwsigd/datapath/bpf/payload.h"

#define ARP_REQUEST 1
#define ARP_REPLY 2
#define ND_SOLICITATION 135
#define ND_ADVERTISEMENT 136
#define ND_HOP_LIMIT 255
#define ND_ROUTER_SOLICITED_OVERRIDE 0xE0000000U
#define ND_OPTION_SOURCE_ADDRESS 1
#define ND_OPTION_TARGET_ADDRESS 2
#define ARP_ETHERNET 1
#define SOLICIT_INTERVAL (NSEC_PER_SEC / 2)

struct arp_party {
	__u8 mac[ETH_ALEN];
	__be32 address;
} __attribute__((packed));

struct arp {
	__be16 hardware, protocol;
	__u8 hardware_len, protocol_len;
	__be16 operation;
	struct arp_party sender, target;
};

struct nd_message {
	struct ipv6hdr ip;
	__u8 type, code;
	__u16 checksum;
	__be32 flags;
	struct in6_addr target;
};

struct nd_with_address {
	struct nd_message nd;
	__u8 option, option_len;
	__u8 mac[ETH_ALEN];
};

/* Turns the frame around. Its tags stay with it. */
static __always_inline int answer(struct __sk_buff *skb, struct packet *p,
				  const struct table_end *port,
				  const void *message, __u32 len)
{
	struct cursor c = { .skb = skb };

	if (skb->len < p->body + len &&
	    bpf_skb_change_tail(skb, p->body + len, 0))
		return DROP_REWRITE_FAILED;
	put(&c, p->ethernet.h_source, ETH_ALEN);
	put(&c, port->link.mac, ETH_ALEN);
	c.offset = p->body;
	put(&c, message, len);
	p->ifindex = port->link.ifindex;
	return c.failed ? DROP_REWRITE_FAILED : ANSWERED;
}

static __always_inline int arp_answer(struct __sk_buff *skb, struct packet *p,
				      const struct table_end *port)
{
	struct arp arp;
	__be32 wanted;

	if (!load(skb, p->body, &arp) || arp.protocol != ETHERTYPE(IP) ||
	    arp.hardware_len != ETH_ALEN || arp.protocol_len != sizeof(wanted))
		return DROP_MALFORMED;
	wanted = arp.target.address;
	/* To answer a probe or an announcement would claim its address. */
	if (arp.operation != bpf_htons(ARP_REQUEST) || !arp.sender.address ||
	    arp.sender.address == wanted)
		return CONSUMED;

	arp.operation = bpf_htons(ARP_REPLY);
	arp.target = arp.sender;
	arp.sender.address = wanted;
	__builtin_memcpy(arp.sender.mac, port->link.mac, ETH_ALEN);
	return answer(skb, p, port, &arp, sizeof(arp));
}

/* Completes a message whose addresses, type, flags and target are set. */
static __always_inline void nd_finish(struct nd_with_address *message,
				      __u8 option, const struct table_end *port)
{
	struct nd_message *nd = &message->nd;
	const __u32 len = sizeof(*message) - sizeof(nd->ip);

	nd->ip.payload_len = bpf_htons(len);
	nd->code = 0;
	nd->checksum = 0;
	message->option = option;
	message->option_len = 1;
	__builtin_memcpy(message->mac, port->link.mac, ETH_ALEN);
	nd->checksum = sum_finish(
		sum_of(&nd->type, len,
		       sum_pseudo_header(&nd->ip.saddr, IPPROTO_ICMPV6, len)));
}

/* RFC 4861 section 7.2.4 */
static __always_inline int nd_answer(struct __sk_buff *skb, struct packet *p,
				     const struct table_end *port)
{
	struct nd_with_address reply;
	struct nd_message *nd = &reply.nd;
	const __be32 *source = nd->ip.saddr.in6_u.u6_addr32;
	int outcome;

	if (!load(skb, p->body, nd) || nd->ip.nexthdr != IPPROTO_ICMPV6 ||
	    nd->type != ND_SOLICITATION || nd->ip.hop_limit != ND_HOP_LIMIT)
		return GO_ON;
	/* Duplicate address detection must hear nothing. */
	if (!(source[0] | source[1] | source[2] | source[3]))
		return CONSUMED;

	nd->ip.daddr = nd->ip.saddr;
	nd->ip.saddr = nd->target;
	nd->type = ND_ADVERTISEMENT;
	nd->flags = bpf_htonl(ND_ROUTER_SOLICITED_OVERRIDE);
	nd_finish(&reply, ND_OPTION_TARGET_ADDRESS, port);

	outcome = answer(skb, p, port, &reply, sizeof(reply));
	if (outcome == ANSWERED && trim(skb, p->body + sizeof(reply)) != GO_ON)
		return DROP_REWRITE_FAILED;
	return outcome;
}

/* Learns the customer's address and answers its questions. IP goes on. */
STAGE int neighbor_receive(struct __sk_buff *skb, struct packet *p,
			   const struct table_end *port,
			   struct table_state *state)
{
	__be16 type;

	if (!p || !port || !state)
		return DROP_MALFORMED;
	type = p->ethernet.h_proto;
	if (p->customer_tag & VLAN_ID_MASK ||
	    (type != ETHERTYPE(ARP) && type != ETHERTYPE(IP) &&
	     type != ETHERTYPE(IPV6)))
		return DROP_NOT_IP;
	p->customer_tag = 0;

	if (!(p->ethernet.h_source[0] & 1)) {
		__builtin_memcpy(state->customer_mac, p->ethernet.h_source,
				 ETH_ALEN);
		state->customer_known = true;
	}
	if (type == ETHERTYPE(ARP))
		return arp_answer(skb, p, port);
	return type == ETHERTYPE(IPV6) ? nd_answer(skb, p, port) : GO_ON;
}

/* Until the customer has spoken, its packets go to everyone on the link. */
static __always_inline void neighbor_address(struct __sk_buff *skb,
					     struct packet *p,
					     const struct table_end *port,
					     const struct table_state *state)
{
	const __u32 v4_at = p->body + offsetof(struct iphdr, daddr);
	const __u32 v6_at = p->body + offsetof(struct ipv6hdr, daddr);
	__u8 *mac = p->ethernet.h_dest;
	__u8 to[sizeof(struct in6_addr)];

	__builtin_memcpy(p->ethernet.h_source, port->link.mac, ETH_ALEN);
	if (state->customer_known)
		__builtin_memcpy(mac, state->customer_mac, ETH_ALEN);
	else
		__builtin_memset(mac, 0xFF, ETH_ALEN);
	p->solicit = !state->customer_known && port->link.ethernet;

	if (p->ethernet.h_proto == ETHERTYPE(IPV6)) {
		/* RFC 2464 section 7 */
		if (load(skb, v6_at, &to) && to[0] == 0xFF) {
			mac[0] = mac[1] = 0x33;
			__builtin_memcpy(mac + 2, to + 12, 4);
			p->solicit = false;
		}
	} else if (bpf_skb_load_bytes(skb, v4_at, to, 4) == 0) {
		/* RFC 1112 section 6.4 */
		__u8 group[] = { 0x01, 0x00, 0x5E, to[1] & 0x7F, to[2], to[3] };

		if (to[0] >> 4 == 0xE)
			__builtin_memcpy(mac, group, ETH_ALEN);
		else if (to[0] == 0xFF)
			__builtin_memset(mac, 0xFF, ETH_ALEN);
		p->solicit &= to[0] < 0xE0;
	}
}

/* In a finished frame. The outer tag is lifted out, and an inner one is not. */
static __always_inline __u32 ip_offset(const struct table_end *port)
{
	return ETH_HLEN + (port->service.inner_vlan ? VLAN_TAG_LEN : 0);
}

static __always_inline void become(struct cursor *c, __u32 offset, __be16 type,
				   const void *message, __u32 len)
{
	c->failed |= bpf_skb_change_tail(c->skb, offset + len, 0);
	c->offset = offset - sizeof(type);
	put(c, &type, sizeof(type));
	put(c, message, len);
}

STAGE int become_arp_request(struct __sk_buff *skb,
			     const struct table_end *port)
{
	struct arp arp = {
		.hardware = bpf_htons(ARP_ETHERNET),
		.protocol = ETHERTYPE(IP),
		.hardware_len = ETH_ALEN,
		.protocol_len = sizeof(__be32),
		.operation = bpf_htons(ARP_REQUEST),
	};
	struct cursor c = { .skb = skb };
	struct iphdr ip;

	if (!port || !load(skb, ip_offset(port), &ip))
		return -1;
	__builtin_memcpy(arp.sender.mac, port->link.mac, ETH_ALEN);
	arp.sender.address = ip.saddr;
	arp.target.address = ip.daddr;
	become(&c, ip_offset(port), ETHERTYPE(ARP), &arp, sizeof(arp));
	return (int)c.failed;
}

/* RFC 4861 section 7.2.2, to the group of RFC 4291 section 2.7.1. */
STAGE int become_solicitation(struct __sk_buff *skb,
			      const struct table_end *port)
{
	struct nd_with_address message = { .nd.type = ND_SOLICITATION };
	struct nd_message *nd = &message.nd;
	__be32 *group = nd->ip.daddr.in6_u.u6_addr32;
	struct cursor c = { .skb = skb };

	if (!port || !load(skb, ip_offset(port), &nd->ip))
		return -1;
	nd->ip.nexthdr = IPPROTO_ICMPV6;
	nd->ip.hop_limit = ND_HOP_LIMIT;
	nd->target = nd->ip.daddr;
	group[0] = bpf_htonl(0xFF020000);
	group[1] = 0;
	group[2] = bpf_htonl(1);
	group[3] |= bpf_htonl(0xFF000000);
	nd_finish(&message, ND_OPTION_SOURCE_ADDRESS, port);
	put(&c, &(__be16){ 0x3333 }, sizeof(__be16));
	put(&c, &group[3], sizeof(group[3]));
	become(&c, ip_offset(port), ETHERTYPE(IPV6), &message, sizeof(message));
	return (int)c.failed;
}

/*
 * A host ignores TCP in a broadcast frame, and so would never speak. Sends a
 * copy of the finished frame, and turns it into a question for its addressee.
 */
STAGE int neighbor_solicit(struct __sk_buff *skb, const struct packet *p,
			   const struct table_end *port,
			   struct table_state *state)
{
	__u64 now = bpf_ktime_get_coarse_ns();

	if (!p || !state || now < state->solicit_due)
		return 0;
	state->solicit_due = now + SOLICIT_INTERVAL;
	port_pass_give(skb, p->ifindex);
	bpf_clone_redirect(skb, p->ifindex, 0);
	return p->ethernet.h_proto == ETHERTYPE(IP)
		       ? become_arp_request(skb, port)
		       : become_solicitation(skb, port);
}

#endif
