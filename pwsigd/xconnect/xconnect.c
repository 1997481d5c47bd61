// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/xconnect/xconnect.h"

#include "pwsigd/log_limit.h"
#include "pwsigd/prefetch.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/end_lifetime.h"
#include "pwsigd/xconnect/recovery.h"
#include "pwsigd/xconnect/rules/derive.h"

#include "lib/monotime.h"

DEFINE_MTYPE_STATIC(PWSIGD, XCONNECT, "Cross-connect");
DEFINE_HOOK(xconnect_planned, (struct xconnect * xc), (xc));
DEFINE_HOOK(xconnect_deleting, (struct xconnect * xc), (xc));
DEFINE_HOOK(xconnect_state_changed, (struct xconnect * xc), (xc));
DEFINE_HOOK(xconnects_settled, (), ());

/* Cross-connects brought up to date before sockets and timers get a turn. */
#define BATCH_SIZE 256
/* The forwarder's facts feed the plan once or twice; more is a fault. */
#define PASSES_MAX 4
/* About what the forwarder, or an end's kind, keeps for a cross-connect. */
#define PRIVATE_SIZE 768

static int name_cmp(const struct xconnect *a, const struct xconnect *b)
{
	return strcmp(a->name, b->name);
}

DECLARE_RBTREE_UNIQ(xconnect_table, struct xconnect, by_name, name_cmp);
DECLARE_DLIST(xconnect_queue, struct xconnect, queued);

static struct xconnect_table_head table = INIT_RBTREE_UNIQ(table);
static struct xconnect_queue_head queue = INIT_DLIST(queue);
static struct event *worker;
static bool all_dirty;

struct xconnect *xconnect_find(const char *name)
{
	struct xconnect key;

	if (strlcpy(key.name, name, sizeof(key.name)) >= sizeof(key.name))
		return NULL;
	return xconnect_table_find(&table, &key);
}

struct xconnect *xconnect_next(const struct xconnect *xc)
{
	return xc ? xconnect_table_next(&table, (struct xconnect *)xc)
		  : xconnect_table_first(&table);
}

const struct end_config *xconnect_end_config(const struct xconnect *xc,
					     size_t index)
{
	static const struct end_config absent;

	return xc->ends[index] ? &xc->ends[index]->config : &absent;
}

size_t xconnect_count(void)
{
	return xconnect_table_count(&table);
}

static void mark_clean(struct xconnect *xc)
{
	if (xc->dirty)
		xconnect_queue_del(&queue, xc);
	xc->dirty = false;
}

static void log_state(const struct xconnect *xc)
{
	static struct log_limit limit = { "cross-connects" };
	const struct kept_cause *cause = &xc->verdict.cause;

	if (!log_limit_allows(&limit))
		return;
	if (cause->reason)
		zlog_info("xconnect %s is down, %s: %s", xc->name,
			  reason_token(cause->reason), cause->detail);
	else
		zlog_info("xconnect %s is up", xc->name);
}

static void record_state(struct xconnect *xc)
{
	const struct kept_cause *cause = &xc->verdict.cause;
	bool was_up = xc->history_len && !xc->history[0].reason;

	if (xc->history_len && xc->history[0].reason == cause->reason)
		return;
	if (!xc->history_len || was_up || !cause->reason)
		xc->since = monotime(NULL);
	memmove(&xc->history[1], &xc->history[0],
		(HISTORY_SIZE - 1) * sizeof(xc->history[0]));
	xc->history[0] = (struct state_change){ time(NULL), cause->reason };
	xc->history_len = MIN(xc->history_len + 1, (size_t)HISTORY_SIZE);

	if (was_up || !cause->reason || reason_is_disagreement(cause->reason) ||
	    debug_topics & DEBUG_XCONNECT)
		log_state(xc);
	hook_call(xconnect_state_changed, xc);
}

static void replan(struct xconnect *xc)
{
	struct end_plan plans[2] = {};

	derive(xc, plans, &xc->verdict);
	for (size_t i = 0; i < 2 && xc->ends[i]; i++) {
		end_plan_clear(&xc->ends[i]->plan);
		xc->ends[i]->plan = plans[i];
	}
}

/* Entries are installed before the label that leads to them is advertised. */
static void update(struct xconnect *xc)
{
	for (size_t i = 0; i < 2 && xc->ends[i]; i++)
		end_start(xc->ends[i]);
	for (int pass = 0; xc->dirty && pass < PASSES_MAX; pass++) {
		mark_clean(xc);
		replan(xc);
		hook_call(xconnect_planned, xc);
	}
	for (size_t i = 0; i < 2 && xc->ends[i]; i++) {
		struct end *end = xc->ends[i];

		if (end->kind && end->kind->apply)
			end->kind->apply(end);
	}
	explain(xc);
	if (!xc->dirty)
		recovery_judge(xc);
	/* A state that its own actions have outdated is not history. */
	if (!xc->dirty)
		record_state(xc);
}

