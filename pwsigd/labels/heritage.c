// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/labels/heritage.h"

#include "pwsigd/labels/ranges.h"
#include "pwsigd/xconnect/config.h"

#include "lib/monotime.h"

static struct label_list_head inherited = INIT_DLIST(inherited);
static struct label_list_head orphans = INIT_DLIST(orphans);
static time_t started_at;
/* The longest rest that the predecessor, and that we, have called for. */
static uint32_t inherited_rest, own_rest;

void heritage_record(struct label *label, const struct label_record *contents)
{
	if (label->recorded || contents->flags)
		label->recorded = label_store_write(label_value(label), contents, label->recorded) && contents->flags;
	label->signalled = contents->flags & LABEL_RECORDED;
}

/* A peer takes a hold time to miss us, and then keeps our labels as stale. */
static uint32_t rest_in_force(void)
{
	return MIN(settings.hello_holdtime, settings.keepalive_time) + settings_stale_time();
}

void heritage_note_rest(void)
{
	own_rest = MAX(own_rest, rest_in_force());
	label_ranges_set_rest(MAX(own_rest, inherited_rest));
}

uint32_t heritage_rest(void)
{
	return MAX(MAX(inherited_rest, rest_in_force()), (uint32_t)settings.label_hold_down);
}

bool heritage_has_expired(void)
{
	return monotime(NULL) > started_at + heritage_rest();
}

void heritage_orphan(struct label *label)
{
	label->quarantine = 0;
	monotime(&label->held_since);
	label_move(label, &orphans);
}

bool heritage_has_orphans(void)
{
	return label_list_count(&orphans);
}

bool heritage_release(void (*recycle)(struct label *label))
{
	if (!heritage_has_orphans())
		return false;
	label_list_visit_rested(&orphans, heritage_rest(), recycle);
	if (heritage_has_orphans() || label_list_count(&inherited))
		return false;
	inherited_rest = 0;
	heritage_note_rest();
	return true;
}

/*
 * Every label of a predecessor's chunk rests, since a record may be missing.
 * Those that it cannot have signalled may be configured meanwhile.
 */
struct label *heritage_add(uint32_t value, bool alone)
{
	struct label *label = label_find(value);

	if (label)
		return label;
	label = label_reserve_inherited(value, alone);
	for (uint32_t i = 0; i < label->block->count; i++) {
		label->block->labels[i].was_configured = true;
		heritage_orphan(&label->block->labels[i]);
	}
	return label;
}

static void add_signalled(uint32_t value)
{
	heritage_add(value, false)->was_configured = false;
}

static void add_recorded(uint32_t value, uint8_t flags)
{
	struct label *label = heritage_add(value, !(flags & LABEL_RECORDED));

	label->recorded = true;
	if (!(flags & LABEL_RECORDED))
		return;
	label->signalled = true;
	label->was_configured = false;
	label_ranges_set(value, true);
	if (flags & LABEL_IN_USE)
		label_move(label, &inherited);
}

bool heritage_load(void)
{
	bool crashed = label_store_open();

	started_at = monotime(NULL);
	inherited_rest = MIN(label_ranges_rest(), 3U * UINT16_MAX);
	label_ranges_visit(add_signalled);
	label_store_visit(LABEL_RECORDED, add_recorded);
	label_store_visit(LABEL_CONFIGURED, add_recorded);
	return crashed;
}

struct label *heritage_find(const uint8_t key[LABEL_KEY_SIZE],
			    struct label_framing *framing)
{
	struct label_record old = {};
	struct label *label = label_find(label_store_find(key, &old));

	*framing = (struct label_framing){
		.pw_type = old.flags & LABEL_TYPED ? old.pw_type[0] << 8 | old.pw_type[1] : 0,
		.control_word = !(old.flags & LABEL_PLAIN),
		.flow_label = old.flags & LABEL_FLOW,
	};
	return label && label->list == &inherited ? label : NULL;
}

void heritage_sweep(void)
{
	struct label *label;

	label_store_forget_predecessor();
	while ((label = label_list_first(&inherited))) {
		heritage_record(label, &(struct label_record){ .flags = LABEL_RECORDED });
		heritage_orphan(label);
	}
}

void heritage_finish(void)
{
	label_store_close();
	own_rest = 0;
}
