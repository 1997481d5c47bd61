// SPDX-License-Identifier: GPL-2.0-or-later
/* Requests to the kernel's routing netlink, which answers them at once. */
#include "pwsigd/datapath/loader/loader.h"

#include <linux/rtnetlink.h>

struct nlmsghdr *dp_request_start(struct dp_request *request, uint16_t type,
				  uint16_t flags, size_t size)
{
	struct nlmsghdr *message;

	memset(request, 0, sizeof(*request));
	message = mnl_nlmsg_put_header(request->data);
	message->nlmsg_type = type;
	message->nlmsg_seq = DP_SEQUENCE;
	message->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
	mnl_nlmsg_put_extra_header(message, size);
	return message;
}

static int converse(struct mnl_socket *netlink, struct nlmsghdr *message,
		    mnl_cb_t reply, void *arg)
{
	char buffer[DP_REPLY_SIZE] __attribute__((aligned(NLMSG_ALIGNTO)));
	ssize_t len;
	int status;

	if (mnl_socket_sendto(netlink, message, message->nlmsg_len) < 0)
		return -errno;
	do {
		len = mnl_socket_recvfrom(netlink, buffer, sizeof(buffer));
		if (len < 0)
			return -errno;
		status = mnl_cb_run(buffer, len, 0, 0, reply, arg);
	} while (status == MNL_CB_OK);
	return status == MNL_CB_STOP ? 0 : -errno;
}

int dp_request_send(struct nlmsghdr *message, mnl_cb_t reply, void *arg)
{
	struct mnl_socket *netlink =
		mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	int error;

	if (!netlink)
		return -errno;
	error = converse(netlink, message, reply, arg);
	mnl_socket_close(netlink);
	return error;
}

const struct nlattr *dp_reply_attribute(const struct nlmsghdr *message,
					size_t size, uint16_t type)
{
	const struct nlattr *attribute;

	mnl_attr_for_each(attribute, message, size)
		if (mnl_attr_get_type(attribute) == type)
			return attribute;
	return NULL;
}

static int link_request(uint16_t type, struct ifinfomsg link, mnl_cb_t reply,
			void *arg)
{
	struct dp_request request;
	struct nlmsghdr *message =
		dp_request_start(&request, type, 0, sizeof(link));

	memcpy(mnl_nlmsg_get_payload(message), &link, sizeof(link));
	return dp_request_send(message, reply, arg);
}

static const struct nlattr *link_attribute(const struct nlmsghdr *message,
					   uint16_t type)
{
	return dp_reply_attribute(message, sizeof(struct ifinfomsg), type);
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
	struct dp_link_facts *facts = arg;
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

struct dp_link_facts dp_link_facts(ifindex_t ifindex)
{
	struct dp_link_facts facts = {};

	link_request(RTM_GETLINK, (struct ifinfomsg){ .ifi_index = ifindex },
		     note_facts, &facts);
	return facts;
}

int dp_link_set_flag(ifindex_t ifindex, unsigned int flag, bool on)
{
	struct ifinfomsg link = {
		.ifi_index = ifindex,
		.ifi_flags = on ? flag : 0,
		.ifi_change = flag,
	};

	return link_request(RTM_SETLINK, link, NULL, NULL);
}
