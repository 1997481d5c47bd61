// SPDX-License-Identifier: GPL-2.0-or-later
/* Whose each label is, in a file that outlasts a crash but not a reboot. */
#ifndef PWSIGD_LABELS_STORE_H
#define PWSIGD_LABELS_STORE_H

#include "pwsigd/wire/octets.h"

#define LABEL_KEY_SIZE 13

enum label_record_flag {
	/* A peer holds the label, or did lately. */
	LABEL_RECORDED = 1 << 0,
	/* It belongs to the user whom the key names. */
	LABEL_IN_USE = 1 << 1,
	/* It was signalled without the control word. */
	LABEL_PLAIN = 1 << 2,
	/* `pw_type` and the next flag are known, which in format 1 they are
	 * not. */
	LABEL_TYPED = 1 << 3,
	/* It was signalled as taking a flow label. */
	LABEL_FLOW = 1 << 4,
	LABEL_FLAGS_KNOWN = (1 << 5) - 1,
};

struct label_record {
	uint8_t key[LABEL_KEY_SIZE];
	/* In network order. */
	uint8_t pw_type[2];
	uint8_t flags;
};

void label_key_of(struct span user, uint8_t key[LABEL_KEY_SIZE]);

/*
 * Opens the file, and reads what a predecessor recorded. Returns false unless
 * that predecessor ended without a clean stop and left a known format.
 */
bool label_store_open(void);
void label_store_visit(void (*visit)(uint32_t label, uint8_t flags));
/* The predecessor's label for this key, or 0. */
uint32_t label_store_find(const uint8_t key[LABEL_KEY_SIZE],
			  struct label_record *record);
void label_store_forget_predecessor(void);
/* False if it failed. `replaces` says that the file has a record for it. */
bool label_store_write(uint32_t label, const struct label_record *record,
		       bool replaces);
/* Whether a running pwsigd has the file. */
bool label_store_is_locked(void);
/* Closes and deletes the file. */
void label_store_close(void);

#endif
