// SPDX-License-Identifier: GPL-2.0-or-later
/* The YANG module's notifications. */
#include "pwsigd/northbound/state/notify.h"

#include "pwsigd/northbound/state/describe.h"
#include "pwsigd/northbound/state/from_json.h"

#include "lib/debug.h"

DEFINE_HOOK(pwsig_notification, (const struct lyd_node *notification),
	    (notification));

static bool is_debugged(void)
{
	return DEBUG_MODE_CHECK(&nb_dbg_notif, DEBUG_MODE_ALL);
}

static bool is_wanted(void)
{
	return _hook_pwsig_notification.entries || is_debugged();
}

/* Adds the verdict to what the report has, and frees that. */
static void notify(const char *name, struct report *r, bool up,
		   const struct cause *cause)
{
	struct lyd_node *node;
	char *text;

	report_text(r, "state", NULL, up_or_down(up));
	report_cause(r, up ? NULL : cause);
	lyd_new_inner(
		NULL,
		ly_ctx_get_module_implemented(ly_native_ctx, PWSIG_MODULE),
		name, 0, &node);
	tree_add_json(node, r->json);
	json_object_put(r->json);

	if (is_debugged() &&
	    !lyd_print_mem(&text, node, LYD_JSON, LYD_PRINT_SHRINK)) {
		zlog_debug("northbound notification: %s", text);
		free(text);
	}
	hook_call(pwsig_notification, node);
	lyd_free_all(node);
}

static int on_xconnect(struct xconnect *xc)
{
	struct cause cause = {};
	struct report r;

	if (!is_wanted())
		return 0;
	r = report_to_json();
	report_text(&r, "name", NULL, xc->name);
	cause_merge(&cause, &xc->verdict.cause);
	notify("xconnect-state-change", &r, !cause.reason, &cause);
	return 0;
}

static int on_neighbor(const struct neighbor_view *view)
{
	struct report r;

	if (!is_wanted())
		return 0;
	r = report_to_json();
	report_address(&r, "address", NULL, &view->address);
	report_text(&r, "protocol", NULL, view->protocol);
	notify("neighbor-state-change", &r, view->up, view->cause);
	return 0;
}

void notify_init(void)
{
	hook_register(xconnect_state_changed, on_xconnect);
	hook_register(neighbor_state_changed, on_neighbor);
}
