// SPDX-License-Identifier: GPL-2.0-or-later
/* Who has which label, and how long a label rests after use. */
#include "pwsigd/labels/labels.h"

#include "pwsigd/labels/blocks.h"
#include "pwsigd/labels/store.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/config.h"
#include "pwsigd/zebra/client.h"

#include "lib/monotime.h"
#include "lib/printfrr.h"
#include "lib/typesafe.h"

DEFINE_MTYPE_STATIC(PWSIGD, LABEL_CLAIM, "Label claim");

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
	struct claim_list_item waiting;
	struct claim_news_item news;
};

DECLARE_DLIST(label_list, struct label, item);
DECLARE_DLIST(claim_list, struct label_claim, waiting);
DECLARE_DLIST(claim_news, struct label_claim, news);

static struct label_list_head unused = INIT_DLIST(unused);
static struct label_list_head held = INIT_DLIST(held);
static struct label_list_head quarantined = INIT_DLIST(quarantined);
static struct label_list_head inherited = INIT_DLIST(inherited);
/* In use until a clean stop, of which a peer may not have heard. */
static struct label_list_head bequeathed = INIT_DLIST(bequeathed);
static struct claim_list_head want_any = INIT_DLIST(want_any);
static struct claim_list_head want_one = INIT_DLIST(want_one);
static struct claim_news_head news = INIT_DLIST(news);

static bool exhausted;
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

static void record(struct label *label, const struct label_record *contents)
{
	if (label->recorded || contents->flags)
		label_store_write(label_value(label), contents);
	label->recorded = contents->flags;
}

static void move_label(struct label *label, struct label_list_head *list)
{
	if (label->list)
		label_list_del(label->list, label);
	label->list = list;
	if (list)
		label_list_add_tail(list, label);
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
	move_label(label, NULL);
	label->owner = claim;
	claim->label = label;
}

static void on_lost(struct label *label)
{
	struct label_claim *claim = label->owner;

	move_label(label, NULL);
	record(label, &(struct label_record){});
	if (!claim)
		return;
	claim->label = NULL;
	if (label->block->count == 1)
		claim->retry_at = monotime(NULL) + RETRY_INTERVAL;
	claim_list_add_tail(waiting_list(claim), claim);
	tell(claim);
	keep_ticking();
}

/* Nobody has the label, and nobody had it lately. */
static void recycle(struct label *label)
{
	const struct label_block *block = label->block;

	record(label, &(struct label_record){});
	if (block->count > 1)
		move_label(label, block->granted ? &unused : NULL);
	else if (block->asking)
		move_label(label, NULL);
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
	    (label->list && label->list != &unused && !label->was_configured))
		return false;
	assign(claim, label);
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
	if (!label_blocks_provide(claim_list_count(&want_any)))
		keep_ticking();
	if (exhausted != label_blocks_exhausted()) {
		exhausted = !exhausted;
		tell_the_waiting();
	}
}

static void work(struct event *event)
{
	struct label_claim *claim;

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

static void recycle_rested(struct label_list_head *list, unsigned int least)
{
	struct label *label;

	while ((label = label_list_first(list)) &&
	       monotime_since(&label->held_since, NULL) >=
		       MAX(least, label->quarantine) * INT64_C(1000000))
		recycle(label);
}

static bool any_label_rests(void)
{
	return label_list_count(&held) || label_list_count(&quarantined) ||
	       label_list_count(&bequeathed);
}

static void tick(struct event *event)
{
	unsigned int hold_down = settings.label_hold_down;
	struct label_claim *claim;

	recycle_rested(&held, hold_down);
	recycle_rested(&quarantined, hold_down);
	recycle_rested(&bequeathed, MAX(hold_down, settings_stale_time()));
	frr_each_safe(claim_list, &want_one, claim)
		if (take_wanted(claim))
			tell(claim);
	label_blocks_retry();
	if (any_label_rests() || claim_list_count(&want_one))
		keep_ticking();
	wake();
}

static void on_granted(struct label *label, bool is_news)
{
	if (label->owner && is_news)
		tell(label->owner);
	else if (!label->owner && !label->list)
		recycle(label);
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
	uint8_t flags = 0;

	label_key_of(user, claim->key);
	label = label_find(label_store_find(claim->key, &flags));
	heritage->inherited = label && label->list == &inherited;
	heritage->framing =
		(struct label_framing){ .control_word =
						!(flags & LABEL_PLAIN) };
	if (heritage->inherited)
		assign(claim, label);
	else if (!take_any(claim))
		wake();
	return claim;
}

void label_claim_record(struct label_claim *claim, struct label_framing framing)
{
	struct label_record contents = {
		.flags = LABEL_RECORDED | LABEL_IN_USE |
			 (framing.control_word ? 0 : LABEL_PLAIN),
	};

	memcpy(contents.key, claim->key, sizeof(contents.key));
	if (claim->label)
		record(claim->label, &contents);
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

const char *label_claim_problem(const struct label_claim *claim)
{
	static char text[96];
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
	else
		return "zebra has yet to hand out a label";
	snprintfrr(text, sizeof(text), "label %u %s", claim->wanted, state);
	return text;
}

static void rest(struct label *label, unsigned int quarantine)
{
	if (label->recorded)
		record(label,
		       &(struct label_record){ .flags = LABEL_RECORDED });
	label->quarantine = label->recorded ? quarantine : 0;
	monotime(&label->held_since);
	move_label(label, label->quarantine ? &quarantined : &held);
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
		rest(label, seconds);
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

static void inherit(uint32_t value)
{
	struct label *label =
		label_find(value) ?: label_reserve_in_chunk(value);

	label->recorded = true;
	move_label(label, &inherited);
}

static void take_bequest(uint32_t value)
{
	inherit(value);
	rest(label_find(value), 0);
	move_label(label_find(value), &bequeathed);
}

bool labels_inherit(void)
{
	if (label_store_open(inherit))
		return true;
	label_store_take_bequest(take_bequest);
	return false;
}

void labels_sweep(void)
{
	struct label *label;

	label_store_forget_predecessor();
	while ((label = label_list_first(&inherited)))
		rest(label, settings_stale_time());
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
}

void labels_finish(void)
{
	if (any_label_rests())
		label_store_bequeath();
	label_store_close();
	label_blocks_finish();
	event_cancel(&worker);
	event_cancel(&ticker);
}
