// SPDX-License-Identifier: GPL-2.0-or-later
/* Cross-connects that ask for the same resource. */
#include "pwsigd/northbound/config/conflict.h"

#include "pwsigd/northbound/config/apply.h"
#include "pwsigd/northbound/config/read.h"
#include "pwsigd/northbound/config/validate.h"
#include "pwsigd/xconnect/xconnect.h"

#include "lib/printfrr.h"

static bool had_xconnects, may_have_conflicts;
/* The sentences that held cross-connects point to. */
static struct ly_set explanations;

enum conflict_policy conflict_policy_for_file(void)
{
	return had_xconnects ? CONFLICTS_KEPT : CONFLICTS_ACCEPTED;
}

static bool is_held(const struct lyd_node *object)
{
	const struct xconnect *xc = xconnect_find(tree_text(object, "name"));

	return xc && xc->config.conflict;
}

bool conflict_accept(enum conflict_policy policy, const struct lyd_node *one,
		     const struct lyd_node *other)
{
	if (policy == CONFLICTS_REFUSED || one == other ||
	    !tree_named(one, "xconnect") || !tree_named(other, "xconnect"))
		return false;
	if (policy == CONFLICTS_KEPT && !(is_held(one) && is_held(other)))
		return false;
	may_have_conflicts = true;
	return true;
}

/* Without its ends it takes no frame, signals nothing and has no label. */
static void hold(const struct lyd_node *object, const char *resource,
		 const char *rival)
{
	char *explanation = asprintfrr(
		MTYPE_TMP,
		"%s is also configured for %s; remove it from one of them",
		resource, rival);
	struct xconnect_config read, held = {};

	ly_set_add(&explanations, explanation, true, NULL);
	config_read_xconnect(object, &read);
	held.service = read.service;
	held.service.conflict = explanation;
	xconnect_configure(tree_text(object, "name"), &held);
}

static void free_explanation(void *explanation)
{
	XFREE(MTYPE_TMP, explanation);
}

/* This walks the whole configuration, but only while it has a conflict. */
void conflicts_update(void)
{
	const struct lyd_node *running = tree_root(running_config);
	struct validation v = { .conflicts = CONFLICTS_ACCEPTED };
	struct ly_set outdated = explanations;

	had_xconnects |= xconnect_count() > 0;
	if (!may_have_conflicts)
		return;
	may_have_conflicts = false;
	explanations = (struct ly_set){};
	v.reservations = reservations_new();
	validate_all(&v, running);
	tree_each(object, running, "xconnect") {
		const char *resource, *rival;

		if (reservations_contested(v.reservations, object, &resource,
					   &rival))
			hold(object, resource, rival);
		else if (is_held(object))
			config_apply_object(object);
	}
	reservations_free(&v.reservations);
	ly_set_erase(&outdated, free_explanation);
}

void conflicts_finish(void)
{
	ly_set_erase(&explanations, free_explanation);
}
