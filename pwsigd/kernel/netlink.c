// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/kernel/netlink.h"

#include "pwsigd/pwsigd.h"

#include "lib/network.h"

DEFINE_HOOK(netlink_message, (const struct nlmsghdr *message), (message));
DEFINE_HOOK(netlink_resync, (), ());

#define DATAGRAM_SIZE 32768
#define RECEIVE_BUFFER_SIZE (4 << 20)
#define DATAGRAMS_PER_TURN 256

static struct mnl_socket *notifications, *requests;
static struct event *reader, *resync_timer;
/* What we know of the kernel has a gap. */
static bool outdated;

const void *netlink_header(const struct nlmsghdr *message, size_t size)
{
	return mnl_nlmsg_get_payload_len(message) < size
		       ? NULL
		       : mnl_nlmsg_get_payload(message);
}

struct span netlink_attribute(const struct nlmsghdr *message,
			      size_t header_size, uint16_t type)
{
	const struct nlattr *attribute;

	mnl_attr_for_each(attribute, message, header_size)
		if (mnl_attr_get_type(attribute) == type)
			return SPAN(mnl_attr_get_payload(attribute),
				    mnl_attr_get_payload_len(attribute));
	return (struct span){};
}

struct ipaddr netlink_address(int family, struct span value)
{
	if ((family == AF_INET && value.len == sizeof(struct in_addr)) ||
	    (family == AF_INET6 && value.len == sizeof(struct in6_addr)))
		return read_address(&READER(value), family);
	return (struct ipaddr){};
}

/* Returns 1 if more is to come, else 0 or the kernel's negative errno. */
static int dispatch(const void *datagram, int len, bool *interrupted)
{
	for (const struct nlmsghdr *message = datagram;
	     mnl_nlmsg_ok(message, len);
	     message = mnl_nlmsg_next(message, &len)) {
		const int *error = netlink_header(message, sizeof(*error));

		if (message->nlmsg_flags & NLM_F_DUMP_INTR)
			*interrupted = true;
		if (message->nlmsg_type == NLMSG_ERROR ||
		    message->nlmsg_type == NLMSG_DONE)
			return error ? MIN(*error, 0) : 0;
		hook_call(netlink_message, message);
	}
	return 1;
}

int netlink_request(struct nlmsghdr *request)
{
	uint32_t datagram[DATAGRAM_SIZE / sizeof(uint32_t)];
	bool interrupted = false;
	int result = 1;

	request->nlmsg_flags |= NLM_F_REQUEST | NLM_F_ACK;
	frr_with_privs(&pwsigd_privs) {
		if (mnl_socket_sendto(requests, request, request->nlmsg_len) <
		    0)
			result = -errno;
	}
	while (result > 0) {
		ssize_t len = mnl_socket_recvfrom(requests, datagram,
						  sizeof(datagram));

		if (len < 0)
			return -errno;
		result = dispatch(datagram, len, &interrupted);
	}
	return interrupted ? -EINTR : result;
}

static void resync(struct event *event)
{
	outdated = false;
	hook_call(netlink_resync);
}

int netlink_dump(uint16_t type, size_t header_size)
{
	uint32_t buffer[16];
	struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);
	int error;

	request->nlmsg_type = type;
	request->nlmsg_flags = NLM_F_DUMP;
	mnl_nlmsg_put_extra_header(request, header_size);
	error = netlink_request(request);
	if (error && error != -EINTR)
		zlog_warn(
			"Cannot list the kernel's interfaces or addresses: %s",
			safe_strerror(-error));
	if (error)
		event_add_timer(master, resync, NULL, 1, &resync_timer);
	return error;
}

static void read_notifications(struct event *event)
{
	uint32_t datagram[DATAGRAM_SIZE / sizeof(uint32_t)];
	bool interrupted;

	event_add_read(master, read_notifications, NULL,
		       mnl_socket_get_fd(notifications), &reader);
	/* What is queued before a gap must not follow the fresh list. */
	for (int turn = 0; outdated || turn < DATAGRAMS_PER_TURN; turn++) {
		ssize_t len = mnl_socket_recvfrom(notifications, datagram,
						  sizeof(datagram));

		if (len < 0 && errno != ENOBUFS && errno != ENOSPC)
			break;
		if (len < 0)
			outdated = true;
		else if (!outdated)
			dispatch(datagram, len, &interrupted);
	}
	if (outdated) {
		pwsig_debug(DEBUG_FORWARD, "kernel notifications were lost");
		resync(NULL);
	}
}

static struct mnl_socket *open_socket(unsigned int groups)
{
	struct mnl_socket *socket =
		mnl_socket_open2(NETLINK_ROUTE, SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (!socket || mnl_socket_bind(socket, groups, MNL_SOCKET_AUTOPID)) {
		zlog_err("Cannot open a netlink socket: %s",
			 safe_strerror(errno));
		exit(1);
	}
	return socket;
}

void netlink_init(void)
{
	int size = RECEIVE_BUFFER_SIZE;

	frr_with_privs(&pwsigd_privs) {
		requests = open_socket(0);
		notifications =
			open_socket(RTMGRP_LINK | RTMGRP_NEIGH |
				    RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR);
		/* With the default size, gaps are merely more frequent. */
		setsockopt(mnl_socket_get_fd(notifications), SOL_SOCKET,
			   SO_RCVBUFFORCE, &size, sizeof(size));
	}
	event_add_read(master, read_notifications, NULL,
		       mnl_socket_get_fd(notifications), &reader);
	resync(NULL);
}

void netlink_finish(void)
{
	event_cancel(&reader);
	event_cancel(&resync_timer);
	mnl_socket_close(notifications);
	mnl_socket_close(requests);
}