static void work(struct event *event);

static void wake_worker(void)
{
	/* libfrr would take a lock to find that out. */
	if (!worker)
		event_add_event(master, work, NULL, 0, &worker);
}

/* Each stage follows the pointers that the stage before it has fetched. */
static void prefetch_after(struct xconnect *xc)
{
	if (!(xc = xconnect_queue_next(&queue, xc)))
		return;
	if (xc->ends[1])
		prefetch(xc->ends[1]->state, PRIVATE_SIZE);
	if (!(xc = xconnect_queue_next(&queue, xc)))
		return;
	prefetch(xc->ends[0], sizeof(struct end));
	prefetch(xc->ends[1], sizeof(struct end));
	prefetch(xc->forwarding, PRIVATE_SIZE);
	prefetch(xconnect_queue_next(&queue, xc), sizeof(*xc));
}

static void work(struct event *event)
{
	struct xconnect *next;

	if (all_dirty) {
		all_dirty = false;
		xconnect_each(xc)
			xconnect_changed(xc);
	}
	for (int done = 0; (next = xconnect_queue_first(&queue)); done++) {
		if (done == BATCH_SIZE) {
			wake_worker();
			return;
		}
		prefetch_after(next);
		update(next);
	}
	recovery_settled();
	hook_call(xconnects_settled);
}

void xconnect_changed(struct xconnect *xc)
{
	if (!xc->dirty)
		xconnect_queue_add_tail(&queue, xc);
	xc->dirty = true;
	wake_worker();
}

void xconnects_all_changed(void)
{
	all_dirty = true;
	wake_worker();
}

void xconnects_postpone(void)
{
	event_cancel(&worker);
	wake_worker();
}

void xconnect_settle(struct xconnect *xc)
{
	for (int pass = 0; xc->dirty && pass < PASSES_MAX; pass++)
		update(xc);
}

static bool is_wanted(const struct end *end,
		      const struct xconnect_config *config)
{
	return end_has_identity(end, &config->ends[0]) ||
	       end_has_identity(end, &config->ends[1]);
}

/* Gives every configured end its place, keeping those that still run. */
static void arrange_ends(struct xconnect *xc, const struct end_config ends[2])
{
	struct end *running[2] = { xc->ends[0], xc->ends[1] };

	for (size_t i = 0; i < 2; i++) {
		const struct end_config *config = &ends[i];

		xc->ends[i] = NULL;
		for (size_t j = 0; j < 2; j++)
			if (running[j] && end_has_identity(running[j], config))
				xc->ends[i] = running[j];
		if (xc->ends[i])
			end_reconfigure(xc->ends[i], config);
		else if (config->type != END_ABSENT)
			xc->ends[i] = end_new(xc, config);
	}
	xconnect_changed(xc);
}

void xconnect_configure(const char *name, const struct xconnect_config *config)
{
	struct xconnect *xc = xconnect_find(name);

	if (!xc) {
		xc = XCALLOC(MTYPE_XCONNECT, sizeof(*xc));
		strlcpy(xc->name, name, sizeof(xc->name));
		cause_add(&xc->verdict.cause, REASON_INCOMPLETE,
			  "it has only just been configured");
		xc->since = monotime(NULL);
		xconnect_table_add(&table, xc);
		recovery_enter(xc);
	}
	for (size_t i = 0; i < 2; i++)
		if (xc->ends[i] && !is_wanted(xc->ends[i], config))
			end_free(&xc->ends[i]);
	xc->config = config->service;
	arrange_ends(xc, config->ends);
}

void xconnect_restart(struct xconnect *xc)
{
	struct end_config ends[2] = { *xconnect_end_config(xc, 0),
				      *xconnect_end_config(xc, 1) };

	end_free(&xc->ends[0]);
	end_free(&xc->ends[1]);
	arrange_ends(xc, ends);
}

void xconnect_delete(const char *name)
{
	struct xconnect *xc = xconnect_find(name);

	if (!xc)
		return;
	end_free(&xc->ends[0]);
	end_free(&xc->ends[1]);
	hook_call(xconnect_deleting, xc);
	recovery_leave(xc);
	mark_clean(xc);
	xconnect_table_del(&table, xc);
	kept_cause_clear(&xc->verdict.cause);
	XFREE(MTYPE_XCONNECT, xc);
	wake_worker();
}

static int on_settings_changed(void)
{
	xconnects_all_changed();
	return 0;
}

void xconnect_init(void)
{
	hook_register(settings_changed, on_settings_changed);
}

void xconnect_finish(void)
{
	struct xconnect *xc;

	while ((xc = xconnect_next(NULL)))
		xconnect_delete(xc->name);
	event_cancel(&worker);
}
