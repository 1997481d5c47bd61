// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The running and the candidate datastore, their locks and the confirmed
 * commit. All of it runs on the loop. A session is given by its ID.
 */
#ifndef PWSIGD_MANAGE_NETCONF_DATASTORE_H
#define PWSIGD_MANAGE_NETCONF_DATASTORE_H

#include "pwsigd/manage/netconf/edit.h"

/* FRR's list of clients has NETCONF only under this name. */
#define NB_CLIENT_NETCONF NB_CLIENT_SYSREPO

enum datastore {
	RUNNING,
	CANDIDATE,
	/* FRR's saved files. They can be locked and saved to, but not read. */
	STARTUP,
	DATASTORES
};

struct datastore_lock {
	/* 0 if no session holds it. */
	uint32_t session;
	time_t since;
};

struct commit_request {
	bool confirmed;
	uint32_t timeout;
	/* NULL if absent. */
	const char *persist, *persist_id;
};

const char *datastore_name(enum datastore which);
const struct nb_config *candidate_source(void);
const struct nb_config *datastore_read(enum datastore which);
/* Takes over `config`. Only the running datastore insists on a valid one. */
bool datastore_write(uint32_t session, enum datastore which,
		     struct nb_config *config, struct refusal *refusal);
bool datastore_may_write(uint32_t session, enum datastore which,
			 struct refusal *refusal);

/* Whether `source` may be copied to the startup datastore. */
bool datastore_may_save(uint32_t session, enum datastore source,
			struct refusal *refusal);

bool datastore_lock(uint32_t session, enum datastore which,
		    struct refusal *refusal);
bool datastore_unlock(uint32_t session, enum datastore which,
		      struct refusal *refusal);
const struct datastore_lock *datastore_lock_of(enum datastore which);

bool datastore_commit(uint32_t session, const struct commit_request *request,
		      struct refusal *refusal);
bool datastore_cancel_commit(uint32_t session, const char *persist_id,
			     struct refusal *refusal);
bool datastore_discard(uint32_t session, struct refusal *refusal);

/* The session whose commit is being applied, or 0. */
uint32_t datastore_committer(void);

/* Frees the session's locks, and undoes a commit that it left unconfirmed. */
void datastore_release(uint32_t session);
void datastore_init(void);
void datastore_finish(void);

#endif
