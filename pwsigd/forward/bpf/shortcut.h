// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The common cases, from 32 octets that the loader has prepared. These
 * functions work on a copy of the frame's start, and turn it into what is to
 * leave. They never drop: whatever is odd is left to the full pipeline.
 */
#ifndef PWSIGD_FORWARD_BPF_SHORTCUT_H
#define PWSIGD_FORWARD_BPF_SHORTCUT_H

#include "pwsigd/forward/bpf/l2tp.h"
#include "pwsigd/forward/bpf/mpls.h"

#define IP_VERSION_AND_LENGTH 0x45

/* The mask is for the verifier. */
#define AT(trip, offset, type) ((type *)&(trip)->octets[(offset)&0xFF])
#define ARRIVED(trip, offset, type) AT(trip, TRIP_HEADROOM + (offset), type)

static __always_inline __u32 arrived_u32(const struct trip *t, __u32 offset)
{
	return bpf_ntohl(*ARRIVED(t, offset, __be32));
}

/* Makes room in front of what is to leave. */
#define PUSH(trip, type) \
	((trip)->start -= sizeof(type), AT(trip, (trip)->start, type))

static __always_inline void copy_mac(void *to, const void *from)
{
	for (int i = 0; i < ETH_ALEN / 2; i++)
		((__u16 *)to)[i] = ((const __u16 *)from)[i];
}

/* Copies the shortcut, unless it is being written. */
static __always_inline bool shortcut_read(struct trip *t, __u32 ref)
{
	const union table_cell *cell = cell_find(ref, CELL_SHORTCUT);
	const volatile struct table_traffic *traffic = traffic_find(ref);

	if (!cell || !traffic)
		return false;
	/* So that both cache lines come from memory at the same time. */
	(void)traffic->in_packets;
	t->ref = ref;
	t->way = cell->shortcut;
	barrier();
	return t->way.seal == shortcut_seal(&t->way);
}

static __always_inline bool
shortcut_find(struct trip *t, enum table_end_type from, __u32 id, __u32 vlan)
{
	const struct table_hints *hints = single(&pwsig_hints);

	return hints &&
	       shortcut_read(t, hints->refs[hint_slot(from, id, vlan)]) &&
	       t->way.from == from && t->way.id == id && t->way.in_vlan == vlan;
}

/* Passes the customer's Ethernet header, which is then the first to leave. */
static __always_inline bool shortcut_payload(struct trip *t, __u32 offset)
{
	t->start = TRIP_HEADROOM + offset;
	t->body = offset + ETH_HLEN;
	t->type = ARRIVED(t, offset, struct ethhdr)->h_proto;
	return t->body + 2 * VLAN_TAG_LEN <= t->len &&
	       t->type != ETHERTYPE(PAUSE);
}

static __always_inline bool shortcut_from_port(struct trip *t, __u32 ifindex)
{
	__u32 vlan = t->tag >> 16 == ETH_P_8021Q ? t->tag & VLAN_ID_MASK : 0,
	      ref;

	if (shortcut_find(t, TABLE_PORT, ifindex, vlan))
		return shortcut_payload(t, 0);
	return vlan && shortcut_find(t, TABLE_PORT, ifindex, 0) &&
	       !index_find(KEY_PORT, ifindex, vlan, &ref) &&
	       shortcut_payload(t, 0);
}

static __always_inline bool shortcut_from_mpls(struct trip *t)
{
	__u32 entry = arrived_u32(t, ETH_HLEN),
	      offset = ETH_HLEN + sizeof(entry);

	if ((entry & LSE_TTL) <= 1 ||
	    !shortcut_find(t, TABLE_MPLS, entry >> LSE_LABEL_SHIFT, 0))
		return false;
	t->label_entry = entry;
	if (t->way.to == TABLE_MPLS) {
		t->start = TRIP_HEADROOM + offset;
		t->body = offset;
		return offset <= t->len;
	}
	if (!(entry & LSE_BOTTOM)) {
		entry = arrived_u32(t, offset);
		offset += sizeof(entry);
		if (!(t->way.framing & FRAMING_FLOW_LABEL) ||
		    !(entry & LSE_BOTTOM) ||
		    entry >> LSE_LABEL_SHIFT < LSE_RESERVED_LABELS)
			return false;
	}
	if (t->way.framing & FRAMING_CONTROL_WORD) {
		if (arrived_u32(t, offset) & (CW_NIBBLE | CW_FRAGMENT))
			return false;
		offset += CW_LEN;
	}
	return shortcut_payload(t, offset);
}

