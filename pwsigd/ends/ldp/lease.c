// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Lets the data path go on sending on a peer's labels, for as long as the
 * session is known to be alive. After a hang that has to be shown anew.
 */
#include "pwsigd/ends/ldp/session.h"

#include "pwsigd/datapath/lease.h"

#include <netinet/tcp.h>
#include <sys/ioctl.h>

/* The kernel times acknowledgements in jiffies, of at most this length. */
#define TICK_MSEC 10

/*
 * A peer that has given up on us answers our KeepAlive with a reset. What it
 * sent during the hang may withdraw labels, and so must have been read.
 */
static bool has_answered(int fd, const struct tcp_info *tcp,
			 const struct timeval *since)
{
	int unread = 0;

	ioctl(fd, FIONREAD, &unread);
	return !unread &&
	       tcp->tcpi_last_ack_recv <=
		       monotime_since(since, NULL) / 1000 + TICK_MSEC;
}

static bool is_alive(struct ldp_session *session, bool hung)
{
	struct timeval *doubted_since = &session->restart.doubted_since;
	int fd = ldp_connection_fd(session->connection);
	struct tcp_info tcp = {};
	socklen_t len = sizeof(tcp);

	getsockopt(fd, IPPROTO_TCP, TCP_INFO, &tcp, &len);
	if (tcp.tcpi_state != TCP_ESTABLISHED)
		return false;
	if (hung) {
		monotime(doubted_since);
		ldp_send_keepalive(session);
		return false;
	}
	return !timerisset(doubted_since) ||
	       has_answered(fd, &tcp, doubted_since);
}

int ldp_leases_renew(void)
{
	uint32_t idle = leases_idle_msec();

	ldp_session_each(session) {
		if (session->state != SESSION_OPERATIONAL)
			continue;
		if (is_alive(session, idle >= LEASE_SHORTEST_MSEC))
			ldp_restart_extend_lease(session);
		else
			session->restart.unextended_msec += idle;
	}
	return 0;
}
