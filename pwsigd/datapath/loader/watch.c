// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Puts back what someone takes from under us. A script that resets an
 * interface's qdiscs must not leave a pseudowire up and carrying nothing.
 */
#include "pwsigd/datapath/loader/loader.h"

#include <linux/rtnetlink.h>

/* Milliseconds for such a script to add a qdisc of its own. */
#define REPAIR_DELAY 200
#define RETRY_DELAY 2000
#define DATAGRAMS_PER_TURN 256

static struct mnl_socket *notifications;
static struct event *reader, *repair_timer;

static void repair(struct event *event)
{
	bool done = true;

	frr_with_privs(&pwsigd_privs)
		done = dp_detour_repair();
	dp_links_repair();
	if (!done)
		event_add_timer_msec(master, repair, NULL, RETRY_DELAY,
				     &repair_timer);
}

/* 0 stands for every interface. */
static void suspect(ifindex_t ifindex)
{
	bool ours = dp_detour_suspect(ifindex);

	if (dp_links_suspect(ifindex) || ours)
		event_add_timer_msec(master, repair, NULL, REPAIR_DELAY,
				     &repair_timer);
}

static int note_message(const struct nlmsghdr *message, void *arg)
{
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
	const struct tcmsg *tc = mnl_nlmsg_get_payload(message);

	switch (message->nlmsg_type) {
	case RTM_NEWQDISC:
		/* The kernel answers a question about a qdisc to everyone. */
		if (message->nlmsg_seq != DP_SEQUENCE)
			suspect(tc->tcm_ifindex);
		break;
	case RTM_NEWTFILTER:
	case RTM_DELQDISC:
	case RTM_DELTFILTER:
	case RTM_DELCHAIN:
		suspect(tc->tcm_ifindex);
		break;
	case RTM_NEWLINK:
	case RTM_DELLINK:
		suspect(link->ifi_index);
		break;
	default:
		break;
	}
	return MNL_CB_OK;
}

static void read_notifications(struct event *event)
{
	char buffer[DP_REPLY_SIZE] __attribute__((aligned(NLMSG_ALIGNTO)));

	event_add_read(master, read_notifications, NULL,
		       mnl_socket_get_fd(notifications), &reader);
	for (int turn = 0; turn < DATAGRAMS_PER_TURN; turn++) {
		ssize_t len = mnl_socket_recvfrom(notifications, buffer,
						  sizeof(buffer));

		if (len >= 0)
			mnl_cb_run(buffer, len, 0, 0, note_message, NULL);
		else if (errno == ENOBUFS || errno == ENOSPC)
			suspect(0);
		else
			break;
	}
}

int dp_watch_start(void)
{
	notifications =
		mnl_socket_open2(NETLINK_ROUTE, SOCK_NONBLOCK | SOCK_CLOEXEC);
	if (!notifications ||
	    mnl_socket_bind(notifications, RTMGRP_LINK | RTMGRP_TC,
			    MNL_SOCKET_AUTOPID))
		return -errno;
	event_add_read(master, read_notifications, NULL,
		       mnl_socket_get_fd(notifications), &reader);
	return 0;
}

void dp_watch_stop(void)
{
	event_cancel(&reader);
	event_cancel(&repair_timer);
	if (notifications)
		mnl_socket_close(notifications);
	notifications = NULL;
}
