// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/kernel/fib.h"

#include "pwsigd/kernel/links.h"
#include "pwsigd/kernel/netlink.h"
#include "pwsigd/pwsigd.h"

#include "lib/prefix.h"

DEFINE_HOOK(fib_changed, (ifindex_t ifindex), (ifindex));

/* The protocol number that zebra gives the routes of staticd. */
#define PROTOCOL_STATICD 196
/* A core link may have a whole Internet table, of which this many will do. */
#define ROUTES_READ_MAX 1000
/* Seconds. Routes are lost and replaced in bursts, and a recheck costs much. */
#define RECHECK_DELAY 5

static struct event *recheck_timer;
static bool listed, notifications_lost;

struct search {
	ifindex_t ifindex;
	/* The route that is being read. */
	const struct nlmsghdr *message;
	size_t count;
	struct fib_route *best;
};

typedef void (*hop_visitor)(ifindex_t ifindex, const struct ipaddr *gateway,
			    void *arg);

static struct ipaddr gateway_in(int family, const void *attributes, size_t len)
{
	const struct nlattr *attr;

	mnl_attr_for_each_payload(attributes, len)
	{
		const struct rtvia *via = mnl_attr_get_payload(attr);
		size_t size = mnl_attr_get_payload_len(attr);

		if (mnl_attr_get_type(attr) == RTA_GATEWAY)
			return netlink_address(family, SPAN(via, size));
		if (mnl_attr_get_type(attr) == RTA_VIA && size > sizeof(*via))
			return netlink_address(
				via->rtvia_family,
				SPAN(via->rtvia_addr, size - sizeof(*via)));
	}
	return (struct ipaddr){};
}

static void visit_hops(const struct nlmsghdr *message, hop_visitor visit,
		       void *arg)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *oif =
		netlink_find(message, sizeof(*info), RTA_OIF);
	struct span multipath =
		netlink_attribute(message, sizeof(*info), RTA_MULTIPATH);
	const struct rtnexthop *hop = (const void *)multipath.data;
	int left = (int)multipath.len;
	struct ipaddr gateway;

	if (oif) {
		gateway = gateway_in(info->rtm_family, RTM_RTA(info),
				     RTM_PAYLOAD(message));
		visit((ifindex_t)mnl_attr_get_u32(oif), &gateway, arg);
	}
	while (left >= (int)sizeof(*hop) && RTNH_OK(hop, left)) {
		gateway = gateway_in(info->rtm_family, RTNH_DATA(hop),
				     hop->rtnh_len - sizeof(*hop));
		visit(hop->rtnh_ifindex, &gateway, arg);
		left -= RTNH_ALIGN(hop->rtnh_len);
		hop = RTNH_NEXT(hop);
	}
}

/* How the addresses of a link bear on one of its routes. */
struct origin {
	struct prefix destination;
	bool leased, configured, subnet_configured;
};

static void note_address(const struct link_address *own, void *arg)
{
	struct origin *origin = arg;
	struct prefix subnet = { .family = ipaddr_family(&own->address),
				 .prefixlen = own->prefix_len };
	struct span octets = address_octets(&own->address);

	if (subnet.family != origin->destination.family)
		return;
	memcpy(subnet.u.val, octets.data, octets.len);
	apply_mask(&subnet);
	origin->leased |= own->leased;
	origin->configured |= !own->leased;
	origin->subnet_configured |=
		!own->leased && prefix_same(&subnet, &origin->destination);
}

static bool comes_from_neighbor(const struct nlmsghdr *message,
				ifindex_t ifindex)
{
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);
	struct span to = netlink_attribute(message, sizeof(*info), RTA_DST);
	struct origin origin = { .destination = { .family = info->rtm_family,
						  .prefixlen =
							  info->rtm_dst_len } };

	if (info->rtm_protocol != RTPROT_KERNEL &&
	    info->rtm_protocol != RTPROT_BOOT)
		return info->rtm_protocol == RTPROT_RA ||
		       info->rtm_protocol == RTPROT_DHCP ||
		       info->rtm_protocol == RTPROT_REDIRECT;
	if (to.len)
		memcpy(origin.destination.u.val, to.data,
		       MIN(to.len, sizeof(struct in6_addr)));
	link_addresses_visit(ifindex, note_address, &origin);
	/* Some DHCP clients add their routes just as an operator would. */
	if (info->rtm_family == AF_INET)
		return origin.leased && !origin.configured;
	/* An advertised prefix looks like the subnet of an address. */
	return info->rtm_protocol == RTPROT_KERNEL && !origin.subnet_configured;
}

static bool is_dynamic(uint8_t protocol)
{
	return protocol > RTPROT_STATIC && protocol != PROTOCOL_STATICD;
}

static int rank(const struct fib_route *route)
{
	return 2 * !IS_IPADDR_NONE(&route->gateway) + !route->dynamic;
}

