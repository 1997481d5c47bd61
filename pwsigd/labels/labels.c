// SPDX-License-Identifier: GPL-2.0-or-later
/* Who has which label, and how long a label rests after use. */
#include "pwsigd/labels/labels.h"

#include "pwsigd/labels/heritage.h"
#include "pwsigd/labels/ranges.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/config.h"
#include "pwsigd/xconnect/reason.h"
#include "pwsigd/zebra/client.h"

#include "lib/monotime.h"
#include "lib/printfrr.h"
#include "lib/typesafe.h"

DEFINE_MTYPE_STATIC(PWSIGD, LABEL_CLAIM, "Label claim");
DEFINE_HOOK(label_lost, (uint32_t label), (label));

/* Seconds until zebra is asked again for what it refused. */
#define RETRY_INTERVAL 5

PREDECL_DLIST(claim_list);
PREDECL_DLIST(claim_news);

struct label_claim {
	uint32_t wanted;
	uint8_t key[LABEL_KEY_SIZE];
	/* Without a label the claim is on a waiting list. */
	struct label *label;
	/* zebra refused the wanted label; the monotonic second to ask again. */
	time_t retry_at;
	void (*changed)(void *arg);
	void *arg;
	bool has_news;
	/* The label is a predecessor's, and we have yet to signal it. */
	bool inherited;
	struct claim_list_item waiting;
	struct claim_news_item news;
};

DECLARE_DLIST(claim_list, struct label_claim, waiting);
DECLARE_DLIST(claim_news, struct label_claim, news);

static struct label_list_head unused = INIT_DLIST(unused);
static struct label_list_head held = INIT_DLIST(held);
static struct label_list_head quarantined = INIT_DLIST(quarantined);
/* Free, but not to be used until the ranges on disk have them. */
static struct label_list_head unsaved = INIT_DLIST(unsaved);
/*
 * Free, from chunks that were taken while the ranges could not be written. A
 * successor that can write them does not know of these, and starts elsewhere.
 */
static struct label_list_head spare = INIT_DLIST(spare);
static struct claim_list_head want_any = INIT_DLIST(want_any);
static struct claim_list_head want_one = INIT_DLIST(want_one);
static struct claim_news_head news = INIT_DLIST(news);

static bool exhausted, finishing;
/* Labels have become free, and perhaps a whole chunk with them. */
static bool trim_due;
static struct event *worker, *ticker;

static void work(struct event *event);
static void tick(struct event *event);

static void wake(void)
{
	event_add_event(master, work, NULL, 0, &worker);
}

static void keep_ticking(void)
{
	event_add_timer(master, tick, NULL, 1, &ticker);
}

static struct claim_list_head *waiting_list(const struct label_claim *claim)
{
	return claim->wanted ? &want_one : &want_any;
}

static void tell(struct label_claim *claim)
{
	if (!claim->has_news)
		claim_news_add_tail(&news, claim);
	claim->has_news = true;
	wake();
}

/* What the claims without a label say about it has changed. */
static void tell_the_waiting(void)
{
	struct label_claim *claim;

	frr_each(claim_list, &want_any, claim)
		tell(claim);
	frr_each(claim_list, &want_one, claim)
		tell(claim);
}

static void assign(struct label_claim *claim, struct label *label)
{
	claim_list_del(waiting_list(claim), claim);
	label_move(label, NULL);
	label->owner = claim;
	claim->label = label;
}

static void on_lost(struct label *label)
{
	struct label_claim *claim = label->owner;

	label_move(label, NULL);
	heritage_record(label, &(struct label_record){});
	if (!finishing) {
		label_ranges_set(USE_CONFIGURED, label_value(label), false);
		hook_call(label_lost, label_value(label));
	}
	if (!claim)
		return;
	claim->label = NULL;
	claim->inherited = false;
	if (label->block->count == 1)
		claim->retry_at = monotime(NULL) + RETRY_INTERVAL;
	claim_list_add_tail(waiting_list(claim), claim);
	tell(claim);
	keep_ticking();
}

static bool is_free(const struct label *label)
{
	return label->list == &unused || label->list == &unsaved ||
	       label->list == &spare;
}

static void make_free(struct label *label)
{
	label_ranges_set(USE_SIGNALLED, label_value(label), true);
	heritage_note_rest(0);
	label_move(label, label->block->spare ? &spare : &unsaved);
	trim_due = true;
	keep_ticking();
	wake();
}

/* Nobody has the label, and nobody had it lately. */
static void recycle(struct label *label)
{
	const struct label_block *block = label->block;

	heritage_record(label, &(struct label_record){});
	label->was_configured = false;
	if (block->count > 1 && block->granted)
		make_free(label);
	else if (block->count > 1 || block->asking)
		label_move(label, NULL);
	else
		label_give_back(label);
}

