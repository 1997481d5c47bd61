// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A bridge as an attachment. It has to be promiscuous to give us the frames for
 * remote stations, and then gives us copies of those between its own ports too.
 * No helper reads its table, so we learn the local stations as it does.
 */
#ifndef PWSIGD_DATAPATH_BPF_BRIDGE_H
#define PWSIGD_DATAPATH_BPF_BRIDGE_H

#include "pwsigd/datapath/bpf/packet.h"

#define STATIONS_MAX 16384
/* A bridge's default. */
#define STATION_AGEING (300 * NSEC_PER_SEC)

struct station {
	__u32 ifindex;
	__u16 vlan;
	__u8 mac[ETH_ALEN];
};

/* The value says when it last sent. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, STATIONS_MAX);
	__type(key, struct station);
	__type(value, __u64);
} pwsig_stations SEC(".maps");

/* `offset` is that of one of the frame's addresses. */
static __always_inline bool station_read(struct __sk_buff *skb, __u32 offset,
					 struct station *station)
{
	station->ifindex = skb->ifindex;
	station->vlan = lifted_tag(skb) & VLAN_ID_MASK;
	return load(skb, offset, &station->mac);
}

/* Learns the sender, and tells whether the bridge has delivered the frame. */
STAGE int bridge_has_delivered(struct __sk_buff *skb)
{
	__u64 now = bpf_ktime_get_coarse_ns(), *seen;
	struct station station;

	if (!station_read(skb, ETH_ALEN, &station))
		return false;
	seen = bpf_map_lookup_elem(&pwsig_stations, &station);
	if (!seen)
		bpf_map_update_elem(&pwsig_stations, &station, &now, BPF_ANY);
	else if (*seen != now)
		*seen = now;
	if (skb->pkt_type != PACKET_OTHERHOST ||
	    !station_read(skb, 0, &station))
		return false;
	seen = bpf_map_lookup_elem(&pwsig_stations, &station);
	return seen && *seen + STATION_AGEING > now;
}

/* The sender of a frame that leaves the pseudowire is remote, or has moved. */
static __always_inline void bridge_forget_sender(struct __sk_buff *skb)
{
	struct station station;

	if (station_read(skb, ETH_ALEN, &station) &&
	    bpf_map_lookup_elem(&pwsig_stations, &station))
		bpf_map_delete_elem(&pwsig_stations, &station);
}

#endif
