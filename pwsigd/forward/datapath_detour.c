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

/* Named here for what happens to the packets that enter by each. */
#define FINISHING_NAME "pwsig-in"
#define CUTTING_NAME "pwsig-out"
#define DETOUR_MTU 65535
/* Room for 256 device features; the kernel has 64. */
#define FEATURE_BLOCKS_MAX 8

static ifindex_t finishing_ifindex, cutting_ifindex;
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
	struct nlmsghdr *message =
		link_request(&request, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL,
			     FINISHING_NAME);
	struct nlattr *info, *data, *peer;

	mnl_attr_put_u32(message, IFLA_MTU, DETOUR_MTU);
	info = mnl_attr_nest_start(message, IFLA_LINKINFO);
	mnl_attr_put_strz(message, IFLA_INFO_KIND, "veth");
	data = mnl_attr_nest_start(message, IFLA_INFO_DATA);
	peer = mnl_attr_nest_start(message, VETH_INFO_PEER);
	mnl_nlmsg_put_extra_header(message, sizeof(struct ifinfomsg));
	mnl_attr_put_strz(message, IFLA_IFNAME, CUTTING_NAME);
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

static int ethtool(const char *name, void *command)
{
	struct ifreq request = { .ifr_data = command };
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	int error;

	if (fd < 0)
		return -errno;
	strlcpy(request.ifr_name, name, sizeof(request.ifr_name));
	error = ioctl(fd, SIOCETHTOOL, &request) < 0 ? -errno : 0;
	close(fd);
	return error;
}

static int disable_offloads(const char *name)
{
	struct {
		struct ethtool_gfeatures head;
		struct ethtool_get_features_block blocks[FEATURE_BLOCKS_MAX];
	} get = { .head = { ETHTOOL_GFEATURES, FEATURE_BLOCKS_MAX } };
	struct {
		struct ethtool_sfeatures head;
		struct ethtool_set_features_block blocks[FEATURE_BLOCKS_MAX];
	} set = { .head = { ETHTOOL_SFEATURES } };
	int error = ethtool(name, &get);

	if (error)
		return error;
	set.head.size = MIN(get.head.size, FEATURE_BLOCKS_MAX);
	for (uint32_t i = 0; i < set.head.size; i++)
		set.blocks[i].valid = get.blocks[i].available;
	return ethtool(name, &set);
}

/* Without these two, cutting a super-packet copies and sums all of it. */
static int keep_data_untouched(const char *name)
{
	return ethtool(name, &(struct ethtool_value){ ETHTOOL_STXCSUM, true })
		       ?: ethtool(name,
				  &(struct ethtool_value){ ETHTOOL_SSG, true });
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

static struct status status_of(const char *name)
{
	struct dp_request request;
	struct status status = {};

	dp_request_send(link_request(&request, RTM_GETLINK, 0, name),
			note_status, &status);
	return status;
}

static struct dp_hooks detour_hooks(void)
{
	return (struct dp_hooks){ dp_objects.detour, -1 };
}

static int set_up_end(const char *name, ifindex_t *ifindex)
{
	*ifindex = (ifindex_t)if_nametoindex(name);
	return disable_offloads(name)
		?: dp_hooks_attach(*ifindex, detour_hooks(), &(bool){ false })
		?: bring_up(name);
}

static int set_up(void)
{
	int error = set_up_end(FINISHING_NAME, &finishing_ifindex)
		?: set_up_end(CUTTING_NAME, &cutting_ifindex)
		?: keep_data_untouched(CUTTING_NAME);

	dp_objects.shared->finishing_ifindex = finishing_ifindex;
	dp_objects.shared->cutting_ifindex = cutting_ifindex;
	return error;
}

bool dp_detour_create(bool inherit, struct cause *why)
{
	int error;

	if (inherit && set_up() == 0)
		return true;
	dp_detour_destroy();
	error = create_pair() ?: set_up();
	return !error ||
	       dp_fail(why, error, "set up the veth pair " FINISHING_NAME);
}

void dp_detour_destroy(void)
{
	struct dp_request request;

	dp_request_send(link_request(&request, RTM_DELLINK, 0, FINISHING_NAME),
			NULL, NULL);
	finishing_ifindex = cutting_ifindex = 0;
}

bool dp_is_detour(ifindex_t ifindex)
{
	return ifindex == finishing_ifindex || ifindex == cutting_ifindex;
}

uint64_t dp_detour_drops(void)
{
	return status_of(FINISHING_NAME).stats.tx_dropped +
	       status_of(CUTTING_NAME).stats.tx_dropped;
}

bool dp_detour_suspect(ifindex_t ifindex)
{
	suspect |= !ifindex || dp_is_detour(ifindex);
	return suspect;
}

bool dp_detour_repair(void)
{
	struct cause why = {};

	if (suspect &&
	    (!status_of(FINISHING_NAME).has_carrier ||
	     !dp_hooks_are_present(finishing_ifindex, detour_hooks()) ||
	     !dp_hooks_are_present(cutting_ifindex, detour_hooks()))) {
		zlog_warn("The veth pair " FINISHING_NAME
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
