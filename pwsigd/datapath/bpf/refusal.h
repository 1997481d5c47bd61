// SPDX-License-Identifier: GPL-2.0-or-later
/* Takes note of our labels on interfaces that do not accept them. */
#ifndef PWSIGD_DATAPATH_BPF_REFUSAL_H
#define PWSIGD_DATAPATH_BPF_REFUSAL_H

#include "pwsigd/datapath/bpf/mpls.h"

#define REFUSALS_MAX 4096

/* The key is the segment's reference. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, REFUSALS_MAX);
	__type(key, __u32);
	__type(value, struct table_refusal);
} pwsig_refusals SEC(".maps");

/* For an MPLS packet that tc has left to the host, from its first label on. */
static __always_inline void refusal_note(struct __sk_buff *skb,
					 struct packet *p)
{
	struct table_refusal refusal;
	__u32 ref;

	if (!p || skb->pkt_type != PACKET_HOST ||
	    mpls_classify(skb, p, 0) != GO_ON)
		return;
	router_count(ROUTER_NOT_ON_CORE);
	ref = p->ref;
	refusal = (struct table_refusal){
		.label = p->label_entry >> LSE_LABEL_SHIFT,
		.ifindex = skb->ifindex,
		.tick = bpf_ktime_get_coarse_ns() >> LEASE_TICK_SHIFT,
	};
	bpf_map_update_elem(&pwsig_refusals, &ref, &refusal, BPF_ANY);
}

#endif
