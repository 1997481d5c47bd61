// SPDX-License-Identifier: GPL-2.0-or-later
/* For management protocols: the lock, and commits of a whole configuration. */
#include "pwsigd/northbound/commit.h"

#include "pwsigd/compat/northbound.h"
#include "pwsigd/northbound/busy.h"
#include "pwsigd/northbound/transaction.h"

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

static bool validate_schema(struct lyd_node **tree, struct config_error *error)
{
	ly_err_clean(ly_native_ctx, NULL);
	if (!lyd_validate_all(tree, ly_native_ctx, LYD_VALIDATE_NO_STATE, NULL))
		return true;
	copy_path(ly_errpath(ly_native_ctx) ?: "", error->path);
	strlcpy(error->message,
		ly_errmsg(ly_native_ctx) ?: "The configuration is invalid",
		sizeof(error->message));
	ly_err_clean(ly_native_ctx, NULL);
	return false;
}

int config_validate(struct lyd_node **tree, struct config_error *error)
{
	struct validation v = {};
	bool valid;

	*error->path = *error->message = '\0';
	if (!validate_schema(tree, error))
		return NB_ERR_VALIDATION;
	v.claims = claims_new();
	valid = validate_all(&v, tree_root(&(struct nb_config){ *tree }));
	claims_free(&v.claims);
	if (valid)
		return NB_OK;
	lyd_path(v.culprit, LYD_PATH_STD, error->path, sizeof(error->path));
	strlcpy(error->message, v.problem, sizeof(error->message));
	return NB_ERR_VALIDATION;
}

static void find_differences(struct transaction *t, const struct lyd_node *next)
{
	const struct lyd_node *running = tree_root(running_config);
	struct lyd_node *object;

	t->wanted = settings_copy(next);
	LY_LIST_FOR(tree_first_object(running), object) {
		if (!tree_twin(next, object))
			ly_set_add(&t->removed, object, true, NULL);
		keep_sessions_alive();
	}
	LY_LIST_FOR(tree_first_object(next), object) {
		if (!tree_equal(object, tree_twin(running, object)))
			lyd_dup_single(
				object, (struct lyd_node_inner *)t->wanted,
				LYD_DUP_RECURSIVE | LYD_DUP_WITH_FLAGS, NULL);
		keep_sessions_alive();
	}
}

int config_commit(enum nb_client client, const void *user,
		  struct lyd_node **tree, struct config_error *error)
{
	struct transaction t = { { .client = client, .user = user } };

	if (nb_running_lock_check(client, user)) {
		*error->path = '\0';
		snprintf(error->message, sizeof(error->message),
			 "The configuration is locked by %s",
			 config_lock_holder());
		return NB_ERR_LOCKED;
	}
	if (config_validate(tree, error) != NB_OK)
		return NB_ERR_VALIDATION;
	find_differences(&t, tree_root(&(struct nb_config){ *tree }));
	return transaction_commit(&t, error);
}
