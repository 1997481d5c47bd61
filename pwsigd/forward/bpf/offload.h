// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Offloads leave work undone: a super-packet stands for many frames, and a
 * partial checksum is for the last device to finish. Neither survives an
 * encapsulation. Such packets take a detour through a private veth pair that
 * has no offloads, so that the kernel does the work, and then start again.
 */
#ifndef PWSIGD_FORWARD_BPF_OFFLOAD_H
#define PWSIGD_FORWARD_BPF_OFFLOAD_H

#include "pwsigd/forward/bpf/packet.h"

/* The mark on the detour holds a port's reference, these, and a ticket. */
#define DETOUR_VALID (1U << REF_BITS)
#define DETOUR_FROM_PORT (2U << REF_BITS)
#define DETOUR_SEGMENTED (4U << REF_BITS)
#define DETOUR_TICKET_SHIFT (REF_BITS + 3)

/*
 * No field tells. But bpf_l4_csum_replace() leaves a partial checksum alone
 * where it changes any other, so try it on the frame's first two octets.
 */
static __always_inline bool checksum_is_partial(struct __sk_buff *skb)
{
	__u16 before, after;

	if (bpf_csum_level(skb, BPF_CSUM_LEVEL_QUERY) >= 0)
		return false;
	if (!load(skb, 0, &before) || bpf_l4_csum_replace(skb, 0, 0, 1, 0) ||
	    !load(skb, 0, &after) || before == after)
		return true;
	bpf_skb_store_bytes(skb, 0, &before, sizeof(before), 0);
	return false;
}

/*
 * The detour is a queue per CPU. While it holds anything, all packets take it,
 * or they would overtake. It is known to be empty when the last ticket comes
 * out on a packet that was not cut into several.
 */
static __always_inline bool detour_enter(struct __sk_buff *skb,
					 const struct packet *p)
{
	struct per_cpu *cpu = single(&pwsig_cpu);
	__u32 mark = DETOUR_VALID;

	if (!cpu ||
	    (!cpu->detour_busy && !skb->gso_size && !checksum_is_partial(skb)))
		return false;
	if (p->arrival == TABLE_PORT)
		mark |= DETOUR_FROM_PORT | p->ref;
	if (skb->gso_size)
		mark |= DETOUR_SEGMENTED;
	cpu->detour_busy = true;
	cpu->last_ticket += 1U << DETOUR_TICKET_SHIFT;
	skb->mark = mark | cpu->last_ticket;
	return true;
}

static __always_inline int detour_redirect(void)
{
	const struct table_router *router = single(&pwsig_router);

	return router ? (int)bpf_redirect(router->detour_ifindex, 0)
		      : TC_ACT_SHOT;
}

static __always_inline void detour_leave(__u32 mark)
{
	struct per_cpu *cpu = single(&pwsig_cpu);

	if (cpu && !(mark & DETOUR_SEGMENTED) &&
	    (mark ^ cpu->last_ticket) >> DETOUR_TICKET_SHIFT == 0)
		cpu->detour_busy = false;
}

/*
 * Some devices supply the sum of the whole packet, which new headers would
 * falsify. Changing the packet's length makes the kernel forget it.
 */
static __always_inline void forget_device_checksum(struct __sk_buff *skb)
{
	__u32 len = skb->len;

	if (bpf_csum_update(skb, 0) >= 0 &&
	    bpf_skb_change_tail(skb, len + 1, 0) == 0)
		bpf_skb_change_tail(skb, len, 0);
}

#endif
