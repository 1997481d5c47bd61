// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which labels may have been signalled, on disk. After a reboot this is all
 * that tells which labels peers may still be sending on.
 */
#ifndef PWSIGD_LABELS_RANGES_H
#define PWSIGD_LABELS_RANGES_H

#include "pwsigd/compat.h"

/* Makes the folder and the file if need be. Call it while still root. */
void label_ranges_open(const char *folder);
/* `saved` is called whenever a write has ended, well or badly. */
void label_ranges_listen(void (*saved)(void));
void label_ranges_close(void);

enum label_use {
	/* It is in a chunk, and may have been signalled. */
	USE_SIGNALLED,
	/* It is configured, and in no chunk. */
	USE_CONFIGURED,
	LABEL_USES
};

/* Changes count here at once, and reach the disk in the background. */
bool label_ranges_have(enum label_use use, uint32_t label);
void label_ranges_set(enum label_use use, uint32_t label, bool included);
void label_ranges_visit(enum label_use use, void (*visit)(uint32_t label));
/* Seconds for which peers may go on sending on them after we have gone. */
uint32_t label_ranges_rest(void);
void label_ranges_set_rest(uint32_t seconds);

bool label_ranges_are_being_saved(void);
bool label_ranges_are_writable(void);
/* NULL, or why the file cannot be relied on. */
const char *label_ranges_problem(void);
/* Tries a failed write again. With `repair`, also mends a damaged file. */
void label_ranges_retry(bool repair);

#endif
