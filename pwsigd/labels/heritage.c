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
		label->recorded =
			label_store_write(label_value(label), contents,
					  label->recorded) &&
			contents->flags;
	label->signalled = contents->flags & LABEL_RECORDED;
}

/* A peer takes a hold time to miss us, and then keeps our labels as stale. */
static uint32_t rest_in_force(void)
{
	return MIN(settings.hello_holdtime, settings.keepalive_time) +
	       settings_stale_time();
}

void heritage_note_rest(uint32_t least)
{
	own_rest = MAX(MAX(own_rest, least), rest_in_force());
	label_ranges_set_rest(MAX(own_rest, inherited_rest));
}

uint32_t heritage_rest(void)
{
	return MAX(MAX(inherited_rest, rest_in_force()),
		   (uint32_t)settings.label_hold_down);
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

void heritage_release(void (*recycle)(struct label *label))
{
	if (!heritage_has_orphans())
		return;
	label_list_visit_rested(&orphans, heritage_rest(), recycle);
	if (heritage_has_orphans() || label_list_count(&inherited))
		return;
	inherited_rest = 0;
	heritage_note_rest(0);
}

/*
 * Every label of a predecessor's chunk rests, since a record may be missing.
 * Those that it cannot have signalled may be configured meanwhile.
 */
static struct label *reserve(uint32_t value, bool alone)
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

void heritage_add(uint32_t value)
{
	reserve(value, true);
}

static void add_signalled(uint32_t value)
{
	reserve(value, false)->was_configured = false;
}

static void add_recorded(uint32_t value, uint8_t flags)
{
	struct label *label = reserve(value, false);

	label->recorded = label->signalled = true;
	label->was_configured = false;
	label_ranges_set(USE_SIGNALLED, value, true);
	if (flags & LABEL_IN_USE)
		label_move(label, &inherited);
}

/* A chunk must not take a configured label before its configuration comes. */
bool heritage_load(void)
{
	bool crashed = label_store_open();

	started_at = monotime(NULL);
	inherited_rest = label_ranges_rest();
	if (crashed)
		label_blocks_note_crash();
	label_ranges_visit(USE_SIGNALLED, add_signalled);
	label_store_visit(add_recorded);
	label_ranges_visit(USE_CONFIGURED, heritage_add);
	return crashed;
}

struct label *heritage_find(const uint8_t key[LABEL_KEY_SIZE],
			    struct label_framing *framing)
{
	struct label_record old = {};
	struct label *label = label_find(label_store_find(key, &old));

	*framing = (struct label_framing){
		.pw_type = old.flags & LABEL_TYPED
				   ? old.pw_type[0] << 8 | old.pw_type[1]
				   : 0,
		.control_word = !(old.flags & LABEL_PLAIN),
		.flow_label = old.flags & LABEL_FLOW,
	};
	return label && label->list == &inherited ? label : NULL;
}

void heritage_give_up(struct label *label)
{
	heritage_record(label,
			&(struct label_record){ .flags = LABEL_RECORDED });
	heritage_orphan(label);
}

void heritage_sweep(void)
{
	label_store_forget_predecessor();
	while (label_list_count(&inherited))
		heritage_give_up(label_list_first(&inherited));
}

void heritage_finish(void)
{
	label_store_close();
	own_rest = inherited_rest = 0;
}
