// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Labels are reserved in blocks: chunks for those that we choose, and a block
 * of one for a configured label outside them. Every request to zebra names its
 * labels, so a restarted zebra can be asked for the same ones. zebra keeps them
 * when we die, since the data path goes on using them.
 */
#include "pwsigd/labels/blocks.h"

#include "pwsigd/pwsigd.h"
#include "pwsigd/zebra/client.h"

#include "lib/monotime.h"

DEFINE_MTYPE_STATIC(PWSIGD, LABEL_BLOCK, "Label block");

#define CHUNK_COUNT ((MPLS_LABEL_MAX + 1) / LABEL_CHUNK_SIZE)
/*
 * Above the usual static labels and segment routing's default blocks, and well
 * below the 100,000 that FRR's manual gives for the kernel's label table.
 */
#define FIRST_CHUNK (49152 / LABEL_CHUNK_SIZE)
#define CHUNK_LIMIT (100000 / LABEL_CHUNK_SIZE)

static int block_cmp(const struct label_block *a, const struct label_block *b)
{
	return numcmp(a->first, b->first);
}

DECLARE_RBTREE_UNIQ(block_table, struct label_block, by_first, block_cmp);
DECLARE_DLIST(block_queue, struct label_block, queued);

static struct block_table_head blocks = INIT_RBTREE_UNIQ(blocks);
static struct block_queue_head asked = INIT_DLIST(asked);
static uint32_t next_chunk = FIRST_CHUNK, last_spare_chunk = CHUNK_LIMIT;
static bool follows_crash;
static size_t chunks_expected, chunks_refused, unconfirmed;
static const struct label_events *events;

void label_move(struct label *label, struct label_list_head *list)
{
	if (label->list)
		label_list_del(label->list, label);
	label->list = list;
	if (list)
		label_list_add_tail(list, label);
}

void label_list_visit_rested(struct label_list_head *list, unsigned int least,
			     void (*visit)(struct label *label))
{
	struct label *label;

	while ((label = label_list_first(list)) &&
	       monotime_since(&label->held_since, NULL) >=
		       MAX(least, label->quarantine) * INT64_C(1000000))
		visit(label);
}

/* The last of our blocks that overlaps the range. */
static struct label_block *block_in(uint32_t first, uint32_t count)
{
	struct label_block *block = block_table_find_lt(
		&blocks, &(struct label_block){ .first = first + count });

	return block && block->first + block->count > first ? block : NULL;
}

struct label *label_find(uint32_t value)
{
	struct label_block *block = block_in(value, 1);

	return block ? &block->labels[value - block->first] : NULL;
}

static bool may_be_in_use(const struct label_block *block)
{
	return block->granted || block->inherited;
}

/* zebra refuses a block that it keeps for us, unless we release it first. */
static void ask(struct label_block *block, bool release_first)
{
	if (!zebra_is_connected())
		return;
	if (release_first)
		zebra_labels_release(block->first, block->count);
	block->released_first = release_first;
	unconfirmed += may_be_in_use(block);
	block->asking = true;
	block_queue_add_tail(&asked, block);
	zebra_labels_request(block->first, block->count);
}

static struct label_block *block_new(uint32_t first, uint32_t count)
{
	struct label_block *block =
		XCALLOC(MTYPE_LABEL_BLOCK,
			sizeof(*block) + count * sizeof(block->labels[0]));

	block->first = first;
	block->count = count;
	for (uint32_t i = 0; i < count; i++)
		block->labels[i].block = block;
	block_table_add(&blocks, block);
	ask(block, false);
	return block;
}

static void block_free(struct label_block *block)
{
	for (uint32_t i = 0; i < block->count; i++)
		events->lost(&block->labels[i]);
	block_table_del(&blocks, block);
	XFREE(MTYPE_LABEL_BLOCK, block);
}

struct label *label_reserve_alone(uint32_t value)
{
	return block_new(value, 1)->labels;
}

static struct label *reserve_in_chunk(uint32_t value)
{
	uint32_t place = value % LABEL_CHUNK_SIZE;

	chunks_expected++;
	return &block_new(value - place, LABEL_CHUNK_SIZE)->labels[place];
}

struct label *label_reserve_inherited(uint32_t value, bool alone)
{
	struct label *label =
		alone ? label_reserve_alone(value) : reserve_in_chunk(value);

	label->block->inherited = true;
	return label;
}

void label_blocks_note_crash(void)
{
	follows_crash = true;
}

