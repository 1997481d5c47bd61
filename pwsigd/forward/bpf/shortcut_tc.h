// SPDX-License-Identifier: GPL-2.0-or-later
/* Takes a shortcut with a packet that tc holds. */
#ifndef PWSIGD_FORWARD_BPF_SHORTCUT_TC_H
#define PWSIGD_FORWARD_BPF_SHORTCUT_TC_H

#include "pwsigd/forward/bpf/offload.h"
#include "pwsigd/forward/bpf/shortcut.h"

/* None of tc's verdicts. The packet is unchanged. */
#define NO_SHORTCUT (-2)

static __always_inline bool trip_begin(struct __sk_buff *skb, struct trip *t,
				       bool from_port)
{
	__u64 len = skb->len;

	t->len = len;
	t->tag = lifted_tag(skb);
	barrier_var(len);
	if (len > TRIP_COPY_MAX)
		len = from_port ? ETH_HLEN : TRIP_HEADERS_MAX;
	return len >= ETH_HLEN &&
	       bpf_skb_load_bytes(skb, 0, ARRIVED(t, 0, __u8), len) == 0;
}

/* Writes the copy back, up to what was at `end` in the frame that arrived. */
static __always_inline int trip_store(struct __sk_buff *skb,
				      const struct trip *t, __u32 end)
{
	return (int)bpf_skb_store_bytes(skb, 0, AT(t, t->start, __u8),
					trip_changed(t, end), 0);
}

/*
 * The cheaper ways leave skb->protocol as it was, so they serve plain links
 * only. A small frame is rewritten whole if it shrinks, or if it comes from a
 * local socket, which leaves no room in front. That would move it away from
 * the offsets of an unfinished checksum.
 */
STAGE int trip_finish(struct __sk_buff *skb, const struct trip *t)
{
	bool plain;
	int growth;

	if (!t)
		return -1;
	growth = TRIP_HEADROOM - t->start;
	plain = link_cached_flags(t->ifindex) & LINK_PLAIN &&
		!is_vlan(skb->protocol);
	if (plain && t->tag && bpf_skb_vlan_pop(skb))
		return -1;
	if (plain && (growth < 0 || (growth && skb->sk)) &&
	    t->len <= TRIP_COPY_MAX && !checksum_probe(skb) &&
	    bpf_skb_change_tail(skb, trip_length(t), 0) == 0)
		return trip_store(skb, t, t->len);

	forget_device_checksum(skb);
	if (plain && growth >= 0) {
		if (growth && bpf_skb_change_head(skb, growth, 0))
			return -1;
	} else if (resize_front(skb, t->body, t->body + growth)) {
		return -1;
	}
	if (trip_store(skb, t, t->body))
		return -1;
	return plain || skb->protocol == t->type ? 0
						 : set_protocol(skb, t->type);
}

/* The same as the pipeline's, so that a flow keeps its path. */
STAGE __u32 trip_flow(struct __sk_buff *skb, const struct trip *t)
{
	struct packet p = { .payload = PAYLOAD_RAW };

	if (!t)
		return 0;
	p.swap = t->way.from == TABLE_MPLS;
	p.label_entry = t->label_entry;
	p.body = t->body;
	p.ethernet = *ARRIVED(t, 0, struct ethhdr);
	return flow_hash(skb, &p, t->way.remote_id);
}

/*
 * The kernel finishes a partial checksum under labels if the device cannot,
 * but a device that parses IP headers itself would take L2TPv3's for them.
 */
STAGE int shortcut_take(struct __sk_buff *skb, struct trip *t)
{
	const struct table_path *path;

	if (!t)
		return NO_SHORTCUT;
	if (t->way.to == TABLE_PORT) {
		if (!shortcut_to_port(t))
			return NO_SHORTCUT;
	} else {
		path = shortcut_path(t);
		if (!path ||
		    (t->way.to == TABLE_L2TP && checksum_is_partial(skb)) ||
		    !shortcut_to_segment(t, path,
					 needs_flow(t, path) ? trip_flow(skb, t)
							     : 0))
			return NO_SHORTCUT;
	}
	if (trip_finish(skb, t) ||
	    (t->way.out_vlan &&
	     bpf_skb_vlan_push(skb, ETHERTYPE(8021Q), t->way.out_vlan)))
		return drop_at(t->ref, DROP_REWRITE_FAILED);
	shortcut_count(t, wire_length(skb));
	return transmit(skb, t->ifindex);
}

STAGE int shortcut_try(struct __sk_buff *skb, __u32 link)
{
	struct per_cpu *cpu = single(&pwsig_cpu);
	bool found;

	if (!cpu || cpu->detour_busy || skb->gso_size ||
	    !(link & LINK_ETHERNET) ||
	    !trip_begin(skb, &cpu->trip, link & LINK_PORT))
		return NO_SHORTCUT;
	if (link & LINK_PORT)
		found = shortcut_from_port(&cpu->trip, skb->ifindex);
	else
		found = link & LINK_CORE && skb->pkt_type == PACKET_HOST &&
			!cpu->trip.tag && shortcut_from_core(&cpu->trip);
	return found ? shortcut_take(skb, &cpu->trip) : NO_SHORTCUT;
}

/* Whether a port's frames can leave with their checksums unfinished. */
static __always_inline bool shortcut_pushes_labels(__u32 ref)
{
	const union table_cell *cell = cell_find(ref, CELL_SHORTCUT);

	return cell && cell->shortcut.to == TABLE_MPLS;
}

/* For a port's frame that comes out of the detour. */
STAGE int shortcut_resume(struct __sk_buff *skb, __u32 ref)
{
	struct per_cpu *cpu = single(&pwsig_cpu);
	struct trip *t;

	if (!cpu)
		return NO_SHORTCUT;
	t = &cpu->trip;
	if (!trip_begin(skb, t, true) || !shortcut_read(t, ref) ||
	    t->way.from != TABLE_PORT ||
	    (t->way.in_vlan && t->way.in_vlan != (t->tag & VLAN_ID_MASK)) ||
	    !shortcut_payload(t, 0))
		return NO_SHORTCUT;
	return shortcut_take(skb, t);
}

#endif
