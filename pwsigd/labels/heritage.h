// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What one pwsigd leaves to the next: which labels go back to their users, and
 * for how long the others rest. labels.c decides what happens to them then.
 */
#ifndef PWSIGD_LABELS_HERITAGE_H
#define PWSIGD_LABELS_HERITAGE_H

#include "pwsigd/labels/blocks.h"
#include "pwsigd/labels/labels.h"
#include "pwsigd/labels/store.h"

/* Writes the label's record for a successor. One without flags erases it. */
void heritage_record(struct label *label, const struct label_record *contents);
/* Tells a successor to rest our labels as configured, and `least` seconds. */
void heritage_note_rest(uint32_t least);

/* Reserves the predecessor's labels. True if it ended without a clean stop. */
bool heritage_load(void);
/* Reserves one more, unless it is in one of those blocks. */
void heritage_add(uint32_t value);
/* The label that waits for this user, or NULL. */
struct label *heritage_find(const uint8_t key[LABEL_KEY_SIZE],
			    struct label_framing *framing);
/* It has waited for its user, or gone back to it, in vain. */
void heritage_give_up(struct label *label);
/* The labels that still wait for their users become orphans. */
void heritage_sweep(void);

/* An orphan has no user here, but a peer may send on it until it gives up. */
void heritage_orphan(struct label *label);
bool heritage_has_orphans(void);
/* Seconds for which an orphan rests. */
uint32_t heritage_rest(void);
/* Hands over the orphans that have rested. */
void heritage_release(void (*recycle)(struct label *label));
/* No peer can still be sending on any label that a predecessor had. */
bool heritage_has_expired(void);

void heritage_finish(void);

#endif
