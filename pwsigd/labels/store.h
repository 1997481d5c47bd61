// SPDX-License-Identifier: GPL-2.0-or-later
/* Which labels peers hold, in a file that outlasts a crash. */
#ifndef PWSIGD_LABELS_STORE_H
#define PWSIGD_LABELS_STORE_H

#include "pwsigd/wire/octets.h"

#define LABEL_KEY_SIZE 15

enum label_record_flag {
	/* A peer holds the label, or did lately. */
	LABEL_RECORDED = 1 << 0,
	/* It belongs to the user whom the key names. */
	LABEL_IN_USE = 1 << 1,
	/* It was signalled without the control word. */
	LABEL_PLAIN = 1 << 2,
};

struct label_record {
	uint8_t key[LABEL_KEY_SIZE];
	uint8_t flags;
};

void label_key_of(struct span user, uint8_t key[LABEL_KEY_SIZE]);

/*
 * Opens the file, and visits what a predecessor recorded. Returns false if
 * there was no predecessor, or if it left another format.
 */
bool label_store_open(void (*visit)(uint32_t label));
void label_store_write(uint32_t label, const struct label_record *record);
/* The predecessor's label for this key, or 0. */
uint32_t label_store_find(const uint8_t key[LABEL_KEY_SIZE], uint8_t *flags);
void label_store_forget_predecessor(void);
/* At a clean stop: keeps the records under another name, for the next start. */
void label_store_bequeath(void);
/* Visits those labels once, if label_store_open() has found no predecessor. */
void label_store_take_bequest(void (*visit)(uint32_t label));
/* Closes and deletes the file. */
void label_store_close(void);
/* For a file that is not ours. Returns 0 or an errno, EBUSY if it is in use. */
int label_store_purge(void);

#endif
