// SPDX-License-Identifier: GPL-2.0-or-later
/* The YANG module's operational state: what `show ... json` would say. */
#include "pwsigd/northbound/state/state.h"

#include "pwsigd/northbound/state/describe.h"
#include "pwsigd/northbound/state/state_log.h"
#include "pwsigd/northbound/state/survey.h"
#include "pwsigd/pwsigd.h"

/* Finding them walks all cross-connects, so they are kept for one event. */
static struct json_object *tunnel_users;
static uint32_t tunnel_users_version;
static struct event *expiry;

static void forget_tunnel_users(struct event *event)
{
	json_object_put(tunnel_users);
	tunnel_users = NULL;
}

static struct json_object *current_tunnel_users(void)
{
	if (tunnel_users_version != running_config->version)
		forget_tunnel_users(NULL);
	tunnel_users_version = running_config->version;
	if (!tunnel_users)
		tunnel_users = users_by_tunnel();
	event_add_event(master, forget_tunnel_users, NULL, 0, &expiry);
	return tunnel_users;
}

void state_fill(struct lyd_node *object)
{
	struct report r = report_to_yang(object);
	struct xconnect *xc = NULL;
	struct tunnel *tunnel = NULL;

	if (tree_named(object, "xconnect"))
		xc = xconnect_find(tree_text(object, "name"));
	if (tree_named(object, "tunnel"))
		tunnel = tunnel_find(tree_text(object, "name"));
	if (!xc && !tunnel && !tree_named(object, "pwsig"))
		return;
	lyd_free_tree(tree_child(object, "state"));
	r = report_section(&r, "state", NULL);
	if (xc) {
		xconnect_settle(xc);
		describe_xconnect(&r, xc);
	} else if (tunnel) {
		describe_tunnel(&r, tunnel, current_tunnel_users());
	} else {
		describe_summary(&r);
		neighbors_visit(describe_neighbor, &r);
	}
}

void state_init(void)
{
	state_log_init();
	survey_init();
}

void state_finish(void)
{
	survey_finish();
	state_log_finish();
	event_cancel(&expiry);
	forget_tunnel_users(NULL);
}