static __always_inline __u16 ip_header_checksum(const struct iphdr *ip)
{
	const __u32 *words = (const __u32 *)ip;
	__u64 sum = (__u64)words[0] + words[1] + words[2] + words[3] + words[4];

	return sum_finish((sum & 0xFFFF) + (sum >> 16));
}

static __always_inline bool cookie_matches(const struct trip *t, __u32 offset,
					   const struct table_cookie *cookie)
{
	const __u32 *got = ARRIVED(t, offset, __u32),
		    *words = (const __u32 *)&cookie->value;

	return (cookie->len < 4 || got[0] == words[0]) &&
	       (cookie->len < 8 || got[1] == words[1]);
}

/* A session's addresses and cookie are too much for the shortcut. */
static __always_inline bool shortcut_from_l2tp(struct trip *t)
{
	const struct iphdr *ip = ARRIVED(t, ETH_HLEN, struct iphdr);
	const struct udphdr *udp = (const struct udphdr *)(ip + 1);
	__u32 offset = ETH_HLEN + sizeof(*ip);
	const struct table_end *segment;
	__be16 port = 0;

	if (ip->protocol == IPPROTO_UDP) {
		port = udp->dest;
		if (!port || udp->check ||
		    offset + bpf_ntohs(udp->len) != t->len ||
		    (arrived_u32(t, offset + sizeof(*udp)) &
		     (L2TP_CONTROL | L2TP_VERSION_MASK)) != L2TP_VERSION_3)
			return false;
		offset += sizeof(*udp) + sizeof(__be32);
	} else if (ip->protocol != PROTOCOL_L2TP) {
		return false;
	}
	if (*(const __u8 *)ip != IP_VERSION_AND_LENGTH ||
	    ip->frag_off & bpf_htons(IP_MORE_FRAGMENTS | IP_FRAGMENT_OFFSET) ||
	    ETH_HLEN + bpf_ntohs(ip->tot_len) != t->len ||
	    ip_header_checksum(ip) ||
	    !shortcut_find(t, TABLE_L2TP, arrived_u32(t, offset), 0))
		return false;
	offset += sizeof(__be32);
	segment = end_find(t->ref);
	if (!segment || segment->local_id != t->way.id || segment->peer.ipv6 ||
	    ip->daddr != segment->peer.local[0] ||
	    ip->saddr != segment->peer.remote[0] ||
	    port != segment->peer.local_port ||
	    !cookie_matches(t, offset, &segment->local_cookie))
		return false;
	offset += segment->local_cookie.len;
	if (t->way.framing & FRAMING_CONTROL_WORD) {
		if (arrived_u32(t, offset) &
		    (SUBLAYER_VCCV | SUBLAYER_FRAGMENT))
			return false;
		offset += SUBLAYER_LEN;
	}
	return shortcut_payload(t, offset);
}

static __always_inline bool shortcut_from_core(struct trip *t)
{
	__be16 type = ARRIVED(t, 0, struct ethhdr)->h_proto;

	if (type == ETHERTYPE(MPLS_UC))
		return shortcut_from_mpls(t);
	return type == ETHERTYPE(IP) && shortcut_from_l2tp(t);
}

/* The length of what is to leave, so far. */
static __always_inline __u32 trip_length(const struct trip *t)
{
	return TRIP_HEADROOM + t->len - t->start;
}

/* How much of that stands for what arrived in front of `end`. */
static __always_inline __u32 trip_changed(const struct trip *t, __u32 end)
{
	__u64 last = TRIP_HEADROOM + end - t->start - 1;

	barrier_var(last);
	return (last & 0xFF) + 1;
}

/* Puts a tag into the Ethernet header that is the first to leave. */
static __always_inline void push_tag(struct trip *t, __u32 tag)
{
	__u32 *words = PUSH(t, __u32);

	for (int i = 0; i < 3; i++)
		words[i] = words[i + 1];
	words[3] = bpf_htonl(tag);
}

static __always_inline bool shortcut_to_port(struct trip *t)
{
	__u32 room = t->way.mtu;

	if (is_vlan(t->type))
		room += t->way.out_vlan ? VLAN_TAG_LEN : 2 * VLAN_TAG_LEN;
	t->ifindex = t->way.target;
	return t->len - t->body <= room;
}

static __always_inline void push_mpls(struct trip *t, __u32 flow)
{
	__u32 entry = t->way.remote_id << LSE_LABEL_SHIFT;

	t->type = ETHERTYPE(MPLS_UC);
	if (t->way.from == TABLE_MPLS) {
		*PUSH(t, __be32) =
			bpf_htonl(entry | swapped_bits(t->label_entry));
		return;
	}
	if (t->way.framing & FRAMING_CONTROL_WORD)
		*PUSH(t, __be32) = 0;
	if (t->way.framing & FRAMING_FLOW_LABEL)
		*PUSH(t, __be32) = bpf_htonl(flow_label_entry(flow));
	else
		entry |= LSE_BOTTOM;
	*PUSH(t, __be32) = bpf_htonl(entry | LSE_TTL);
}

