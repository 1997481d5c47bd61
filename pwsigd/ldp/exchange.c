// SPDX-License-Identifier: GPL-2.0-or-later
/* When the label exchange begins, when it is complete, and when it ends. */
#include "pwsigd/ldp/session.h"

#include "pwsigd/ldp/mapping.h"
#include "pwsigd/ldp/segment.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/recovery.h"

/*
 * The peer's addresses decide whether there is a transport. Waiting a moment
 * for them spares every pseudowire a false fault in its first mapping.
 */
#define ADDRESS_WAIT_MSEC 500

static bool end_of_lib_owed;

static void no_addresses_came(struct event *event)
{
	ldp_exchange_begin(EVENT_ARG(event));
}

void ldp_exchange_await(struct ldp_session *session)
{
	event_add_timer_msec(master, no_addresses_came, session,
			     ADDRESS_WAIT_MSEC, &session->exchange_timer);
}

void ldp_exchange_begin(struct ldp_session *session)
{
	struct ldp_neighbor *neighbor;

	if (session->exchanging)
		return;
	event_cancel(&session->exchange_timer);
	session->exchanging = true;
	session->owes_end_of_lib = end_of_lib_owed = true;
	frr_each(ldp_adjacencies, &session->adjacencies, neighbor)
		ldp_segments_join(neighbor);
}

static void stop_exchanging(struct ldp_session *session)
{
	event_cancel(&session->exchange_timer);
	session->exchanging = false;
	session->owes_end_of_lib = session->got_end_of_lib = false;
	session->complete[0] = session->complete[1] = false;
}

void ldp_exchange_suspend(struct ldp_session *session)
{
	struct ldp_segment *segment = NULL;

	stop_exchanging(session);
	ldp_mappings_mark_stale(session);
	ldp_groups_suspend(session);
	while ((segment = ldp_segment_next(session, segment)))
		ldp_segment_suspend(segment);
}

bool ldp_exchange_is_complete(const struct ldp_session *session,
			      enum pw_fec_kind kind)
{
	return session->complete[kind == PW_FEC_129];
}

void ldp_exchange_complete(struct ldp_session *session, enum pw_fec_kind kind)
{
	struct ldp_segment *segment = NULL;

	if (ldp_exchange_is_complete(session, kind))
		return;
	session->complete[kind == PW_FEC_129] = true;
	if (!ldp_mappings_sweep(session, kind) && !recovery_pending())
		return;
	while ((segment = ldp_segment_next(session, segment)))
		ldp_segment_refresh(segment);
}

void ldp_exchange_end(struct ldp_session *session)
{
	struct ldp_neighbor *neighbor;

	stop_exchanging(session);
	frr_each(ldp_adjacencies, &session->adjacencies, neighbor)
		ldp_segments_leave(neighbor);
	ldp_groups_forget(session);
	ldp_mappings_forget(session);
}

/* RFC 5919 section 4 */
void ldp_send_end_of_lib(struct ldp_session *session, const struct ldp_fec *fec)
{
	struct ldp_message m = ldp_notification(LDP_STATUS_END_OF_LIB, NULL);

	if (!(session->peer_capabilities & LDP_CAN_UNRECOGNIZED_NOTIFICATION))
		return;
	m.has |= LDP_HAS_FEC;
	m.fec = *fec;
	ldp_send(session, &m);
}

void ldp_exchanges_settled(void)
{
	struct ldp_fec all = { .form = LDP_FEC_PW_TYPE,
			       .pw_type = PW_TYPE_WILDCARD };

	/* A helper takes End-of-LIB as the word to drop what is still stale. */
	if (!end_of_lib_owed || recovery_pending())
		return;
	end_of_lib_owed = false;
	ldp_session_each(session) {
		if (!session->owes_end_of_lib)
			continue;
		session->owes_end_of_lib = false;
		all.pw.kind = PW_FEC_128;
		ldp_send_end_of_lib(session, &all);
		all.pw.kind = PW_FEC_129;
		ldp_send_end_of_lib(session, &all);
	}
}
