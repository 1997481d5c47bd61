// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Edits and commits FRR's candidates. One thread serves all these requests, so
 * a candidate needs no lock, and only its commit needs the loop.
 */
#include "pwsigd/manage/grpc/connections.h"

#include "pwsigd/manage/common/candidate.h"
#include "pwsigd/manage/common/loop_call.h"
#include "pwsigd/northbound/config/tree.h"

struct candidate_notes {
	struct candidate candidate;
	char last_peer[80];
};

/* Valid only while a connection holds the lock as HOLD_PREPARED. */
static const struct candidate_notes *last_prepared;

struct call {
	bool (*function)(const struct call *call);
	struct candidate_notes *notes;
	const char *peer;
	struct refusal *refusal;
};

static void run_on_loop(void *arg)
{
	const struct call *call = arg;

	if (call->notes)
		strlcpy(call->notes->last_peer, call->peer,
			sizeof(call->notes->last_peer));
	call->function(call);
}

static bool call_loop(struct call call)
{
	if (!loop_call(run_on_loop, &call))
		return refuse_at_shutdown(call.refusal);
	return call.refusal->cause == CAUSE_NONE;
}

static bool is_prepared(const struct candidate_notes *notes)
{
	return notes == last_prepared && anyone_holds(HOLD_PREPARED);
}

static bool is_changeable(const struct call *call)
{
	return !is_prepared(call->notes) ||
	       refuse(call->refusal, CAUSE_OUT_OF_TURN,
		      "The candidate is prepared: apply or abort it first");
}

struct candidate_notes *candidate_open(struct nb_config *config,
				       const char *peer)
{
	struct candidate_notes *notes = XCALLOC(MTYPE_TMP, sizeof(*notes));

	notes->candidate = (struct candidate){ config, nb_config_dup(config) };
	strlcpy(notes->last_peer, peer, sizeof(notes->last_peer));
	return notes;
}

bool candidate_close(struct candidate_notes *notes, const char *peer,
		     struct refusal *refusal)
{
	if (is_prepared(notes)) {
		if (!connection_holds(peer, HOLD_PREPARED))
			return refuse(refusal, CAUSE_OUT_OF_TURN,
				      "Another client has prepared it");
		release_hold(HOLD_PREPARED);
	}
	nb_config_free(notes->candidate.base);
	XFREE(MTYPE_TMP, notes);
	return true;
}

bool candidate_is_abandoned(const struct candidate_notes *notes)
{
	return !is_prepared(notes) && !connection_is_open(notes->last_peer);
}

static bool update(const struct call *call)
{
	if (!is_changeable(call))
		return false;
	candidate_rebase(&call->notes->candidate);
	return true;
}

bool candidate_update(struct candidate_notes *notes, const char *peer,
		      struct refusal *refusal)
{
	return call_loop((struct call){ update, notes, peer, refusal });
}

/* A copy to change, which keep_if() takes back; NULL if that is refused. */
static struct nb_config *begin_change(struct candidate_notes *notes,
				      const char *peer, struct refusal *refusal)
{
	if (!call_loop((struct call){ is_changeable, notes, peer, refusal }))
		return NULL;
	return nb_config_dup(notes->candidate.config);
}

static bool keep_if(bool done, struct candidate_notes *notes,
		    struct nb_config *changed)
{
	if (done)
		nb_config_replace(notes->candidate.config, changed, false);
	else
		nb_config_free(changed);
	ly_err_clean(ly_native_ctx, NULL);
	return done;
}

static bool is_writable(const char *path, struct refusal *refusal)
{
	const struct lysc_node *schema =
		*path == '/' ? lys_find_path(ly_native_ctx, NULL, path, 0)
			     : NULL;

	if (*path != '/')
		return refuse(refusal, CAUSE_UNKNOWN_ELEMENT,
			      "A path starts with " PWSIG_XPATH);
	if (!schema)
		return refuse_as_libyang_says(refusal, CAUSE_UNKNOWN_ELEMENT,
					      ly_native_ctx);
	if (!(schema->flags & LYS_CONFIG_W) ||
	    !strmatch(schema->module->name, PWSIG_MODULE))
		return refuse(refusal, CAUSE_UNKNOWN_ELEMENT,
			      "This is not configuration");
	return !lysc_is_key(schema) ||
	       refuse(refusal, CAUSE_BAD_ELEMENT,
		      "A key is given in the path of its entry");
}

static bool set_node(struct lyd_node *root, const struct path_value *item,
		     struct refusal *refusal)
{
	struct lyd_node *node = NULL;

	if (lyd_new_path2(root, NULL, item->path, item->value,
			  strlen(item->value), LYD_ANYDATA_STRING,
			  LYD_NEW_PATH_UPDATE, NULL, &node))
		return refuse_as_libyang_says(refusal, CAUSE_INVALID_VALUE,
					      ly_native_ctx);
	/* libyang names no node if the value was there already. */
	if (!node)
		lyd_find_path(root, item->path, 0, &node);
	for (; node; node = lyd_parent(node))
		if (!node_choose_case(node, refusal))
			return false;
	return true;
}

static bool is_present(struct lyd_node *root, const struct path_value *item,
		       struct refusal *refusal)
{
	return !lyd_find_path(root, item->path, 0, NULL) ||
	       refuse(refusal, CAUSE_DATA_MISSING,
		      "There is nothing to delete");
}