void label_give_back(struct label *label)
{
	if (zebra_is_connected())
		zebra_labels_release(label->block->first, label->block->count);
	block_free(label->block);
}

void label_blocks_trim(bool (*is_free)(const struct label *label),
		       void (*visit)(uint32_t value))
{
	struct label_block *block;

	frr_each_safe(block_table, &blocks, block) {
		uint32_t free = 0;

		while (free < block->count && is_free(&block->labels[free]))
			free++;
		if (free < LABEL_CHUNK_SIZE || block->asking)
			continue;
		for (uint32_t i = 0; i < block->count; i++)
			visit(block->first + i);
		label_give_back(block->labels);
		next_chunk = FIRST_CHUNK;
		last_spare_chunk = CHUNK_LIMIT;
	}
}

bool label_blocks_are_confirmed(void)
{
	return zebra_is_connected() && !unconfirmed;
}

/* Chunk 0 has the reserved labels. */
static uint32_t take_turn(bool spare)
{
	uint32_t chunk = next_chunk;

	if (spare)
		chunk = last_spare_chunk =
			last_spare_chunk - 1 ?: CHUNK_COUNT - 1;
	else
		next_chunk = next_chunk % (CHUNK_COUNT - 1) + 1;
	return chunk;
}

bool label_blocks_provide(size_t count, bool spare)
{
	while (zebra_is_connected() && chunks_refused < CHUNK_COUNT &&
	       chunks_expected * LABEL_CHUNK_SIZE < count) {
		uint32_t first = take_turn(spare) * LABEL_CHUNK_SIZE;

		if (block_in(first, LABEL_CHUNK_SIZE))
			chunks_refused++;
		else
			reserve_in_chunk(first)->block->spare = spare;
	}
	return chunks_refused < CHUNK_COUNT;
}

void label_blocks_retry(void)
{
	chunks_refused = MIN(chunks_refused, (size_t)CHUNK_COUNT - 1);
}

bool label_blocks_exhausted(void)
{
	return chunks_refused >= CHUNK_COUNT - 1;
}

/* A block of one may be given back as soon as it is granted. */
static void accept_block(struct label_block *block)
{
	bool is_news = !block->granted;
	uint32_t count = block->count;

	block->granted = true;
	for (uint32_t i = 0; i < count; i++)
		events->granted(&block->labels[i], is_news);
}

static int on_answer(bool granted)
{
	struct label_block *block = block_queue_pop(&asked);

	if (!block)
		return 0;
	block->asking = false;
	unconfirmed -= may_be_in_use(block);
	if (!granted && !block->released_first &&
	    (may_be_in_use(block) || block->count == 1)) {
		ask(block, true);
		return 0;
	}
	if (block->count > 1 && !block->granted) {
		chunks_expected--;
		chunks_refused = granted ? 0 : chunks_refused + 1;
	}
	if (!granted && may_be_in_use(block))
		zlog_warn("zebra has given labels %u to %u to another daemon",
			  block->first, block->first + block->count - 1);
	if (granted)
		accept_block(block);
	else
		block_free(block);
	events->answered();
	return 0;
}

static int on_zebra_up(void)
{
	struct label_block *block;

	frr_each(block_table, &blocks, block)
		ask(block,
		    follows_crash && block->inherited && !block->granted);
	chunks_refused = 0;
	events->connection_changed();
	return 0;
}

static void forget_requests(void)
{
	struct label_block *block;

	frr_each_safe(block_queue, &asked, block) {
		block_queue_del(&asked, block);
		block->asking = false;
	}
	unconfirmed = 0;
}

static int on_zebra_down(void)
{
	forget_requests();
	events->connection_changed();
	return 0;
}

void label_blocks_init(const struct label_events *listener)
{
	events = listener;
	hook_register(zebra_labels_answered, on_answer);
	hook_register(zebra_session_up, on_zebra_up);
	hook_register(zebra_session_down, on_zebra_down);
}

void label_blocks_finish(void)
{
	struct label_block *block;

	forget_requests();
	while ((block = block_table_first(&blocks))) {
		if (may_be_in_use(block))
			zebra_labels_release_at_exit(block->first,
						     block->count);
		block_free(block);
	}
	zebra_labels_await_releases();
	next_chunk = FIRST_CHUNK;
	last_spare_chunk = CHUNK_LIMIT;
	follows_crash = false;
	chunks_expected = chunks_refused = 0;
}