static void consider_hop(ifindex_t ifindex, const struct ipaddr *gateway,
			 void *arg)
{
	struct search *search = arg;
	const struct rtmsg *info = mnl_nlmsg_get_payload(search->message);
	struct fib_route route = { *gateway, is_dynamic(info->rtm_protocol),
				   !info->rtm_dst_len };

	if (ifindex != search->ifindex ||
	    comes_from_neighbor(search->message, ifindex))
		return;
	if (!search->count++ || rank(&route) > rank(search->best))
		*search->best = route;
}

static int consider_route(const struct nlmsghdr *message, void *arg)
{
	const struct rtmsg *info = netlink_header(message, sizeof(*info));
	struct search *search = arg;

	search->message = message;
	if (info && info->rtm_type == RTN_UNICAST)
		visit_hops(message, consider_hop, search);
	return search->count < ROUTES_READ_MAX ? MNL_CB_OK : MNL_CB_ERROR;
}

static struct nlmsghdr *start_request(struct netlink_buffer *buffer,
				      uint16_t flags, struct rtmsg header)
{
	struct nlmsghdr *request =
		netlink_start(buffer, RTM_GETROUTE, flags, sizeof(header));

	memcpy(mnl_nlmsg_get_payload(request), &header, sizeof(header));
	return request;
}

bool fib_find_route(ifindex_t ifindex, struct fib_route *route)
{
	static const uint8_t families[] = { AF_INET, AF_INET6 };
	const struct link *link = link_by_index(ifindex);
	struct search search = { ifindex, .best = route };
	struct netlink_buffer buffer;

	for (size_t i = 0; i < array_size(families); i++) {
		struct nlmsghdr *request = start_request(
			&buffer, NLM_F_DUMP,
			(struct rtmsg){ .rtm_family = families[i] });

		/* The kernel would search all its routes to find none. */
		if (!(families[i] == AF_INET ? link->routed_v4
					     : link->routed_v6))
			continue;
		mnl_attr_put_u32(request, RTA_OIF, ifindex);
		netlink_ask(request, consider_route, &search);
	}
	return search.count;
}

bool fib_leads_to(ifindex_t ifindex, const struct ipaddr *address,
		  struct fib_route *route)
{
	struct search search = { ifindex, .best = route };
	struct span octets = address_octets(address);
	struct netlink_buffer buffer;
	struct nlmsghdr *request =
		start_request(&buffer, 0,
			      (struct rtmsg){
				      .rtm_family = ipaddr_family(address),
				      .rtm_dst_len = 8 * octets.len,
				      .rtm_flags = RTM_F_FIB_MATCH,
			      });

	mnl_attr_put(request, RTA_DST, octets.len, octets.data);
	netlink_ask(request, consider_route, &search);
	return search.count;
}

/* Every IPv6 link has a route to fe80::/64. */
static bool is_link_local(const struct nlmsghdr *message)
{
	struct span to =
		netlink_attribute(message, sizeof(struct rtmsg), RTA_DST);

	return to.len == sizeof(struct in6_addr) &&
	       IN6_IS_ADDR_LINKLOCAL((const struct in6_addr *)to.data);
}

static void announce(ifindex_t ifindex, const struct ipaddr *gateway, void *arg)
{
	const struct nlmsghdr *message = arg;
	const struct rtmsg *info = mnl_nlmsg_get_payload(message);

	if (info->rtm_type == RTN_UNICAST && !is_link_local(message))
		link_note_route(ifindex, info->rtm_family);
	hook_call(fib_changed, ifindex);
}

static void recheck(struct event *event)
{
	if (notifications_lost)
		netlink_replay(RTM_GETROUTE, sizeof(struct rtmsg));
	notifications_lost = false;
	hook_call(fib_changed, 0);
}

static int on_message(const struct nlmsghdr *message)
{
	if ((message->nlmsg_type != RTM_NEWROUTE &&
	     message->nlmsg_type != RTM_DELROUTE) ||
	    !netlink_header(message, sizeof(struct rtmsg)))
		return 0;
	/* The kernel does not say which link has lost the route. */
	if (message->nlmsg_flags & NLM_F_REPLACE && !recheck_timer)
		event_add_timer(master, recheck, NULL, RECHECK_DELAY,
				&recheck_timer);
	visit_hops(message, announce, (void *)message);
	return 0;
}

/* The first list must be complete before any attachment is configured. */
static int on_resync(void)
{
	if (listed) {
		notifications_lost = true;
		event_add_timer(master, recheck, NULL, RECHECK_DELAY,
				&recheck_timer);
	} else {
		netlink_dump(RTM_GETROUTE, sizeof(struct rtmsg));
	}
	listed = true;
	return 0;
}

void fib_init(void)
{
	hook_register(netlink_message, on_message);
	/* After the links have been listed. */
	hook_register_prio(netlink_resync, HOOK_DEFAULT_PRIORITY + 1,
			   on_resync);
}
