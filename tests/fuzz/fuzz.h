// SPDX-License-Identifier: GPL-2.0-or-later
/* What every fuzz target has: libFuzzer's entry, checks, and scripts. */
#ifndef PWSIGD_TESTS_FUZZ_H
#define PWSIGD_TESTS_FUZZ_H

#include "pwsigd/wire/octets.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define require(condition)                                                     \
	do {                                                                   \
		if (!(condition)) {                                            \
			fprintf(stderr, "%s:%d: %s does not hold\n", __FILE__, \
				__LINE__, #condition);                         \
			abort();                                               \
		}                                                              \
	} while (0)

/* No octet of the text could steer a terminal or forge a log line. */
static inline void require_harmless(const char *text)
{
	for (; *text; text++)
		require((uint8_t)*text >= ' ' && *text != 0x7F);
}

/*
 * A script is a run of steps. They are parted by a mark and not by lengths,
 * so that a mutation of one step leaves the others whole.
 */
#define STEP_MARK "\n#"

static inline bool next_step(struct reader *script, struct reader *step)
{
	const uint8_t *mark;
	struct span octets;

	if (!script->left)
		return false;
	mark = memmem(script->data, script->left, STEP_MARK, strlen(STEP_MARK));
	octets = read_span(script,
			   mark ? (size_t)(mark - script->data) : script->left);
	if (mark)
		read_span(script, strlen(STEP_MARK));
	*step = READER(octets);
	return true;
}

static inline struct span rest_of(struct reader *r)
{
	return read_span(r, r->left);
}

#endif
