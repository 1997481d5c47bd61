// SPDX-License-Identifier: GPL-2.0-or-later
/* RFC 6241 7.5, 7.6, 8.3, 8.4 and 8.7. */
#include "pwsigd/manage/netconf/datastore.h"

#include "pwsigd/manage/common/candidate.h"
#include "pwsigd/northbound/config/commit.h"
#include "pwsigd/northbound/save.h"

static struct datastore_lock locks[DATASTORES];
/* Empty while the candidate has no changes of its own. */
static struct candidate candidate;

static struct unconfirmed {
	/* NULL unless a commit waits to be confirmed. */
	struct nb_config *before;
	uint32_t session;
	char *persist;
	struct event *timer;
} unconfirmed;

static bool holds_daemon_lock;
static uint32_t committer;

const char *datastore_name(enum datastore which)
{
	static const char *const names[] = { "running", "candidate",
					     "startup" };

	return names[which];
}

/*
 * Keeps vtysh and gRPC out, also while a commit is unconfirmed: undoing it
 * would take their changes along.
 */
static void update_daemon_lock(void)
{
	char holder[64];

	if (holds_daemon_lock)
		config_unlock(NB_CLIENT_NETCONF, locks);
	if (locks[RUNNING].session)
		snprintf(holder, sizeof(holder), "NETCONF session %u",
			 locks[RUNNING].session);
	else
		snprintf(holder, sizeof(holder),
			 "the unconfirmed commit of NETCONF session %u",
			 unconfirmed.session);
	holds_daemon_lock = (locks[RUNNING].session || unconfirmed.before) &&
			    config_lock(NB_CLIENT_NETCONF, locks, holder);
}

static bool is_locked_from_outside(void)
{
	return nb_running_lock_check(NB_CLIENT_NETCONF, locks) != 0;
}

static bool refuse_locked(enum datastore which, enum cause cause,
			  struct refusal *refusal)
{
	refusal->lock_holder = locks[which].session;
	if (which == RUNNING)
		return refuse(refusal, cause,
			      "The configuration is locked by %s",
			      config_lock_holder() ?: "another client");
	return refuse(refusal, cause, "The %s is locked by NETCONF session %u",
		      which == CANDIDATE ? "candidate" : "startup datastore",
		      locks[which].session);
}

static bool is_unlocked_for(uint32_t session, enum datastore which,
			    struct refusal *refusal)
{
	if ((locks[which].session && locks[which].session != session) ||
	    (which == RUNNING && is_locked_from_outside()))
		return refuse_locked(which, CAUSE_IN_USE, refusal);
	return true;
}

static bool awaits_other_session(uint32_t session)
{
	return unconfirmed.before && unconfirmed.session != session;
}

bool datastore_may_write(uint32_t session, enum datastore which,
			 struct refusal *refusal)
{
	if (which == RUNNING && awaits_other_session(session))
		return refuse_locked(which, CAUSE_IN_USE, refusal);
	return is_unlocked_for(session, which, refusal);
}

static void discard_candidate(void)
{
	if (!candidate.config)
		return;
	nb_config_free(candidate.config);
	nb_config_free(candidate.base);
	candidate = (struct candidate){};
}

const struct nb_config *candidate_source(void)
{
	if (!candidate.config)
		return running_config;
	candidate_rebase(&candidate);
	return candidate.config;
}

const struct nb_config *datastore_read(enum datastore which)
{
	return which == RUNNING ? running_config : candidate_source();
}

uint32_t datastore_committer(void)
{
	return committer;
}

static bool commit(uint32_t session, struct nb_config *config,
		   struct refusal *refusal)
{
	committer = session;
	commit_config(config, NB_CLIENT_NETCONF, locks, refusal);
	committer = 0;
	if (refusal->cause == CAUSE_NO_CHANGES)
		*refusal = (struct refusal){};
	return refusal->cause == CAUSE_NONE;
}

bool datastore_write(uint32_t session, enum datastore which,
		     struct nb_config *config, struct refusal *refusal)
{
	bool done = datastore_may_write(session, which, refusal);

	if (done && which == CANDIDATE) {
		discard_candidate();
		candidate.config = config;
		candidate.base = nb_config_dup(running_config);
		return true;
	}
	done = done && commit(session, config, refusal);
	nb_config_free(config);
	return done;
}

bool datastore_may_save(uint32_t session, enum datastore source,
			struct refusal *refusal)
{
	if (source == CANDIDATE && candidate.config &&
	    candidate_has_changes(&candidate))
		return refuse(
			refusal, CAUSE_OUT_OF_TURN,
			"Only what runs can be saved: commit the candidate first");
	return is_unlocked_for(session, STARTUP, refusal);
}

bool datastore_discard(uint32_t session, struct refusal *refusal)
{
	if (!is_unlocked_for(session, CANDIDATE, refusal))
		return false;
	discard_candidate();
	return true;
}

