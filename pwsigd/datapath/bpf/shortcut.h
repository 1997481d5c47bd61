// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The common cases, from 32 octets that the loader has prepared. A shortcut
 * first reads and plans, and leaves whatever is odd to the full pipeline. Only
 * then is the frame resized, and its new front written.
 */
#ifndef PWSIGD_DATAPATH_BPF_SHORTCUT_H
#define PWSIGD_DATAPATH_BPF_SHORTCUT_H

#include "pwsigd/datapath/bpf/packet.h"

/* No shortcut reads further into a frame. */
#define SHORTCUT_HEADERS_MAX 80

/* The maps on the way to a shortcut, and this processor's counters for it. */
struct finder {
	const struct table_router *router;
	const struct table_hints *hints;
	void *slots;
	struct table_traffic *traffic;
};

static __always_inline bool finder_start(struct finder *f)
{
	f->router = single(&pwsig_router);
	f->hints = single(&pwsig_hints);
	f->slots = single(&pwsig_cells);
	return f->router && f->hints && f->slots;
}

/* Copies the shortcut, unless it is being written. */
static __always_inline bool shortcut_read(struct shortcut_packet *t,
					  struct finder *f, __u32 ref)
{
	__u32 key = slot_index(ref, SLOT_SHORTCUT, f->router->slots_per_end);
	const union table_slot *slot = bpf_map_lookup_elem(f->slots, &key);

	key += (SLOT_FIRST_CPU + bpf_get_smp_processor_id()) * SLOTS_PER_PAGE;
	f->traffic = bpf_map_lookup_elem(f->slots, &key);
	if (!slot || !f->traffic)
		return false;
	/* So that both cache lines come from memory at the same time. */
	(void)*(const volatile __u64 *)&f->traffic->in_packets;
	t->ref = ref;
	t->entry = slot->shortcut;
	barrier();
	return t->entry.checksum == shortcut_checksum(&t->entry);
}

static __always_inline bool shortcut_find(struct shortcut_packet *t,
					  struct finder *f,
					  enum table_end_type from, __u32 id,
					  __u32 vlan)
{
	return shortcut_read(t, f,
			     f->hints->refs[hint_index(from, id, vlan)]) &&
	       t->entry.from == from && t->entry.id == id &&
	       t->entry.in_vlan == vlan;
}

/* The frame may then be a sibling's, which only the pipeline can tell. */
static __always_inline bool may_match_two_tags(const struct shortcut_packet *t,
					       __u32 ifindex)
{
	return is_vlan(t->customer_type) &&
	       port_shapes(ifindex) & (SHAPE_TWO_TAGS | SHAPE_INCOMPLETE);
}

/* Its length as it is to leave. */
static __always_inline __u32 shortcut_length(const struct shortcut_packet *t)
{
	return t->front + t->len - t->body;
}

static __always_inline void shortcut_count(const struct finder *f, __u32 in_len,
					   __u32 out_len)
{
	f->traffic->in_packets++;
	f->traffic->in_octets += in_len;
	f->traffic->out_packets++;
	f->traffic->out_octets += out_len;
}

#endif
