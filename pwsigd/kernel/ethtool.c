// SPDX-License-Identifier: GPL-2.0-or-later
/* A device's offloads, by the names that `ethtool -k` prints. */
#include "pwsigd/kernel/device.h"

#include <linux/ethtool.h>
#include <linux/sockios.h>

/* The kernel has 64. */
#define FEATURES_MAX 256
#define BLOCK_BITS 32

struct features {
	struct ethtool_gstrings list;
	char names[FEATURES_MAX][ETH_GSTRING_LEN];
	struct ethtool_gfeatures state;
	struct ethtool_get_features_block blocks[FEATURES_MAX / BLOCK_BITS];
};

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

static int features_read(const char *ifname, struct features *features)
{
	int error;

	*features = (struct features){
		.list = { ETHTOOL_GSTRINGS, ETH_SS_FEATURES },
		.state = { ETHTOOL_GFEATURES, array_size(features->blocks) },
	};
	error = ethtool(ifname, &features->state);
	if (!error && features->state.size > array_size(features->blocks))
		return -E2BIG;
	return error ?: ethtool(ifname, &features->list);
}

/* The feature's bit if it is in this block, or 0. */
static uint32_t bit_of(const struct features *features, size_t block,
		       const char *feature)
{
	for (size_t bit = 0; bit < BLOCK_BITS; bit++)
		if (!strncmp(features->names[block * BLOCK_BITS + bit], feature,
			     ETH_GSTRING_LEN))
			return 1U << bit;
	return 0;
}

bool device_feature_is_on(const char *ifname, const char *feature)
{
	struct features features;

	if (features_read(ifname, &features))
		return false;
	for (size_t i = 0; i < features.state.size; i++)
		if (features.blocks[i].active & bit_of(&features, i, feature))
			return true;
	return false;
}

/* Turns off the features that are named, or else all those that are not. */
static int turn_off(const char *ifname, const char *const *names, bool named)
{
	struct features features;
	struct {
		struct ethtool_sfeatures head;
		struct ethtool_set_features_block
			blocks[FEATURES_MAX / BLOCK_BITS];
	} set = { .head = { ETHTOOL_SFEATURES } };
	int error = features_read(ifname, &features);

	if (error)
		return error;
	set.head.size = features.state.size;
	for (size_t i = 0; i < set.head.size; i++) {
		uint32_t bits = 0;

		for (const char *const *name = names; *name; name++)
			bits |= bit_of(&features, i, *name);
		set.blocks[i].valid =
			named ? bits : features.blocks[i].available;
		set.blocks[i].requested = named ? 0 : bits;
	}
	return ethtool(ifname, &set);
}

int device_turn_feature_off(const char *ifname, const char *feature)
{
	return turn_off(ifname, (const char *const[]){ feature, NULL }, true);
}

int device_keep_features(const char *ifname, const char *const *kept)
{
	return turn_off(ifname, kept, false);
}

/* The kernel does not tell. These drivers allow 4 octets beyond the MTU. */
bool device_has_room_for_one_tag(const char *ifname)
{
	static const char *const drivers[] = { "e1000e", "ixgbe", "mlx5_core" };
	struct ethtool_drvinfo info = { ETHTOOL_GDRVINFO };

	if (ethtool(ifname, &info))
		return false;
	for (size_t i = 0; i < array_size(drivers); i++)
		if (strmatch(info.driver, drivers[i]))
			return true;
	return false;
}
