// SPDX-License-Identifier: GPL-2.0-or-later
/* Ends that are a port or one of its VLANs (RFC 4448 section 4.4). */
#ifndef PWSIGD_DATAPATH_BPF_PORT_H
#define PWSIGD_DATAPATH_BPF_PORT_H

#include "pwsigd/datapath/bpf/neighbor.h"

static __always_inline bool port_find(__u32 ifindex, __u32 tag, __u32 *ref)
{
	if (tag >> 16 == ETH_P_8021Q && tag & VLAN_ID_MASK &&
	    index_find(KEY_PORT, ifindex, tag & VLAN_ID_MASK, ref))
		return true;
	return index_find(KEY_PORT, ifindex, 0, ref);
}

static __always_inline bool is_pause(const struct packet *p)
{
	return p->ethernet.h_proto == ETHERTYPE(PAUSE) && !p->customer_tag;
}

STAGE int port_receive(struct __sk_buff *skb, struct packet *p,
		       const struct table_end *port, struct table_state *state)
{
	int outcome;

	if (!p || !port || !state || !load(skb, 0, &p->ethernet))
		return DROP_MALFORMED;
	/* The index lags behind a circuit that moves to another port. */
	if ((p->port_ifindex && p->port_ifindex != port->link.ifindex) ||
	    (port->vlan && port->vlan != (lifted_tag(skb) & VLAN_ID_MASK)))
		return DROP_NOT_FORWARDING;
	p->body = ETH_HLEN;
	if (port->vlan)
		p->service_tag = lifted_tag(skb);
	else
		p->customer_tag = lifted_tag(skb);
	if (p->payload != PAYLOAD_IP)
		return is_pause(p) ? DROP_PAUSE : GO_ON;

	if (port->link.ethernet) {
		outcome = neighbor_receive(skb, p, port, state);
		if (outcome != GO_ON)
			return outcome;
	}
	return ip_payload_receive(skb, p);
}

STAGE int port_send(struct __sk_buff *skb, struct packet *p,
		    const struct table_end *port, struct table_state *state)
{
	__u32 header, room, outer;
	__be16 type;

	if (!p || !port || !state)
		return DROP_MALFORMED;
	if (!device_is_known(port->link.ifindex, true))
		return DROP_NOT_FORWARDING;
	if (is_pause(p))
		return DROP_PAUSE;
	if (p->payload == PAYLOAD_IP)
		neighbor_address(skb, p, port, state);
	if (port->vlan)
		set_service_vlan(p, port->vlan);
	else
		p->service_tag = 0;

	/* Two tags do not count against the MTU. */
	header = ethernet_length(p);
	type = p->ethernet.h_proto;
	room = port->link.mtu;
	if (is_vlan(type))
		room += ETH_HLEN + 2 * VLAN_TAG_LEN - header;
	if (skb->len - p->body > room)
		return DROP_TOO_BIG;

	outer = p->service_tag ? p->service_tag : p->customer_tag;
	if (outer)
		type = bpf_htons(outer >> 16);
	if (resize_front(skb, p->body, header) || ethernet_write(skb, p, 0) ||
	    (skb->protocol != type && set_protocol(skb, type)))
		return DROP_REWRITE_FAILED;
	p->ifindex = port->link.ifindex;
	return GO_ON;
}

#endif
