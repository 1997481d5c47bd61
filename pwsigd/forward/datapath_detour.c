// SPDX-License-Identifier: GPL-2.0-or-later
/* The private veth pair on which the kernel finishes offloads; see offload.h.
 */
#include "pwsigd/forward/datapath_private.h"

#include <linux/ethtool.h>
#include <linux/if.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <linux/veth.h>

#define ENTRY_NAME "pwsig-in"
#define EXIT_NAME "pwsig-out"
#define DETOUR_MTU 65535
/* Room for 256 device features; the kernel has 64. */
#define FEATURE_BLOCKS_MAX 8

static ifindex_t entry_ifindex, exit_ifindex;
static bool suspect;

static struct nlmsghdr *link_request(struct dp_request *request, uint16_t type,
				     uint16_t flags, const char *name)
{
	struct nlmsghdr *message = dp_request_start(request, type, flags,
						    sizeof(struct ifinfomsg));

	mnl_attr_put_strz(message, IFLA_IFNAME, name);
	return message;
}

static int create_pair(void)
{
	struct dp_request request;
	struct nlmsghdr *message = link_request(
		&request, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL, ENTRY_NAME);
	struct nlattr *info, *data, *peer;

	mnl_attr_put_u32(message, IFLA_MTU, DETOUR_MTU);
	info = mnl_attr_nest_start(message, IFLA_LINKINFO);
	mnl_attr_put_strz(message, IFLA_INFO_KIND, "veth");
	data = mnl_attr_nest_start(message, IFLA_INFO_DATA);
	peer = mnl_attr_nest_start(message, VETH_INFO_PEER);
	mnl_nlmsg_put_extra_header(message, sizeof(struct ifinfomsg));
	mnl_attr_put_strz(message, IFLA_IFNAME, EXIT_NAME);
	mnl_attr_put_u32(message, IFLA_MTU, DETOUR_MTU);
	mnl_attr_nest_end(message, peer);
	mnl_attr_nest_end(message, data);
	mnl_attr_nest_end(message, info);
	return dp_request_send(message, NULL, NULL);
}

/* Fails on a kernel without IPv6, which makes no address either. */
static void forgo_link_local_address(const char *name)
{
	struct dp_request request;
	struct nlmsghdr *message = link_request(&request, RTM_SETLINK, 0, name);
	struct nlattr *families = mnl_attr_nest_start(message, IFLA_AF_SPEC);
	struct nlattr *ipv6 = mnl_attr_nest_start(message, AF_INET6);

	mnl_attr_put_u8(message, IFLA_INET6_ADDR_GEN_MODE,
			IN6_ADDR_GEN_MODE_NONE);
	mnl_attr_nest_end(message, ipv6);
	mnl_attr_nest_end(message, families);
	dp_request_send(message, NULL, NULL);
}

static int bring_up(const char *name)
{
	struct dp_request request;
	struct nlmsghdr *message = link_request(&request, RTM_SETLINK, 0, name);
	struct ifinfomsg *link = mnl_nlmsg_get_payload(message);

	forgo_link_local_address(name);
	link->ifi_flags = IFF_UP | IFF_NOARP;
	link->ifi_change = IFF_UP | IFF_NOARP | IFF_MULTICAST;
	return dp_request_send(message, NULL, NULL);
}

static int ethtool(int fd, void *command)
{
	struct ifreq request = { .ifr_name = ENTRY_NAME, .ifr_data = command };

	return ioctl(fd, SIOCETHTOOL, &request) < 0 ? -errno : 0;
}

static int clear_features(int fd)
{
	struct {
		struct ethtool_gfeatures head;
		struct ethtool_get_features_block blocks[FEATURE_BLOCKS_MAX];
	} get = { .head = { ETHTOOL_GFEATURES, FEATURE_BLOCKS_MAX } };
	struct {
		struct ethtool_sfeatures head;
		struct ethtool_set_features_block blocks[FEATURE_BLOCKS_MAX];
	} set = { .head = { ETHTOOL_SFEATURES } };
	int error = ethtool(fd, &get);

	if (error)
		return error;
	set.head.size = MIN(get.head.size, FEATURE_BLOCKS_MAX);
	for (uint32_t i = 0; i < set.head.size; i++)
		set.blocks[i].valid = get.blocks[i].available;
	return ethtool(fd, &set);
}

static int disable_offloads(void)
{
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	int error;

	if (fd < 0)
		return -errno;
	error = clear_features(fd);
	close(fd);
	return error;
}

struct status {
	bool has_carrier;
	struct rtnl_link_stats64 stats;
};

static int note_status(const struct nlmsghdr *message, void *arg)
{
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
	const struct nlattr *stats =
		dp_reply_attribute(message, sizeof(*link), IFLA_STATS64);
	struct status *status = arg;

	status->has_carrier = link->ifi_flags & IFF_LOWER_UP;
	if (stats)
		memcpy(&status->stats, mnl_attr_get_payload(stats),
		       MIN(sizeof(status->stats),
			   mnl_attr_get_payload_len(stats)));
	return MNL_CB_OK;
}

static struct status entry_status(void)
{
	struct dp_request request;
	struct status status = {};

	dp_request_send(link_request(&request, RTM_GETLINK, 0, ENTRY_NAME),
			note_status, &status);
	return status;
}

static struct dp_hooks detour_hooks(void)
{
	return (struct dp_hooks){ dp_objects.detour, -1 };
}

static int set_up(void)
{
	int error = disable_offloads();

	entry_ifindex = (ifindex_t)if_nametoindex(ENTRY_NAME);
	exit_ifindex = (ifindex_t)if_nametoindex(EXIT_NAME);
	dp_objects.shared->detour_ifindex = entry_ifindex;
	if (!error)
		error = dp_hooks_attach(exit_ifindex, detour_hooks(),
					&(bool){ false });
	if (!error)
		error = bring_up(EXIT_NAME);
	return error ?: bring_up(ENTRY_NAME);
}

bool dp_detour_create(bool inherit, struct cause *why)
{
	int error;

	if (inherit && set_up() == 0)
		return true;
	dp_detour_destroy();
	error = create_pair() ?: set_up();
	return !error ||
	       dp_fail(why, error, "set up the veth pair " ENTRY_NAME);
}

void dp_detour_destroy(void)
{
	struct dp_request request;

	dp_request_send(link_request(&request, RTM_DELLINK, 0, ENTRY_NAME),
			NULL, NULL);
	entry_ifindex = exit_ifindex = 0;
}

bool dp_is_detour(ifindex_t ifindex)
{
	return ifindex == entry_ifindex || ifindex == exit_ifindex;
}

uint64_t dp_detour_drops(void)
{
	return entry_status().stats.tx_dropped;
}

bool dp_detour_suspect(ifindex_t ifindex)
{
	suspect |= !ifindex || dp_is_detour(ifindex);
	return suspect;
}

bool dp_detour_repair(void)
{
	struct cause why = {};

	if (suspect && (!entry_status().has_carrier ||
			!dp_hooks_are_present(exit_ifindex, detour_hooks()))) {
		zlog_warn("The veth pair " ENTRY_NAME
			  " was disturbed; making it anew");
		if (!dp_detour_create(false, &why)) {
			zlog_err("Offloaded packets are being lost: %s",
				 why.detail);
			return false;
		}
	}
	suspect = false;
	return true;
}