bool datastore_lock(uint32_t session, enum datastore which,
		    struct refusal *refusal)
{
	if (locks[which].session ||
	    (which == RUNNING && is_locked_from_outside()))
		return refuse_locked(which, CAUSE_LOCK_DENIED, refusal);
	if (which == RUNNING && awaits_other_session(session)) {
		refuse_locked(which, CAUSE_LOCK_DENIED, refusal);
		refusal->lock_holder = unconfirmed.session;
		return false;
	}
	if (which == CANDIDATE && candidate.config &&
	    candidate_has_changes(&candidate))
		return refuse(refusal, CAUSE_LOCK_DENIED,
			      "The candidate has changes to commit or discard");
	locks[which] = (struct datastore_lock){ session, time(NULL) };
	update_daemon_lock();
	return true;
}

static void unlock(enum datastore which)
{
	locks[which].session = 0;
	if (which == CANDIDATE)
		discard_candidate();
	update_daemon_lock();
}

bool datastore_unlock(uint32_t session, enum datastore which,
		      struct refusal *refusal)
{
	if (locks[which].session != session)
		return refuse(refusal, CAUSE_OUT_OF_TURN,
			      "This session has no lock on %s",
			      datastore_name(which));
	unlock(which);
	return true;
}

const struct datastore_lock *datastore_lock_of(enum datastore which)
{
	return &locks[which];
}

static void forget_unconfirmed(void)
{
	event_cancel(&unconfirmed.timer);
	if (unconfirmed.before)
		nb_config_free(unconfirmed.before);
	XFREE(MTYPE_TMP, unconfirmed.persist);
	unconfirmed = (struct unconfirmed){};
	update_daemon_lock();
}

static void undo_unconfirmed(const char *why)
{
	struct refusal refusal = {};

	if (commit(0, unconfirmed.before, &refusal))
		zlog_notice("Undid the commit of NETCONF session %u: %s",
			    unconfirmed.session, why);
	else
		zlog_err("Cannot undo the commit of NETCONF session %u: %s",
			 unconfirmed.session, refusal.message);
	forget_unconfirmed();
}

static void on_timeout(struct event *event)
{
	undo_unconfirmed("it was not confirmed in time");
}

/* Whether the session may confirm, prolong or cancel what is unconfirmed. */
static bool may_conclude(uint32_t session, const char *persist_id,
			 struct refusal *refusal)
{
	if (persist_id) {
		if (!unconfirmed.persist ||
		    !strmatch(persist_id, unconfirmed.persist))
			return refuse(refusal, CAUSE_INVALID_VALUE,
				      "No commit has this persist-id");
	} else if (unconfirmed.persist) {
		return refuse(refusal, CAUSE_IN_USE,
			      "The unconfirmed commit needs its persist-id");
	} else if (awaits_other_session(session)) {
		return refuse_locked(RUNNING, CAUSE_IN_USE, refusal);
	}
	return is_unlocked_for(session, RUNNING, refusal);
}

bool datastore_commit(uint32_t session, const struct commit_request *request,
		      struct refusal *refusal)
{
	struct nb_config *before = NULL;

	if (!may_conclude(session, request->persist_id, refusal) ||
	    !is_unlocked_for(session, CANDIDATE, refusal))
		return false;
	if (request->confirmed && save_is_under_way())
		return refuse(
			refusal, CAUSE_IN_USE,
			"The configuration is being saved, which would make this commit permanent");
	if (request->confirmed && !unconfirmed.before)
		before = nb_config_dup(running_config);
	if (candidate_source() != running_config &&
	    !commit(session, candidate.config, refusal)) {
		if (before)
			nb_config_free(before);
		return false;
	}
	discard_candidate();
	if (!request->confirmed) {
		forget_unconfirmed();
		return true;
	}

	unconfirmed.before = unconfirmed.before ?: before;
	unconfirmed.session = session;
	if (request->persist) {
		XFREE(MTYPE_TMP, unconfirmed.persist);
		unconfirmed.persist = XSTRDUP(MTYPE_TMP, request->persist);
	}
	event_cancel(&unconfirmed.timer);
	event_add_timer(master, on_timeout, NULL, request->timeout,
			&unconfirmed.timer);
	update_daemon_lock();
	return true;
}

bool datastore_cancel_commit(uint32_t session, const char *persist_id,
			     struct refusal *refusal)
{
	if (!may_conclude(session, persist_id, refusal))
		return false;
	if (!unconfirmed.before)
		return refuse(refusal, CAUSE_OUT_OF_TURN,
			      "No commit waits to be confirmed");
	undo_unconfirmed("it was cancelled");
	return true;
}

void datastore_release(uint32_t session)
{
	if (unconfirmed.before && unconfirmed.session == session &&
	    !unconfirmed.persist)
		undo_unconfirmed("the session ended");
	for (enum datastore which = 0; which < DATASTORES; which++)
		if (locks[which].session == session)
			unlock(which);
}

static int on_unconfirmed_commit(bool undo)
{
	bool waits = unconfirmed.before;

	if (waits && undo)
		undo_unconfirmed("it was cleared");
	return waits;
}

void datastore_init(void)
{
	hook_register(unconfirmed_commit, on_unconfirmed_commit);
}

void datastore_finish(void)
{
	memset(locks, 0, sizeof(locks));
	discard_candidate();
	forget_unconfirmed();
}
