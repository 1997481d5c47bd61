// SPDX-License-Identifier: GPL-2.0-or-later
/* Takes a shortcut in the driver. All else is passed on, to meet tc. */
#ifndef PWSIGD_FORWARD_BPF_SHORTCUT_XDP_H
#define PWSIGD_FORWARD_BPF_SHORTCUT_XDP_H

#include "pwsigd/forward/bpf/shortcut.h"

static __always_inline bool xdp_trip_begin(struct xdp_md *xdp, struct trip *t)
{
	__u64 len = bpf_xdp_get_buff_len(xdp);

	t->len = len;
	t->tag = 0;
	barrier_var(len);
	if (len > TRIP_HEADERS_MAX)
		len = TRIP_HEADERS_MAX;
	return len >= ETH_HLEN + VLAN_TAG_LEN &&
	       bpf_xdp_load_bytes(xdp, 0, ARRIVED(t, 0, __u8), len) == 0;
}

/* Makes the copy look as it does to tc, which gets the outer tag apart. */
static __always_inline void lift_tag(struct trip *t)
{
	const __u32 type_at = offsetof(struct ethhdr, h_proto);

	if (!is_vlan(*ARRIVED(t, type_at, __be16)))
		return;
	t->tag = arrived_u32(t, type_at);
	t->len -= VLAN_TAG_LEN;
	*ARRIVED(t, type_at, __be16) =
		*ARRIVED(t, type_at + VLAN_TAG_LEN, __be16);
}

static __always_inline bool is_addressed_to_us(const struct trip *t,
					       __u32 ifindex)
{
	const struct table_router *router = single(&pwsig_router);
	__u64 mac = 0;

	copy_mac(&mac, ARRIVED(t, 0, __u8));
	return router && mac == router->link_macs[ifindex % TABLE_LINK_CACHE];
}

static __always_inline bool xdp_plan(struct xdp_md *xdp, struct trip *t)
{
	__u32 ifindex = xdp->ingress_ifindex, link = link_cached_flags(ifindex);
	const struct table_path *path;

	if (!(link & LINK_XDP) || !xdp_trip_begin(xdp, t))
		return false;
	if (link & LINK_PORT) {
		lift_tag(t);
		if (!shortcut_from_port(t, ifindex))
			return false;
	} else if (!is_addressed_to_us(t, ifindex) || !shortcut_from_core(t)) {
		return false;
	}

	if (t->way.to != TABLE_PORT) {
		path = shortcut_path(t);
		return path && !needs_flow(t, path) &&
		       shortcut_to_segment(t, path, 0);
	}
	if (t->way.out_vlan)
		push_tag(t, (__u32)ETH_P_8021Q << 16 | t->way.out_vlan);
	return shortcut_to_port(t);
}

static __always_inline int xdp_shortcut(struct xdp_md *xdp)
{
	struct per_cpu *cpu = single(&pwsig_cpu);
	struct trip *t;
	int cut;

	if (!cpu)
		return XDP_PASS;
	t = &cpu->trip;
	if (!xdp_plan(xdp, t) || !(link_cached_flags(t->ifindex) & LINK_XDP))
		return XDP_PASS;
	cut = (int)(t->start - TRIP_HEADROOM) + (t->tag ? VLAN_TAG_LEN : 0);
	if (cut && bpf_xdp_adjust_head(xdp, cut))
		return XDP_PASS;
	if (bpf_xdp_store_bytes(xdp, 0, AT(t, t->start, __u8),
				trip_changed(t, t->body)))
		return XDP_ABORTED;
	shortcut_count(t, trip_length(t));
	return t->ifindex == xdp->ingress_ifindex
		       ? XDP_TX
		       : (int)bpf_redirect(t->ifindex, 0);
}

#endif
