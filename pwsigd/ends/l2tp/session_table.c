// SPDX-License-Identifier: GPL-2.0-or-later
/* A peer's sessions, and the ways to find one. */
#include "pwsigd/ends/l2tp/session.h"

#include "pwsigd/xconnect/xconnect.h"

static int name_cmp(const struct session *a, const struct session *b)
{
	return l2tp_name_cmp(&a->name, &b->name);
}

static int remote_id_cmp(const struct session *a, const struct session *b)
{
	return numcmp(a->remote_id, b->remote_id);
}

DECLARE_DLIST(session_list, struct session, listed);
DECLARE_DLIST(session_backlog, struct session, backlogged);
DECLARE_RBTREE_UNIQ(session_names, struct session, by_name, name_cmp);
/* Not a hash table, in which the peer could choose IDs that collide. */
DECLARE_RBTREE_UNIQ(session_remote_ids, struct session, by_remote_id,
		    remote_id_cmp);

void sessions_init(struct peer *peer)
{
	session_list_init(&peer->sessions);
	session_backlog_init(&peer->backlog);
	session_names_init(&peer->names);
	session_remote_ids_init(&peer->remote_ids);
}

void sessions_finish(struct peer *peer)
{
	session_list_fini(&peer->sessions);
	session_backlog_fini(&peer->backlog);
	session_names_fini(&peer->names);
	session_remote_ids_fini(&peer->remote_ids);
}

size_t sessions_count(const struct peer *peer)
{
	return session_list_count(&peer->sessions);
}

void sessions_wake(struct peer *peer)
{
	struct session *session;

	frr_each(session_list, &peer->sessions, session)
		end_changed(session->end);
}

void sessions_disconnect(struct peer *peer)
{
	struct session *session;

	frr_each(session_list, &peer->sessions, session) {
		session_reset(session);
		session_forget(session);
		event_cancel(&session->holdoff);
		session->attempts = 0;
	}
}

bool session_defer(struct session *session)
{
	if (!connection_is_busy(peer_connection(session->peer)))
		return false;
	if (!session_backlog_anywhere(session))
		session_backlog_add_tail(&session->peer->backlog, session);
	return true;
}

void sessions_resume(struct peer *peer)
{
	struct session *session;

	frr_each_safe(session_backlog, &peer->backlog, session) {
		if (connection_is_busy(peer_connection(peer)))
			break;
		session_backlog_del(&peer->backlog, session);
		/* A plan that is out of date is about to be applied anew. */
		if (!session->end->xconnect->dirty)
			session_apply(session->end);
	}
}

void session_add(struct session *session)
{
	session_list_add_tail(&session->peer->sessions, session);
	/* This may be the segment that the peer was calling for. */
	peer_note_unknown_target(session->peer, NULL);
}

void session_remove(struct session *session)
{
	struct peer *peer = session->peer;

	if (session->named)
		session_names_del(&peer->names, session);
	if (session_backlog_anywhere(session))
		session_backlog_del(&peer->backlog, session);
	session_list_del(&peer->sessions, session);
	peer_put(peer);
}

bool session_register_name(struct session *session)
{
	if (!session->named)
		session->named =
			!session_names_add(&session->peer->names, session);
	return session->named;
}

void session_set_remote_id(struct session *session, uint32_t id)
{
	struct session_remote_ids_head *ids = &session->peer->remote_ids;

	if (session->remote_id)
		session_remote_ids_del(ids, session);
	session->remote_id = session->end->facts.remote_id = id;
	session->end->facts.lease = session->peer->lease;
	if (id)
		session_remote_ids_add(ids, session);
}

struct session *session_by_name(struct peer *peer, const struct l2tp_name *name,
				uint16_t *result)
{
	struct session key = { .name = *name };
	struct session *session = session_names_find(&peer->names, &key);

	if (session)
		return session;
	key.name.remote = (struct pw_ai){};
	session = session_names_find_gteq(&peer->names, &key);
	*result = session && l2tp_name_same_forwarder(&session->name, name)
			  ? CDN_FORWARDER_NOT_AUTHORIZED
			  : CDN_NO_FORWARDER;
	return NULL;
}

struct session *session_by_id(struct peer *peer, uint32_t local_id,
			      uint32_t remote_id)
{
	struct end *end = session_id_owner(local_id);
	struct session *session;

	if (!local_id)
		return session_remote_ids_find(
			&peer->remote_ids,
			&(struct session){ .remote_id = remote_id });
	if (!end || end->kind != &session_kind)
		return NULL;
	session = end->state;
	return session->peer == peer && session->state != SESSION_IDLE ? session
								       : NULL;
}
