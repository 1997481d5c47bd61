// SPDX-License-Identifier: GPL-2.0-or-later
/* What a circuit is sold with: a rate and a class. */
#ifndef PWSIGD_DATAPATH_BPF_SERVICE_H
#define PWSIGD_DATAPATH_BPF_SERVICE_H

#include "pwsigd/datapath/bpf/tags.h"

static __always_inline struct table_meter *meter_of(__u32 ref)
{
	struct table_meter *meter = bpf_map_lookup_elem(&pwsig_meters, &ref);

	if (meter)
		return meter;
	bpf_map_update_elem(&pwsig_meters, &ref, &(struct table_meter){},
			    BPF_NOEXIST);
	return bpf_map_lookup_elem(&pwsig_meters, &ref);
}

STAGE int drop_wrong_vlan(__u32 ref)
{
	struct table_meter *meter = meter_of(ref);

	if (meter)
		count(meter->drops[DROP_WRONG_VLAN - DROP_FIRST_IN_METER], 1);
	return DROP_WRONG_VLAN;
}

/*
 * A token bucket in one word, which processors share without a lock. Two that
 * race may both pass a frame, but both frames are paid for. The offload pair
 * has already cut a super-packet into its frames.
 */
STAGE int police(__u32 ref, const struct table_end *port, __u32 len)
{
	struct table_meter *meter = meter_of(ref);
	__u64 now = bpf_ktime_get_ns(), cost, terms, due;

	if (!port || !meter)
		return DROP_REWRITE_FAILED;
	cost = (len * port->service.octet_time >> (OCTET_TIME_SHIFT - 1)) + 1;
	cost /= 2;
	/* A debt from a lower rate would stop the circuit for a long time. */
	terms = port->service.octet_time + port->service.burst_time;
	if (meter->terms != terms) {
		meter->terms = terms;
		meter->due = now;
	}
	due = *(volatile __u64 *)&meter->due;
	/* A full bucket passes even a frame that is larger than itself. */
	if (due <= now) {
		__sync_val_compare_and_swap(&meter->due, due, now);
	} else if (due - now + cost > port->service.burst_time) {
		count(meter->drops[DROP_POLICED - DROP_FIRST_IN_METER], 1);
		return DROP_POLICED;
	}
	count(meter->due, cost);
	return GO_ON;
}

/* The class selector (RFC 2474 section 4.2.2) of the IP header at `offset`. */
static __always_inline __u32 dscp_class(struct __sk_buff *skb, __u32 offset)
{
	__u32 word;

	if (!load_u32(skb, offset, &word))
		return 0;
	return word >> (word >> 28 == 6 ? 25 : 21) & 7;
}

/* Of a customer's frame whose Ethernet header has been read. */
STAGE int port_class(struct __sk_buff *skb, const struct packet *p,
		     __u32 source)
{
	__u32 offset, word;
	__be16 type;

	if (!p)
		return 0;
	if (source == TABLE_CLASS_FROM_PCP)
		return (int)((lifted_tag(skb) & TAG_PRIORITY) >>
			     TAG_PRIORITY_SHIFT);
	type = p->ethernet.h_proto;
	offset = p->body;
	for (int i = 0; i < 2; i++) {
		if (!is_vlan(type) || !load_u32(skb, offset, &word))
			break;
		type = bpf_htons(word & 0xFFFF);
		offset += VLAN_TAG_LEN;
	}
	if (type != ETHERTYPE(IP) && type != ETHERTYPE(IPV6))
		return 0;
	return (int)dscp_class(skb, offset);
}

/* Between receiving and sending. The priority is for the operator's qdiscs. */
static __always_inline void apply_class(struct __sk_buff *skb, struct packet *p,
					const struct table_end *from)
{
	if (from->service.class_source == TABLE_CLASS_FIXED)
		set_class(p, from->service.class);
	skb->priority = class_of(p->label_entry);
}

#endif