/*
 * A label that was configured before may be configured again at once: the
 * operator knows who sends it. One that we had signalled must rest first.
 */
static bool take_wanted(struct label_claim *claim)
{
	struct label *label = label_find(claim->wanted);

	if (!label && claim->retry_at > monotime(NULL))
		return false;
	if (!label)
		label = label_reserve_alone(claim->wanted);
	if (label->owner ||
	    (label->list && !is_free(label) && !label->was_configured))
		return false;
	assign(claim, label);
	/* So that the same configuration has it at once after a reboot. */
	if (label->block->count > 1)
		label_ranges_set(USE_SIGNALLED, claim->wanted, false);
	return true;
}

static bool take_any(struct label_claim *claim)
{
	struct label *label = label_list_first(&unused);

	if (label)
		assign(claim, label);
	return label != NULL;
}

static void ask_for_chunks(void)
{
	bool use_spare = !label_ranges_are_writable();
	size_t wanted = claim_list_count(&want_any);
	size_t coming = label_list_count(use_spare ? &spare : &unsaved);

	if (!label_blocks_provide(wanted - MIN(wanted, coming), use_spare))
		keep_ticking();
	if (exhausted != label_blocks_exhausted()) {
		exhausted = !exhausted;
		tell_the_waiting();
	}
}

static void make_usable(struct label_list_head *list)
{
	while (label_list_count(list))
		label_move(label_list_first(list), &unused);
}

static void work(struct event *event)
{
	struct label_claim *claim;

	if (!label_ranges_are_being_saved() && !label_ranges_problem())
		make_usable(&unsaved);
	if (heritage_has_expired())
		make_usable(&spare);
	frr_each_safe(claim_list, &want_any, claim) {
		if (!take_any(claim))
			break;
		tell(claim);
	}
	ask_for_chunks();
	while ((claim = claim_news_pop(&news))) {
		claim->has_news = false;
		claim->changed(claim->arg);
	}
}

static void drop_from_ranges(uint32_t value)
{
	label_ranges_set(USE_SIGNALLED, value, false);
}

static void tick(struct event *event)
{
	struct label_claim *claim;

	label_list_visit_rested(&held, settings.label_hold_down, recycle);
	label_list_visit_rested(&quarantined, settings.label_hold_down,
				recycle);
	heritage_release(recycle);
	frr_each_safe(claim_list, &want_one, claim)
		if (take_wanted(claim))
			tell(claim);
	if (trim_due && !claim_list_count(&want_any) &&
	    label_blocks_are_confirmed()) {
		trim_due = false;
		label_blocks_trim(is_free, drop_from_ranges);
	}
	label_blocks_retry();
	if (label_ranges_problem())
		label_ranges_retry(heritage_has_expired());
	if (trim_due || label_list_count(&held) ||
	    label_list_count(&quarantined) || heritage_has_orphans() ||
	    claim_list_count(&want_one) || label_ranges_problem())
		keep_ticking();
	wake();
}

static void on_saved(void)
{
	static bool had_problem;

	if (had_problem != (label_ranges_problem() != NULL))
		tell_the_waiting();
	had_problem = label_ranges_problem();
	if (had_problem)
		keep_ticking();
	wake();
}

static void on_granted(struct label *label, bool is_news)
{
	if (label->block->count == 1)
		label_ranges_set(USE_CONFIGURED, label_value(label), true);
	if (label->owner && is_news)
		tell(label->owner);
	if (label->owner || label->list)
		return;
	/* We had it once, before zebra gave it to another daemon for a time. */
	if (label->block->count > 1 &&
	    label_ranges_have(USE_SIGNALLED, label_value(label))) {
		heritage_orphan(label);
		keep_ticking();
	} else {
		recycle(label);
	}
}

static struct label_claim *claim_new(uint32_t wanted,
				     void (*changed)(void *arg), void *arg)
{
	struct label_claim *claim = XCALLOC(MTYPE_LABEL_CLAIM, sizeof(*claim));

	claim->wanted = wanted;
	claim->changed = changed;
	claim->arg = arg;
	claim_list_add_tail(waiting_list(claim), claim);
	return claim;
}

struct label_claim *label_claim_for(struct span user,
				    struct label_heritage *heritage,
				    void (*changed)(void *arg), void *arg)
{
	struct label_claim *claim = claim_new(0, changed, arg);
	struct label *label;

	label_key_of(user, claim->key);
	label = heritage_find(claim->key, &heritage->framing);
	claim->inherited = label != NULL;
	heritage->label = label ? label_value(label) : 0;
	if (label)
		assign(claim, label);
	else if (!take_any(claim))
		wake();
	return claim;
}

