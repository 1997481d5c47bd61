// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds the session of an L2TPv3 data packet, or of an ICMP error about one. */
#ifndef PWSIGD_DATAPATH_BPF_L2TP_CLASSIFY_H
#define PWSIGD_DATAPATH_BPF_L2TP_CLASSIFY_H

#include "pwsigd/datapath/bpf/packet.h"

#define PROTOCOL_L2TP 115
#define L2TP_CONTROL 0x80000000U
#define L2TP_VERSION_MASK 0x000F0000U
#define L2TP_VERSION_3 0x00030000U

#define IPV6_FRAGMENT_OFFSET 0xFFF8
#define ICMP_UNREACHABLE 3
#define ICMP_FRAGMENTATION_NEEDED 4
#define ICMPV6_TOO_BIG 2

/* Short, because to try again costs only a packet that is lost anyway. */
#define PATH_MTU_LIFETIME (10 * NSEC_PER_SEC)

/* What the IP and UDP headers say. The destination is the peer's `local`. */
struct datagram {
	struct table_peer peer;
	__be16 source_port;
	__u8 protocol;
	bool fragment, later_fragment;
	__be32 id;
	/* Where the IP payload starts and ends. */
	__u32 payload, end;
};

struct ipv6_fragment {
	__u8 next, reserved;
	__be16 offset;
	__be32 id;
};

STAGE int datagram_parse(struct __sk_buff *skb, struct datagram *d,
			 __u32 offset)
{
	struct ipv6_fragment fragment;
	union {
		struct iphdr v4;
		struct ipv6hdr v6;
	} ip;

	if (!d || !load(skb, offset, &ip.v4))
		return false;
	if (ip.v4.version == 4) {
		d->peer.local[0] = ip.v4.daddr;
		d->peer.remote[0] = ip.v4.saddr;
		d->protocol = ip.v4.protocol;
		d->payload = offset + ip.v4.ihl * 4;
		d->end = offset + bpf_ntohs(ip.v4.tot_len);
		d->fragment = ip.v4.frag_off & bpf_htons(IP_MORE_FRAGMENTS);
		d->later_fragment =
			ip.v4.frag_off & bpf_htons(IP_FRAGMENT_OFFSET);
		d->id = (__u32)d->protocol << 16 | ip.v4.id;
		return ip.v4.ihl >= 5;
	}
	if (ip.v4.version != 6 || !load(skb, offset, &ip.v6))
		return false;
	__builtin_memcpy(d->peer.local, &ip.v6.daddr, sizeof(d->peer.local));
	__builtin_memcpy(d->peer.remote, &ip.v6.saddr, sizeof(d->peer.remote));
	d->peer.ipv6 = true;
	d->protocol = ip.v6.nexthdr;
	d->payload = offset + sizeof(ip.v6);
	d->end = d->payload + bpf_ntohs(ip.v6.payload_len);
	if (d->protocol != IPPROTO_FRAGMENT)
		return true;
	if (!load(skb, d->payload, &fragment))
		return false;
	d->protocol = fragment.next;
	d->payload += sizeof(fragment);
	d->fragment = true;
	d->later_fragment = fragment.offset & bpf_htons(IPV6_FRAGMENT_OFFSET);
	d->id = fragment.id;
	return true;
}

/*
 * Only the first fragment shows a session. Those that follow a dropped one
 * would fill the host's reassembly queues for nothing.
 */
static __always_inline void fragments_condemn(const struct datagram *d)
{
	struct fragmented key = { d->peer, d->id };
	__u64 now = bpf_ktime_get_ns();

	key.addresses.local_port = 0;
	bpf_map_update_elem(&pwsig_fragments, &key, &now, BPF_ANY);
}

static __always_inline bool fragment_is_condemned(const struct datagram *d)
{
	struct fragmented key = { d->peer, d->id };
	const __u64 *since = bpf_map_lookup_elem(&pwsig_fragments, &key);

	return since && bpf_ktime_get_ns() - *since < NSEC_PER_SEC;
}

/* Where a data packet has its session ID, or 0 (RFC 3931 section 4.1). */
static __always_inline __u32 session_offset(struct __sk_buff *skb,
					    struct datagram *d)
{
	struct udphdr udp;
	__u32 flags;

