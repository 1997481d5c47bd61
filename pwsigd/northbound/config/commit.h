// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * For management protocols: the lock, and commits of a whole configuration.
 *
 * The list entries of running_config need not hold their implicit defaults.
 */
#ifndef PWSIGD_NORTHBOUND_CONFIG_COMMIT_H
#define PWSIGD_NORTHBOUND_CONFIG_COMMIT_H

#include "pwsigd/northbound/config/validate.h"

struct config_error {
	/* Of the refused node; empty if the cause lies in none. */
	char path[XPATH_MAXLEN];
	char message[PROBLEM_SIZE];
};

/* Returns NB_OK or NB_ERR_VALIDATION. */
int config_validate(const struct lyd_node *pwsig, struct config_error *error);

/*
 * Validates `pwsig` and makes a copy of it the running configuration. Returns
 * NB_OK, NB_ERR_NO_CHANGES, NB_ERR_VALIDATION or NB_ERR_LOCKED.
 */
int config_commit(enum nb_client client, const void *user,
		  const struct lyd_node *pwsig, struct config_error *error);

/* Takes libfrr's lock. `holder` names its owner to clients that are refused. */
bool config_lock(enum nb_client client, const void *user, const char *holder);
void config_unlock(enum nb_client client, const void *user);
/* NULL if it is not locked. */
const char *config_lock_holder(void);

#endif
