// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Graceful restart (RFC 3478): for how long a session's labels outlast its
 * connection. A connection that breaks makes helpers of both routers.
 */
#include "pwsigd/datapath/lease.h"
#include "pwsigd/ends/ldp/session.h"

#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/recovery.h"

/* Seconds for the mappings of a peer that claims to have kept nothing. */
#define FRESH_PEER_TIME 10
#define QUARANTINE_MAX 7200

void ldp_restart_announce(struct ldp_session *session,
			  struct ldp_message *initialization)
{
	struct ldp_fault_tolerance *own = &session->restart.own;

	*own = (struct ldp_fault_tolerance){};
	if (!settings.graceful_restart)
		return;
	own->graceful = true;
	/* zebra removes a dead client's entries, so only eBPF preserves any. */
	if (settings.ebpf)
		own->reconnect_msec = settings.reconnect_time * 1000U;
	own->recovery_msec = session->restart.waiting
				     ? settings.recovery_time * 1000U
				     : recovery_msec_left();
	initialization->fault_tolerance = *own;
}

bool ldp_restart_is_agreed(const struct ldp_session *session)
{
	return session->restart.own.graceful && session->restart.peer.graceful;
}

/*
 * A peer without graceful restart frees its labels with the session. The
 * shortest lease is then less than any hold-down that it may have.
 */
void ldp_restart_extend_lease(struct ldp_session *session)
{
	struct ldp_restart *restart = &session->restart;
	uint32_t msec = ldp_restart_is_agreed(session)
				? restart->own.reconnect_msec
				: 0;

	lease_extend(restart->lease, MAX(msec, LEASE_SHORTEST_MSEC));
	restart->unextended_msec = 0;
	timerclear(&restart->doubted_since);
}

/*
 * Section 3.3, last paragraph. A peer that is cut off from us starts to count
 * only when it misses us, a hold time later.
 */
unsigned int ldp_restart_quarantine(const struct ldp_session *session)
{
	const struct ldp_restart *restart = &session->restart;
	uint64_t msec =
		MAX(restart->peer.reconnect_msec, restart->own.reconnect_msec);

	if (!ldp_restart_is_agreed(session))
		return 0;
	msec += MAX(restart->peer.recovery_msec,
		    settings.recovery_time * 1000U);
	return MIN(msec / 1000, (uint64_t)QUARANTINE_MAX) +
	       MIN(settings.hello_holdtime, settings.keepalive_time);
}

static void forget_everything(struct ldp_session *session)
{
	event_cancel(&session->restart.timer);
	session->restart.waiting = false;
	lease_close(&session->restart.lease);
	ldp_exchange_end(session);
	ldp_addresses_forget(session);
}

void ldp_restart_abandon(struct ldp_session *session)
{
	session->restart.deliberate = true;
	if (session->restart.waiting)
		forget_everything(session);
}

static void peer_stayed_away(struct event *event)
{
	ldp_restart_abandon(EVENT_ARG(event));
}

void ldp_restart_suspend(struct ldp_session *session)
{
	struct ldp_restart *restart = &session->restart;
	uint32_t msec = MIN(restart->peer.reconnect_msec,
			    settings.reconnect_time * 1000U);
	uint32_t hung = restart->unextended_msec + leases_idle_msec();

	/* The peer has been waiting since we hung, and not since we noticed. */
	if (hung >= LEASE_SHORTEST_MSEC)
		msec -= MIN(msec, hung);
	if (!ldp_restart_is_agreed(session) || !msec || restart->deliberate) {
		forget_everything(session);
		return;
	}
	restart->waiting = true;
	restart->helped++;
	lease_extend(restart->lease, msec);
	event_cancel(&restart->timer);
	event_add_timer_msec(master, peer_stayed_away, session, msec,
			     &restart->timer);
	ldp_addresses_mark_stale(session);
	ldp_exchange_suspend(session);
}

static void peer_has_recovered(struct event *event)
{
	struct ldp_session *session = EVENT_ARG(event);

	ldp_exchange_begin(session);
	ldp_exchange_complete(session, PW_FEC_128);
	ldp_exchange_complete(session, PW_FEC_129);
	ldp_addresses_sweep(session);
}

void ldp_restart_resume(struct ldp_session *session)
{
	struct ldp_restart *restart = &session->restart;
	uint32_t msec = 0;

	if (ldp_restart_is_agreed(session))
		msec = MIN(restart->peer.recovery_msec,
			   settings.recovery_time * 1000U);
	if (!msec)
		ldp_restart_abandon(session);
	restart->waiting = restart->deliberate = false;
	if (!restart->lease)
		restart->lease = lease_open();
	ldp_restart_extend_lease(session);
	event_cancel(&restart->timer);
	if (!ldp_restart_is_agreed(session)) {
		ldp_exchange_complete(session, PW_FEC_128);
		ldp_exchange_complete(session, PW_FEC_129);
		return;
	}
	/* Some helpers announce no recovery time, and have our labels still. */
	event_add_timer_msec(master, peer_has_recovered, session,
			     msec ? msec : FRESH_PEER_TIME * 1000,
			     &restart->timer);
}
