// SPDX-License-Identifier: GPL-2.0-or-later
/* For management protocols: the lock, and commits of a whole configuration. */
#include "pwsigd/northbound/config/commit.h"

#include "pwsigd/compat/northbound.h"
#include "pwsigd/northbound/busy.h"
#include "pwsigd/northbound/config/transaction.h"

/* libyang's validation is quickest on a tree that fits the processor's cache.
 */
#define SLICE_OBJECTS 128

/* Empty if the lock was taken through libfrr alone. */
static char lock_holder[80];

bool config_lock(enum nb_client client, const void *user, const char *holder)
{
	if (nb_running_lock(client, user))
		return false;
	strlcpy(lock_holder, holder, sizeof(lock_holder));
	return true;
}

void config_unlock(enum nb_client client, const void *user)
{
	if (!nb_running_unlock(client, user))
		*lock_holder = '\0';
}

const char *config_lock_holder(void)
{
	if (!nb_running_lock_check(NB_CLIENT_NONE, NULL))
		return NULL;
	return *lock_holder ? lock_holder : "another client";
}

/* libyang 2 gives the path within a sentence. */
static void copy_path(const char *location, char path[XPATH_MAXLEN])
{
	const char *data = strstr(location, "ata location");
	const char *start = strchr(data ?: location, '/') ?: "";

	snprintf(path, XPATH_MAXLEN, "%.*s", (int)strcspn(start, "\""), start);
}

/* Adds the defaults too. */
static bool validate_schema(struct lyd_node *pwsig, struct config_error *error)
{
	struct lyd_node *tree = lyd_first_sibling(pwsig);

	ly_err_clean(ly_native_ctx, NULL);
	if (!lyd_validate_all(&tree, ly_native_ctx, LYD_VALIDATE_NO_STATE,
			      NULL))
		return true;
	copy_path(ly_errpath(ly_native_ctx) ?: "", error->path);
	strlcpy(error->message,
		ly_errmsg(ly_native_ctx) ?: "The configuration is invalid",
		sizeof(error->message));
	ly_err_clean(ly_native_ctx, NULL);
	return false;
}

static bool validate_rules(struct validation *v, const struct lyd_node *object,
			   struct config_error *error)
{
	keep_sessions_alive();
	if (validate_object(v, object))
		return true;
	lyd_path(v->culprit, LYD_PATH_STD, error->path, sizeof(error->path));
	strlcpy(error->message, v->problem, sizeof(error->message));
	return false;
}

/* No constraint of the model spans objects, so they can be checked in slices.
 */
static bool add_valid_copies(struct lyd_node *wanted,
			     const struct ly_set *objects,
			     struct config_error *error)
{
	struct lyd_node *slice, *copy;
	bool valid = true;

	lyd_dup_single(wanted, NULL, 0, &slice);
	for (size_t done = 0; valid && done < objects->count;) {
		lyd_dup_single(objects->dnodes[done++],
			       (struct lyd_node_inner *)slice,
			       LYD_DUP_RECURSIVE, NULL);
		if (done % SLICE_OBJECTS && done < objects->count)
			continue;
		valid = validate_schema(slice, error);
		while ((copy = tree_first_object(slice))) {
			lyd_unlink_tree(copy);
			lyd_insert_child(wanted, copy);
		}
		keep_sessions_alive();
	}
	lyd_free_all(slice);
	return valid;
}

/*
 * The settings and the new or changed objects of `next`; NULL if it is not
 * valid. What stays as it is makes its reservations first, so that a conflict
 * is blamed on what the client changed.
 */
static struct lyd_node *valid_changes(const struct lyd_node *next,
				      struct config_error *error)
{
	const struct lyd_node *running = tree_root(running_config);
	struct lyd_node *wanted = settings_copy(next), *object;
	struct validation v = { .reservations = reservations_new() };
	struct ly_set changed = {};
	bool valid = true;

	*error->path = *error->message = '\0';
	LY_LIST_FOR(tree_first_object(next), object) {
		if (tree_equal(object, tree_twin(running, object)))
			valid = valid && validate_rules(&v, object, error);
		else
			ly_set_add(&changed, object, true, NULL);
		keep_sessions_alive();
	}
	/* The rules go first, since their messages name the values. */
	valid = valid && validate_rules(&v, wanted, error);
	for (size_t i = 0; valid && i < changed.count; i++)
		valid = validate_rules(&v, changed.dnodes[i], error);
	valid = valid && validate_schema(wanted, error) &&
		add_valid_copies(wanted, &changed, error);

	ly_set_erase(&changed, NULL);
	reservations_free(&v.reservations);
	if (valid)
		return wanted;
	lyd_free_all(wanted);
	return NULL;
}

int config_validate(const struct lyd_node *pwsig, struct config_error *error)
{
	struct lyd_node *wanted = valid_changes(pwsig, error);

	if (!wanted)
		return NB_ERR_VALIDATION;
	lyd_free_all(wanted);
	return NB_OK;
}

int config_commit(enum nb_client client, const void *user,
		  const struct lyd_node *pwsig, struct config_error *error)
{
	struct transaction t = { { .client = client, .user = user } };
	struct lyd_node *object;

	if (nb_running_lock_check(client, user)) {
		*error->path = '\0';
		snprintf(error->message, sizeof(error->message),
			 "The configuration is locked by %s",
			 config_lock_holder());
		return NB_ERR_LOCKED;
	}
	t.wanted = valid_changes(pwsig, error);
	if (!t.wanted)
		return NB_ERR_VALIDATION;
	LY_LIST_FOR(tree_first_object(tree_root(running_config)), object) {
		if (!tree_twin(pwsig, object))
			ly_set_add(&t.removed, object, true, NULL);
		keep_sessions_alive();
	}
	return transaction_commit(&t) ? NB_OK : NB_ERR_NO_CHANGES;
}
