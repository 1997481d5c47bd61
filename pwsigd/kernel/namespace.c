// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/compat.h"

#include "pwsigd/kernel/namespace.h"
#include "pwsigd/kernel/netlink.h"

#include "lib/log.h"

#include <linux/if_tun.h>
#include <sched.h>
#include <sys/ioctl.h>

static int move_device(const char *name, int id)
{
	struct netlink_buffer buffer;
	struct nlmsghdr *request = netlink_start(&buffer, RTM_SETLINK, 0, sizeof(struct ifinfomsg));

	mnl_attr_put_strz(request, IFLA_IFNAME, name);
	mnl_attr_put_u32(request, IFLA_TARGET_NETNSID, id);
	return netlink_ask(request, NULL, NULL);
}

static int namespace_of(int tun)
{
	int fd = ioctl(tun, TUNGETDEVNETNS);

	return fd < 0 ? -errno : fd;
}

/*
 * No call turns the number into a descriptor. But a tun device can be moved by
 * the number, and says where it is. It goes when it is closed.
 */
int namespace_enter(int id)
{
	struct ifreq device = { .ifr_name = "pwsig-visit", .ifr_flags = IFF_TUN };
	int tun = open("/dev/net/tun", O_RDWR | O_CLOEXEC), home, there;

	if (tun < 0)
		return -errno;
	home = ioctl(tun, TUNSETIFF, &device) < 0 ? -errno : namespace_of(tun);
	there = home < 0 ? home : move_device(device.ifr_name, id) ?: namespace_of(tun);
	close(tun);
	if (there >= 0) {
		int error = setns(there, CLONE_NEWNET) < 0 ? -errno : 0;

		close(there);
		there = error;
	}
	if (there < 0 && home >= 0)
		close(home);
	return there < 0 ? there : home;
}

void namespace_return(int home)
{
	if (setns(home, CLONE_NEWNET) < 0) {
		zlog_err("Cannot return to our network namespace: %s", safe_strerror(errno));
		exit(1);
	}
	close(home);
}
