// SPDX-License-Identifier: GPL-2.0-or-later
/* The kernel's routing socket: notifications, and requests answered at once. */
#ifndef PWSIGD_KERNEL_NETLINK_H
#define PWSIGD_KERNEL_NETLINK_H

#include "pwsigd/wire/octets.h"

#include "lib/hook.h"

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

/* A notification, or a part of the answer to a request. */
DECLARE_HOOK(netlink_message, (const struct nlmsghdr *message), (message));
/* At the start and after notifications were lost: ask for everything anew. */
DECLARE_HOOK(netlink_resync, (), ());

/* Both return 0 or a negative errno, after the answer has gone to the hook. */
int netlink_request(struct nlmsghdr *request);
int netlink_dump(uint16_t type, size_t header_size);

/* The message's own header, or NULL if it is too short to have one. */
const void *netlink_header(const struct nlmsghdr *message, size_t size);
/* Empty if the message does not have the attribute. */
struct span netlink_attribute(const struct nlmsghdr *message,
			      size_t header_size, uint16_t type);
/* Of type IPADDR_NONE unless it is an IPv4 or IPv6 address. */
struct ipaddr netlink_address(int family, struct span value);

void netlink_init(void);
void netlink_finish(void);

#endif
