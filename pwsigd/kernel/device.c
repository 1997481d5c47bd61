// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/kernel/device.h"

#include "pwsigd/kernel/netlink.h"

#include <net/if_arp.h>

static int link_request(uint16_t type, struct ifinfomsg link, mnl_cb_t reply,
			void *arg)
{
	struct netlink_buffer request;
	struct nlmsghdr *message =
		netlink_start(&request, type, 0, sizeof(link));

	memcpy(mnl_nlmsg_get_payload(message), &link, sizeof(link));
	return netlink_ask(message, reply, arg);
}

static const struct nlattr *link_attribute(const struct nlmsghdr *message,
					   uint16_t type)
{
	return netlink_find(message, sizeof(struct ifinfomsg), type);
}

/* `type` is IFLA_INFO_KIND, or IFLA_INFO_SLAVE_KIND for its master's. */
static bool is_of_kind(const struct nlmsghdr *message, uint16_t type,
		       const char *kind)
{
	const struct nlattr *part = netlink_find_nested(
		link_attribute(message, IFLA_LINKINFO), type);

	return part && strmatch(mnl_attr_get_str(part), kind);
}

static bool is_bare_veth(const struct nlmsghdr *message)
{
	const struct nlattr *qdisc = link_attribute(message, IFLA_QDISC);

	return qdisc && strmatch(mnl_attr_get_str(qdisc), "noqueue") &&
	       is_of_kind(message, IFLA_INFO_KIND, "veth");
}

static bool has_parent_here(const struct nlmsghdr *message)
{
	return (is_of_kind(message, IFLA_INFO_KIND, "vlan") ||
		is_of_kind(message, IFLA_INFO_KIND, "macvlan")) &&
	       !link_attribute(message, IFLA_LINK_NETNSID);
}

static void copy_attribute(void *to, size_t size,
			   const struct nlattr *attribute)
{
	if (attribute)
		memcpy(to, mnl_attr_get_payload(attribute),
		       MIN(size, mnl_attr_get_payload_len(attribute)));
}

static int note_facts(const struct nlmsghdr *message, void *arg)
{
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
	struct device_facts *facts = arg;
	struct rtnl_link_stats64 stats = {};

	copy_attribute(facts->mac, sizeof(facts->mac),
		       link_attribute(message, IFLA_ADDRESS));
	copy_attribute(&stats, sizeof(stats),
		       link_attribute(message, IFLA_STATS64));
	copy_attribute(facts->name, sizeof(facts->name) - 1,
		       link_attribute(message, IFLA_IFNAME));
	copy_attribute(&facts->mtu, sizeof(facts->mtu),
		       link_attribute(message, IFLA_MTU));
	if (has_parent_here(message))
		copy_attribute(&facts->parent, sizeof(facts->parent),
			       link_attribute(message, IFLA_LINK));
	facts->flags = link->ifi_flags;
	facts->ethernet = link->ifi_type == ARPHRD_ETHER;
	facts->bridge = is_of_kind(message, IFLA_INFO_KIND, "bridge");
	facts->bonded = is_of_kind(message, IFLA_INFO_KIND, "bond") ||
			is_of_kind(message, IFLA_INFO_SLAVE_KIND, "bond");
	facts->bare_veth = is_bare_veth(message);
	facts->tx_dropped = stats.tx_dropped;
	return MNL_CB_OK;
}

struct device_facts device_facts(ifindex_t ifindex)
{
	struct device_facts facts = {};

	link_request(RTM_GETLINK, (struct ifinfomsg){ .ifi_index = ifindex },
		     note_facts, &facts);
	return facts;
}

struct device_facts device_facts_of_lowest(ifindex_t ifindex)
{
	struct device_facts facts = device_facts(ifindex);

	while (facts.parent)
		facts = device_facts(facts.parent);
	return facts;
}

int device_set_flag(ifindex_t ifindex, unsigned int flag, bool on)
{
	struct ifinfomsg link = {
		.ifi_index = ifindex,
		.ifi_flags = on ? flag : 0,
		.ifi_change = flag,
	};

	return link_request(RTM_SETLINK, link, NULL, NULL);
}
