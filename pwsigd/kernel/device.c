// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/kernel/device.h"

#include "pwsigd/kernel/netlink.h"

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

static bool is_bare_veth(const struct nlmsghdr *message)
{
	const struct nlattr *qdisc = link_attribute(message, IFLA_QDISC);
	const struct nlattr *part,
		*info = link_attribute(message, IFLA_LINKINFO);

	if (!info || !qdisc || !strmatch(mnl_attr_get_str(qdisc), "noqueue"))
		return false;
	mnl_attr_for_each_nested(part, info)
		if (mnl_attr_get_type(part) == IFLA_INFO_KIND)
			return strmatch(mnl_attr_get_str(part), "veth");
	return false;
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
	facts->flags = link->ifi_flags;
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

int device_set_flag(ifindex_t ifindex, unsigned int flag, bool on)
{
	struct ifinfomsg link = {
		.ifi_index = ifindex,
		.ifi_flags = on ? flag : 0,
		.ifi_change = flag,
	};

	return link_request(RTM_SETLINK, link, NULL, NULL);
}
