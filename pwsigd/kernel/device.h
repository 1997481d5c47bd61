// SPDX-License-Identifier: GPL-2.0-or-later
/* Questions and orders to the kernel about one network device. */
#ifndef PWSIGD_KERNEL_DEVICE_H
#define PWSIGD_KERNEL_DEVICE_H

#include "pwsigd/compat.h"

#include "lib/if.h"
#include "lib/prefix.h"

struct dp_link {
	ifindex_t ifindex;
	uint32_t mtu;
	/* Other links, such as tun devices, carry bare IP packets. */
	bool ethernet;
	uint8_t mac[ETH_ALEN];
};

/* All zero if the device is gone. */
struct device_facts {
	/* IFF_* */
	unsigned int flags;
	uint8_t mac[ETH_ALEN];
	/* A veth without a queue, which hands frames straight to its peer. */
	bool bare_veth;
	uint64_t tx_dropped;
};
struct device_facts device_facts(ifindex_t ifindex);

/* An int is 0 or a negative errno. */
int device_set_flag(ifindex_t ifindex, unsigned int flag, bool on);

/* Features have the names that `ethtool -k` prints. */
bool device_feature_is_on(const char *ifname, const char *feature);
/* Turns off every offload, but for those that `features` names up to a NULL. */
int device_keep_features(const char *ifname, const char *const *features);

#endif