void label_claim_record(struct label_claim *claim, struct label_framing framing,
			unsigned int rest)
{
	struct label_record contents = {
		.pw_type = { framing.pw_type >> 8, framing.pw_type & 0xFF },
		.flags = LABEL_RECORDED | LABEL_IN_USE | LABEL_TYPED |
			 (framing.flow_label ? LABEL_FLOW : 0) |
			 (framing.control_word ? 0 : LABEL_PLAIN),
	};

	memcpy(contents.key, claim->key, sizeof(contents.key));
	heritage_note_rest(rest);
	claim->inherited = false;
	if (claim->label)
		heritage_record(claim->label, &contents);
}

struct label_claim *label_claim(uint32_t wanted, void (*changed)(void *arg),
				void *arg)
{
	struct label_claim *claim = claim_new(wanted, changed, arg);

	if (wanted && !take_wanted(claim))
		keep_ticking();
	if (!wanted && !take_any(claim))
		wake();
	return claim;
}

uint32_t label_claim_value(const struct label_claim *claim)
{
	const struct label *label = claim ? claim->label : NULL;

	return label && label->block->granted ? label_value(label) : 0;
}

const char *labels_warning(void)
{
	static char text[DETAIL_SIZE];

	if (!label_ranges_problem())
		return NULL;
	snprintfrr(
		text, sizeof(text),
		"%s, so after each start new labels wait %u s for peers to forget the old ones",
		label_ranges_problem(), heritage_rest());
	return text;
}

const char *label_claim_problem(const struct label_claim *claim)
{
	static char text[DETAIL_SIZE];
	const struct label *label = claim->wanted && !claim->label
					    ? label_find(claim->wanted)
					    : NULL;
	const char *state;

	if (label && label->owner)
		state = "is in use by another segment or tunnel";
	else if (label)
		state = "was in use a moment ago and is in its hold-down";
	else if (!zebra_is_connected())
		return "there is no connection to zebra, which hands out labels";
	else if (claim->retry_at)
		state = "belongs to another daemon, says zebra";
	else if (!claim->wanted && exhausted)
		return "zebra has no labels left";
	else if (!claim->wanted && label_ranges_problem())
		return labels_warning();
	else
		return "zebra has yet to hand out a label";
	snprintfrr(text, sizeof(text), "label %u %s", claim->wanted, state);
	return text;
}

static void rest(struct label *label, unsigned int quarantine)
{
	if (label->signalled)
		heritage_record(label, &(struct label_record){
					       .flags = LABEL_RECORDED });
	label->quarantine = label->signalled ? quarantine : 0;
	monotime(&label->held_since);
	label_move(label, label->quarantine ? &quarantined : &held);
	keep_ticking();
}

void label_unclaim(struct label_claim **slot)
{
	label_quarantine(slot, 0, 0);
}

void label_quarantine(struct label_claim **slot, unsigned int seconds,
		      uint32_t peer)
{
	struct label_claim *claim = *slot;
	struct label *label;

	if (!claim)
		return;
	label = claim->label;
	if (claim->has_news)
		claim_news_del(&news, claim);
	if (label) {
		label->owner = NULL;
		label->was_configured = claim->wanted;
		label->peer = peer;
		if (claim->inherited)
			heritage_give_up(label);
		else
			rest(label, seconds);
		keep_ticking();
	} else {
		claim_list_del(waiting_list(claim), claim);
	}
	XFREE(MTYPE_LABEL_CLAIM, *slot);
}

void label_released(uint32_t value, uint32_t peer)
{
	struct label *label = label_find(value);

	if (label && label->list == &quarantined && label->peer == peer)
		rest(label, 0);
}

bool labels_inherit(void)
{
	if (label_ranges_problem())
		zlog_warn(
			"%s; new labels wait until peers have forgotten the old ones",
			label_ranges_problem());
	keep_ticking();
	return heritage_load();
}

void label_inherit(uint32_t value)
{
	heritage_add(value);
}

void labels_sweep(void)
{
	heritage_sweep();
	keep_ticking();
}

bool labels_are_confirmed(void)
{
	return label_blocks_are_confirmed();
}

void labels_init(void)
{
	static const struct label_events events = {
		.granted = on_granted,
		.lost = on_lost,
		.answered = wake,
		.connection_changed = tell_the_waiting,
	};

	label_blocks_init(&events);
	label_ranges_listen(on_saved);
}

void labels_finish(void)
{
	finishing = true;
	heritage_finish();
	label_blocks_finish();
	label_ranges_close();
	finishing = false;
	event_cancel(&worker);
	event_cancel(&ticker);
}