/* It may have gone with its parent. */
static bool delete_node(struct lyd_node *root, const struct path_value *item,
			struct refusal *refusal)
{
	struct lyd_node *node;

	if (!lyd_find_path(root, item->path, 0, &node))
		node_remove(node);
	return true;
}

static bool change_all(struct lyd_node *root, struct path_values all,
		       typeof(set_node) *change, struct refusal *refusal)
{
	for (size_t i = 0; i < all.count; i++) {
		if (!is_writable(all.items[i].path, refusal) ||
		    !change(root, &all.items[i], refusal)) {
			refusal_set_path(refusal, all.items[i].path);
			return false;
		}
	}
	return true;
}

bool candidate_edit(struct candidate_notes *notes, const char *peer,
		    struct path_values updates, struct path_values deletions,
		    struct refusal *refusal)
{
	struct nb_config *changed = begin_change(notes, peer, refusal);
	struct lyd_node *root;

	if (!changed)
		return false;
	root = tree_root(changed);
	/* Deletions come first, so that what an edit sets is there afterwards.
	 */
	return keep_if(
		change_all(root, deletions, is_present, refusal) &&
			change_all(root, deletions, delete_node, refusal) &&
			change_all(root, updates, set_node, refusal),
		notes, changed);
}

static bool load(struct lyd_node *root, const char *text, bool is_xml,
		 struct refusal *refusal)
{
	struct lyd_node *loaded = NULL, *top;
	bool done = true;

	if (lyd_parse_data_mem(ly_native_ctx, text, is_xml ? LYD_XML : LYD_JSON,
			       LYD_PARSE_ONLY | LYD_PARSE_STRICT |
				       LYD_PARSE_NO_STATE,
			       0, &loaded))
		return refuse_as_libyang_says(refusal, CAUSE_INVALID_VALUE,
					      ly_native_ctx);
	for (top = loaded; top && done; top = top->next)
		done = top->schema == root->schema
			       ? node_merge(root, top, refusal)
			       : refuse(refusal, CAUSE_UNKNOWN_ELEMENT,
					"pwsigd has no %s", LYD_NAME(top));
	lyd_free_all(loaded);
	return done;
}

bool candidate_load(struct candidate_notes *notes, const char *peer,
		    const char *text, bool is_xml, bool replace,
		    struct refusal *refusal)
{
	struct nb_config *changed = begin_change(notes, peer, refusal);

	if (!changed)
		return false;
	if (replace)
		node_clear(tree_root(changed));
	return keep_if(load(tree_root(changed), text, is_xml, refusal), notes,
		       changed);
}

static bool validate(const struct call *call)
{
	candidate_rebase(&call->notes->candidate);
	return validate_config(call->notes->candidate.config, call->refusal);
}

/* Nothing can fail later for a valid candidate while the lock is held. */
static bool prepare(const struct call *call)
{
	if (!is_changeable(call) || !validate(call) ||
	    !connection_hold(call->peer, HOLD_PREPARED, call->refusal))
		return false;
	last_prepared = call->notes;
	return true;
}

static bool end_prepared(const struct call *call)
{
	if (!is_prepared(call->notes) ||
	    !connection_holds(call->peer, HOLD_PREPARED))
		return refuse(call->refusal, CAUSE_OUT_OF_TURN,
			      "This connection has not prepared the candidate");
	release_hold(HOLD_PREPARED);
	return true;
}

static bool commit(const struct call *call)
{
	struct candidate *candidate = &call->notes->candidate;

	if (!update(call))
		return false;
	if (anyone_holds(HOLD_PREPARED))
		return refuse(
			call->refusal, CAUSE_IN_USE,
			"The configuration is locked for a prepared commit");
	if (!commit_config(candidate->config, NB_CLIENT_GRPC,
			   connection_user(call->peer), call->refusal))
		return false;
	nb_config_replace(candidate->base, running_config, true);
	return true;
}

static bool apply(const struct call *call)
{
	if (end_prepared(call) && !commit(call) &&
	    call->refusal->cause == CAUSE_NO_CHANGES)
		*call->refusal = (struct refusal){};
	return call->refusal->cause == CAUSE_NONE;
}

bool candidate_commit(struct candidate_notes *notes, const char *peer,
		      enum phase phase, struct refusal *refusal)
{
	static typeof(commit) *const phases[] = {
		[PHASE_VALIDATE] = validate,  [PHASE_PREPARE] = prepare,
		[PHASE_ABORT] = end_prepared, [PHASE_APPLY] = apply,
		[PHASE_ALL] = commit,
	};

	return call_loop((struct call){ phases[phase], notes, peer, refusal });
}

static bool take_lock(const struct call *call)
{
	return connection_hold(call->peer, HOLD_LOCK, call->refusal);
}

static bool free_lock(const struct call *call)
{
	if (!connection_holds(call->peer, HOLD_LOCK))
		return refuse(call->refusal, CAUSE_OUT_OF_TURN,
			      "This connection does not hold the lock");
	release_hold(HOLD_LOCK);
	return true;
}

bool lock_running(const char *peer, bool lock, struct refusal *refusal)
{
	return call_loop((struct call){ lock ? take_lock : free_lock, NULL,
					peer, refusal });
}
