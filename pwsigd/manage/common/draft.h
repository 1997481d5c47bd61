// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A candidate configuration beside the running one that it started from. The
 * two tell what the client changed, so that committing it does not undo what
 * others have committed meanwhile.
 */
#ifndef PWSIGD_MANAGE_COMMON_DRAFT_H
#define PWSIGD_MANAGE_COMMON_DRAFT_H

#include "pwsigd/compat/manage.h"
#include "pwsigd/manage/common/refusal.h"

struct draft {
	struct nb_config *config, *base;
};

/* On the loop. Takes in others' changes; in a conflict the draft wins. */
void draft_update(struct draft *draft);

/* On the loop. */
bool draft_has_changes(struct draft *draft);
bool draft_validate(const struct nb_config *config, struct refusal *refusal);
/* On the loop. A configuration that changes nothing gives CAUSE_NO_CHANGES. */
bool draft_commit(const struct nb_config *config, enum nb_client client,
		  const void *user, struct refusal *refusal);

/* The rest works on `pwsig` trees that only the calling thread uses. */

/* The child of `parent` that stands for the same thing as `node`, or NULL. */
struct lyd_node *draft_find(const struct lyd_node *parent,
			    const struct lyd_node *node);
/*
 * To be told of each node that a request writes. It removes the other cases of
 * a choice (RFC 7950 7.9.6), unless this request wrote them too.
 */
bool draft_choose(struct lyd_node *node, struct refusal *refusal);
bool draft_merge(struct lyd_node *into, const struct lyd_node *from,
		 struct refusal *refusal);
/* Removes all children but the keys. */
void draft_clear(struct lyd_node *node);
/* As draft_clear() for the root, which always exists. */
void draft_remove(struct lyd_node *node);

#endif
