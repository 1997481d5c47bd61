// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A candidate configuration beside the running one that it started from. The
 * two tell what the client changed, so that committing it does not undo what
 * others have committed meanwhile.
 */
#ifndef PWSIGD_MANAGE_COMMON_CANDIDATE_H
#define PWSIGD_MANAGE_COMMON_CANDIDATE_H

#include "pwsigd/compat/manage.h"
#include "pwsigd/manage/common/refusal.h"

struct candidate {
	struct nb_config *config, *base;
};

/* On the loop. Takes in others' commits. In a conflict the candidate wins. */
void candidate_rebase(struct candidate *candidate);

/* On the loop. */
bool candidate_has_changes(struct candidate *candidate);
bool validate_config(const struct nb_config *config, struct refusal *refusal);
/* On the loop. A configuration that changes nothing gives CAUSE_NO_CHANGES. */
bool commit_config(const struct nb_config *config, enum nb_client client,
		   const void *user, struct refusal *refusal);

/* The rest works on `pwsig` trees that only the calling thread uses. */

/* The child of `parent` that stands for the same thing as `node`, or NULL. */
struct lyd_node *node_find_twin(const struct lyd_node *parent,
				const struct lyd_node *node);
/*
 * Call this for each node that a request writes. It removes the other cases of
 * a choice (RFC 7950 7.9.6), and fails if this request wrote one of them too.
 */
bool node_choose_case(struct lyd_node *node, struct refusal *refusal);
bool node_merge(struct lyd_node *into, const struct lyd_node *from,
		struct refusal *refusal);
/* Removes all children but the keys. */
void node_clear(struct lyd_node *node);
/* As node_clear() for the root, which always exists. */
void node_remove(struct lyd_node *node);

#endif
