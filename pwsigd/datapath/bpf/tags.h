// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds the attachment that a frame belongs to, by its two outer tags. */
#ifndef PWSIGD_DATAPATH_BPF_TAGS_H
#define PWSIGD_DATAPATH_BPF_TAGS_H

#include "pwsigd/datapath/bpf/packet.h"

#define TAG_PRIORITY_SHIFT 13
#define TAG_PRIORITY (7U << TAG_PRIORITY_SHIFT)

/* The tag whose type is at `offset`, as in struct packet, or 0. */
static __always_inline __u32 tag_at(struct __sk_buff *skb, __u32 offset)
{
	__u32 tag;

	return load_u32(skb, offset, &tag) && is_vlan(bpf_htons(tag >> 16))
		       ? tag
		       : 0;
}

/* The results below have a digest in the upper half, or are negative. */

STAGE long prefix_find(__u32 ifindex, __u32 outer, __u32 inner, int outer_bits)
{
	__u8 tag = outer >> 16 == ETH_P_8021AD ? TAG_SERVICE : TAG_CUSTOMER;
	__u16 id = outer & VLAN_ID_MASK;
	struct table_prefix key = tag_prefix(
		ifindex, id ? tag : TAG_NONE, outer_bits, id, VLAN_ID_BITS,
		outer_bits < 0 ? id : inner & VLAN_ID_MASK);
	const struct table_match *match =
		bpf_map_lookup_elem(&pwsig_tags, &key);

	return match ? (long)match->digest << 32 | match->scope : -1;
}

/* The lower half is a scope. */
static __always_inline long flexible_match(__u32 ifindex, __u32 outer,
					   __u32 inner, __u32 shapes)
{
	long match;

	for (int bits = VLAN_ID_BITS; bits >= 0; bits--) {
		if (inner >> 16 != ETH_P_8021Q || !(shapes & 1U << bits))
			continue;
		match = prefix_find(ifindex, outer, inner, bits);
		if (match >= 0)
			return match;
	}
	return prefix_find(ifindex, outer, 0, -1);
}

/* The lower half is the reference of the attachment's end. */
STAGE long port_find(__u32 ifindex, __u32 outer, __u32 inner)
{
	__u32 shapes = port_shapes(ifindex), id = outer & VLAN_ID_MASK;
	long match = -1, ref = -1;

	/*
	 * Some switches go by the tag behind a priority tag and some do not,
	 * so only a whole port can have such a frame.
	 */
	if (!id && inner)
		shapes = 0;
	if (shapes & SHAPE_INCOMPLETE && inner)
		return -1;
	if (shapes)
		match = flexible_match(ifindex, outer, inner, shapes);
	if (match < 0) {
		if (outer >> 16 == ETH_P_8021Q && id)
			ref = index_value(KEY_PORT, ifindex, id);
		if (ref < 0)
			ref = index_value(KEY_PORT, ifindex, 0);
		if (ref >= 0 || !shapes || shapes & SHAPE_INCOMPLETE)
			return ref;
		match = (long)DIGEST_OF_OTHER << 32 |
			port_scope(TAG_OTHER, 0, 0);
	}
	ref = index_value(KEY_PORT, ifindex, (__u32)match);
	return ref < 0 ? -1 : (match >> 32) << 32 | ref;
}

/* For a frame as it is, on its way in or out. */
STAGE long port_of_frame(struct __sk_buff *skb, __u32 ifindex)
{
	__u32 at = offsetof(struct ethhdr, h_proto), outer = lifted_tag(skb);

	if (!is_vlan(skb->protocol))
		return port_find(ifindex, outer, 0);
	if (!outer) {
		outer = tag_at(skb, at);
		at += VLAN_TAG_LEN;
	}
	return port_find(ifindex, outer, outer ? tag_at(skb, at) : 0);
}

#endif
