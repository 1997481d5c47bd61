// SPDX-License-Identifier: GPL-2.0-or-later
/* The labels that zebra has been asked for. labels.c says who may use them. */
#ifndef PWSIGD_LABELS_BLOCKS_H
#define PWSIGD_LABELS_BLOCKS_H

#include "pwsigd/compat.h"

#include "lib/typesafe.h"

#define LABEL_CHUNK_SIZE 256

PREDECL_DLIST(label_list);
PREDECL_RBTREE_UNIQ(block_table);
PREDECL_DLIST(block_queue);

struct label {
	struct label_block *block;

	/* The rest belongs to labels.c and heritage.c. */
	struct label_claim *owner;
	/* One of their lists, while the label has no owner. */
	struct label_list_head *list;
	struct timeval held_since;
	uint32_t quarantine;
	bool was_configured;
	/* A peer has been given it; the label file has a record for it. */
	bool signalled, recorded;
	/* Who can end its quarantine, or 0. */
	uint32_t peer;
	struct label_list_item item;
};

DECLARE_DLIST(label_list, struct label, item);

struct label_block {
	uint32_t first, count;
	bool granted, asking;
	/* A predecessor had it, so the data path may be receiving on it. */
	bool inherited;
	/* It is far from the usual chunks; see label_blocks_provide(). */
	bool spare;
	/* The open request came after a release. */
	bool released_first;
	struct block_table_item by_first;
	struct block_queue_item queued;
	struct label labels[];
};

struct label_events {
	/* `is_news` is false when a restarted zebra grants it again. */
	void (*granted)(struct label *label, bool is_news);
	/* It is about to be freed. */
	void (*lost)(struct label *label);
	/* zebra has answered a request. */
	void (*answered)(void);
	/* zebra has come or gone. */
	void (*connection_changed)(void);
};

static inline uint32_t label_value(const struct label *label)
{
	return label->block->first + (label - label->block->labels);
}

/* Takes it off its list, and adds it to this one unless that is NULL. */
void label_move(struct label *label, struct label_list_head *list);
/* Visits those that have rested for `least` seconds; `visit` must move them. */
void label_list_visit_rested(struct label_list_head *list, unsigned int least,
			     void (*visit)(struct label *label));

/* NULL if it is in none of our blocks. */
struct label *label_find(uint32_t value);
/* Asks for a label that is in no block. */
struct label *label_reserve_alone(uint32_t value);
/* The same for a predecessor's label, by itself or with its chunk. */
struct label *label_reserve_inherited(uint32_t value, bool alone);
/* zebra is likely to have kept those for us. */
void label_blocks_note_crash(void);
/* Gives back the chunks whose labels are all free, visiting each of those. */
void label_blocks_trim(bool (*is_free)(const struct label *label),
		       void (*visit)(uint32_t value));
/* zebra has answered for all labels that may be in use. */
bool label_blocks_are_confirmed(void);
/* Gives the label's block back to zebra, which must have answered. */
void label_give_back(struct label *label);

/*
 * Asks until `count` labels are on order. False if every chunk was refused.
 * The usual chunks count up, and spare ones count down from far above them.
 */
bool label_blocks_provide(size_t count, bool spare);
/* After that, lets the next call try one more chunk. */
void label_blocks_retry(void);
bool label_blocks_exhausted(void);

void label_blocks_init(const struct label_events *events);
void label_blocks_finish(void);

#endif