	if (d->protocol == PROTOCOL_L2TP)
		return d->payload;
	if (d->protocol != IPPROTO_UDP || !load(skb, d->payload, &udp) ||
	    !udp.dest)
		return 0;
	d->peer.local_port = udp.dest;
	d->source_port = udp.source;
	if (!load_u32(skb, d->payload + sizeof(udp), &flags) ||
	    (flags & (L2TP_CONTROL | L2TP_VERSION_MASK)) != L2TP_VERSION_3)
		return 0;
	return d->payload + sizeof(udp) + sizeof(flags);
}

static __always_inline bool same_address(const __be32 *a, const __be32 *b)
{
	return !((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3]));
}

static __always_inline bool same_local(const struct table_peer *a,
				       const struct table_peer *b)
{
	return a->ipv6 == b->ipv6 && a->local_port == b->local_port &&
	       same_address(a->local, b->local);
}

/* `offset` is that of the packet that an ICMP error quotes. */
STAGE int path_mtu_learn(struct __sk_buff *skb, __u32 offset, __u32 mtu)
{
	struct datagram quoted = {};
	struct table_peer peer;
	const struct table_end *end;
	struct table_state *state;
	__u32 session, ref;

	if (!datagram_parse(skb, &quoted, offset) || quoted.later_fragment)
		return 0;
	offset = session_offset(skb, &quoted);
	if (!offset && !quoted.source_port)
		return 0;
	__builtin_memcpy(peer.local, quoted.peer.remote, sizeof(peer.local));
	__builtin_memcpy(peer.remote, quoted.peer.local, sizeof(peer.remote));
	peer.local_port = quoted.source_port;
	peer.ipv6 = quoted.peer.ipv6;
	if (!bpf_map_lookup_elem(&pwsig_peers, &peer))
		return 0;
	router_count(ROUTER_PATH_MTU_REPORTS);

	/* Only who has seen a packet of the session can lower its MTU. */
	if (!offset || !load_u32(skb, offset, &session) ||
	    !index_find(KEY_PEER_SESSION, session, peer_scope(&peer), &ref))
		return 0;
	end = end_find(ref);
	state = state_find(ref);
	if (!end || !state || !same_address(end->peer.remote, peer.remote))
		return 0;
	state_enter_epoch(state, end);
	state->path_mtu_expiry = bpf_ktime_get_ns() + PATH_MTU_LIFETIME;
	state->path_mtu = mtu;

	/* The packet that was lost had come from the other end. */
	state = state_find(ref ^ 1);
	if (state)
		count(state->drops[DROP_TOO_BIG], 1);
	return 0;
}

static __always_inline void icmp_inspect(struct __sk_buff *skb,
					 const struct datagram *d)
{
	struct {
		__u8 type, code;
		__u16 checksum;
		__be32 mtu;
	} icmp;

	if (!load(skb, d->payload, &icmp))
		return;
	if (d->peer.ipv6 ? icmp.type == ICMPV6_TOO_BIG
			 : icmp.type == ICMP_UNREACHABLE &&
				   icmp.code == ICMP_FRAGMENTATION_NEEDED)
		path_mtu_learn(skb, d->payload + sizeof(icmp),
			       bpf_ntohl(icmp.mtu) & 0xFFFF);
}

/* The IP header is at p->ip. */
STAGE int l2tp_classify(struct __sk_buff *skb, struct packet *p)
{
	const struct table_end *end = NULL;
	struct datagram d = {};
	__u32 offset, session;

	if (!p || !datagram_parse(skb, &d, p->ip))
		return NOT_OURS;
	if (d.later_fragment)
		return fragment_is_condemned(&d) ? CONSUMED : NOT_OURS;
	if (d.protocol == (d.peer.ipv6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP)) {
		icmp_inspect(skb, &d);
		return NOT_OURS;
	}
	offset = session_offset(skb, &d);
	if (!offset || !load_u32(skb, offset, &session) || !session)
		return NOT_OURS;

	if (index_find(KEY_SESSION, session, 0, &p->ref))
		end = end_find(p->ref);
	if (!end || end->local_id != session ||
	    !same_local(&end->peer, &d.peer)) {
		if (!bpf_map_lookup_elem(&pwsig_peers, &d.peer))
			return NOT_OURS;
		router_count(ROUTER_UNKNOWN_SESSION);
		return CONSUMED;
	}
	if (d.fragment)
		fragments_condemn(&d);
	p->arrival = TABLE_L2TP;
	p->body = offset + sizeof(session);
	p->udp = d.protocol == IPPROTO_UDP ? d.payload : 0;
	p->ip_end = d.end;
	p->fragment = d.fragment;
	p->wrong_source = !same_address(end->peer.remote, d.peer.remote);
	return GO_ON;
}

#endif