static __always_inline bool push_l2tp(struct trip *t)
{
	const struct table_state *state = state_find(t->ref ^ 1);
	const struct table_end *segment = end_find(t->ref ^ 1);
	struct iphdr *ip;

	if (!state || !segment)
		return false;
	if (t->way.framing & FRAMING_CONTROL_WORD)
		*PUSH(t, __be32) = 0;
	for (int i = 1; i >= 0; i--)
		if (segment->remote_cookie.len > 4U * i)
			*PUSH(t, __u32) = ((const __u32 *)&segment
						   ->remote_cookie.value)[i];
	*PUSH(t, __be32) = bpf_htonl(t->way.remote_id);
	if (segment->peer.local_port) {
		struct udphdr *udp;

		*PUSH(t, __be32) = bpf_htonl(L2TP_VERSION_3);
		udp = PUSH(t, struct udphdr);
		*udp = (struct udphdr){ .source = segment->peer.local_port,
					.dest = segment->remote_port,
					.len = bpf_htons(trip_length(t)) };
	}
	ip = PUSH(t, struct iphdr);
	*ip = l2tp_ip_header(segment->peer.local[0], segment->peer.remote[0],
			     segment->peer.local_port, trip_length(t));
	ip->check = ip_header_checksum(ip);
	t->type = ETHERTYPE(IP);
	/* The circuit may have been replaced meanwhile. */
	barrier();
	return segment->remote_id == t->way.remote_id &&
	       !exceeds_path_mtu(state, trip_length(t));
}

static __always_inline bool push_nexthop(struct trip *t,
					 const struct table_nexthop *hop)
{
	__u32 bits = LSE_TTL | (t->type == ETHERTYPE(MPLS_UC) ? 0 : LSE_BOTTOM);
	__u32 count = hop->label_count;
	struct ethhdr *header;

	if (t->way.from == TABLE_MPLS)
		bits |= t->label_entry & LSE_CLASS;
	for (__u32 i = 1; i <= TABLE_LABELS_MAX && i <= count; i++) {
		*PUSH(t, __be32) =
			bpf_htonl(hop->labels[(count - i) % TABLE_LABELS_MAX]
					  << LSE_LABEL_SHIFT |
				  bits);
		bits &= ~LSE_BOTTOM;
		t->type = ETHERTYPE(MPLS_UC);
	}
	if (trip_length(t) > hop->link.mtu || !hop->link.ethernet)
		return false;
	header = PUSH(t, struct ethhdr);
	copy_mac(header->h_dest, hop->neighbor_mac);
	copy_mac(header->h_source, hop->link.mac);
	header->h_proto = t->type;
	t->ifindex = hop->link.ifindex;
	return true;
}

/* NULL if the segment cannot send. */
static __always_inline const struct table_path *
shortcut_path(const struct trip *t)
{
	__u32 id = t->way.target;
	const struct table_path *path = bpf_map_lookup_elem(&pwsig_paths, &id);

	return path && path->count &&
			       !lease_is_over(t->way.lease, t->way.generation)
		       ? path
		       : NULL;
}

static __always_inline bool needs_flow(const struct trip *t,
				       const struct table_path *path)
{
	return path->count > 1 || t->way.framing & FRAMING_FLOW_LABEL;
}

STAGE int shortcut_to_segment(struct trip *t, const struct table_path *path,
			      __u32 flow)
{
	__u64 choice;

	if (!t || !path)
		return false;
	choice = path->count > 1 ? flow % path->count : 0;
	barrier_var(choice);
	if (choice >= TABLE_NEXTHOPS_MAX)
		return false;
	if (t->tag && !t->way.in_vlan)
		push_tag(t, t->tag);
	if (t->way.to == TABLE_MPLS)
		push_mpls(t, flow);
	else if (!push_l2tp(t))
		return false;
	if (!push_nexthop(t, &path->nexthops[choice]))
		return false;
	/* See transport_send(). */
	barrier();
	return path->id == t->way.target;
}

static __always_inline void shortcut_count(const struct trip *t, __u32 out_len)
{
	struct table_traffic *traffic = traffic_find(t->ref);

	if (!traffic)
		return;
	traffic->in_packets++;
	traffic->in_octets += t->len + (t->tag ? VLAN_TAG_LEN : 0);
	traffic->out_packets++;
	traffic->out_octets += out_len;
}

#endif
