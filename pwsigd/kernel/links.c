// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/kernel/links.h"

#include "pwsigd/kernel/netlink.h"
#include "pwsigd/pwsigd.h"

#include <net/if_arp.h>

DEFINE_MTYPE_STATIC(PWSIGD, LINK, "Link");
DEFINE_HOOK(link_changed, (const char *name, ifindex_t ifindex),
	    (name, ifindex));

/* <linux/if.h> has these, but clashes with the <net/if.h> that FRR uses. */
#define LINK_LOWER_UP (1 << 16)
#define LINK_DORMANT (1 << 17)

static int index_cmp(const struct link *a, const struct link *b)
{
	return numcmp(a->dp.ifindex, b->dp.ifindex);
}

static int name_cmp(const struct link *a, const struct link *b)
{
	return strcmp(a->name, b->name);
}

DECLARE_RBTREE_UNIQ(links_by_index, struct link, by_index, index_cmp);
DECLARE_RBTREE_UNIQ(links_by_name, struct link, by_name, name_cmp);

static struct links_by_index_head by_index = INIT_RBTREE_UNIQ(by_index);
static struct links_by_name_head by_name = INIT_RBTREE_UNIQ(by_name);
static unsigned int generation;

const struct link *link_by_index(ifindex_t ifindex)
{
	return links_by_index_find(&by_index,
				   &(struct link){ .dp.ifindex = ifindex });
}

const struct link *link_by_name(const char *name)
{
	struct link key;

	if (strlcpy(key.name, name, sizeof(key.name)) >= sizeof(key.name))
		return NULL;
	return links_by_name_find(&by_name, &key);
}

bool dp_link_equal(const struct dp_link *a, const struct dp_link *b)
{
	return a->ifindex == b->ifindex && a->mtu == b->mtu &&
	       a->ethernet == b->ethernet && !memcmp(a->mac, b->mac, ETH_ALEN);
}

static void take_name_away(struct link *link)
{
	char name[IFNAMSIZ];

	if (!*link->name)
		return;
	strlcpy(name, link->name, sizeof(name));
	links_by_name_del(&by_name, link);
	*link->name = '\0';
	hook_call(link_changed, name, link->dp.ifindex);
}

/* After a gap, the name may still be on record for another link. */
static void give_name(struct link *link, const char *name)
{
	struct link *holder;

	take_name_away(link);
	strlcpy(link->name, name, sizeof(link->name));
	while ((holder = links_by_name_add(&by_name, link)))
		take_name_away(holder);
}

static void remove_link(struct link *link)
{
	links_by_index_del(&by_index, link);
	if (*link->name)
		links_by_name_del(&by_name, link);
	hook_call(link_changed, link->name, link->dp.ifindex);
	XFREE(MTYPE_LINK, link);
}

static void update_link(struct link *link, const struct link *now)
{
	bool renamed = strcmp(link->name, now->name) != 0;

	link->generation = generation;
	if (!renamed && dp_link_equal(&link->dp, &now->dp) &&
	    link->enabled == now->enabled && link->carrier == now->carrier)
		return;
	link->dp = now->dp;
	link->enabled = now->enabled;
	link->carrier = now->carrier;
	link->loopback = now->loopback;
	if (renamed)
		give_name(link, now->name);
	hook_call(link_changed, link->name, link->dp.ifindex);
}

static struct link parse_link(const struct nlmsghdr *message,
			      const struct ifinfomsg *info)
{
	struct span name =
		netlink_attribute(message, sizeof(*info), IFLA_IFNAME);
	struct span mtu = netlink_attribute(message, sizeof(*info), IFLA_MTU);
	struct span mac =
		netlink_attribute(message, sizeof(*info), IFLA_ADDRESS);
	struct link link = {
		.dp.ifindex = info->ifi_index,
		.dp.ethernet = info->ifi_type == ARPHRD_ETHER,
		.enabled = info->ifi_flags & IFF_UP,
		.carrier = (info->ifi_flags & (LINK_LOWER_UP | LINK_DORMANT)) ==
			   LINK_LOWER_UP,
		.loopback = info->ifi_flags & IFF_LOOPBACK,
	};

	if (name.len)
		memcpy(link.name, name.data, MIN(name.len, IFNAMSIZ - 1U));
	if (mtu.len == sizeof(link.dp.mtu))
		memcpy(&link.dp.mtu, mtu.data, mtu.len);
	if (mac.len == ETH_ALEN)
		memcpy(link.dp.mac, mac.data, mac.len);
	return link;
}

static int on_message(const struct nlmsghdr *message)
{
	const struct ifinfomsg *info = netlink_header(message, sizeof(*info));
	bool gone = message->nlmsg_type == RTM_DELLINK;
	struct link now, *link;

	/* Bridges report on their ports in the same messages. */
	if ((!gone && message->nlmsg_type != RTM_NEWLINK) || !info ||
	    info->ifi_family != AF_UNSPEC)
		return 0;
	now = parse_link(message, info);
	link = links_by_index_find(&by_index, &now);
	if (gone && link)
		remove_link(link);
	/* So do wireless drivers on their events, without describing the link.
	 */
	if (gone || !*now.name ||
	    !netlink_attribute(message, sizeof(*info), IFLA_MTU).len)
		return 0;
	if (!link) {
		link = XCALLOC(MTYPE_LINK, sizeof(*link));
		link->dp.ifindex = now.dp.ifindex;
		links_by_index_add(&by_index, link);
	}
	update_link(link, &now);
	return 0;
}

static int on_resync(void)
{
	struct link *link;

	generation++;
	if (netlink_dump(RTM_GETLINK, sizeof(struct ifinfomsg)))
		return 0;
	frr_each_safe(links_by_index, &by_index, link)
		if (link->generation != generation)
			remove_link(link);
	return 0;
}

void links_init(void)
{
	hook_register(netlink_message, on_message);
	hook_register(netlink_resync, on_resync);
}

void links_finish(void)
{
	struct link *link;

	while (links_by_name_pop(&by_name))
		;
	while ((link = links_by_index_pop(&by_index)))
		XFREE(MTYPE_LINK, link);
}
