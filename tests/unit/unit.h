// SPDX-License-Identifier: GPL-2.0-or-later
/* cmocka, seeded randomness and hexadecimal octets, for any unit test. */
#ifndef PWSIGD_TESTS_UNIT_H
#define PWSIGD_TESTS_UNIT_H

#include "pwsigd/wire/octets.h"

#include <setjmp.h>

#include <cmocka.h>

/* splitmix64: the same numbers from one seed on every machine. */
static inline uint32_t random_u32(uint64_t *state)
{
	uint64_t z = (*state += 0x9E3779B97F4A7C15ULL);

	z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9ULL;
	z = (z ^ z >> 27) * 0x94D049BB133111EBULL;
	return (z ^ z >> 31) >> 32;
}

static inline uint32_t random_below(uint64_t *state, uint32_t limit)
{
	return random_u32(state) % limit;
}

static inline void random_fill(uint64_t *state, uint8_t *out, size_t len)
{
	for (size_t i = 0; i < len; i++)
		out[i] = random_u32(state);
}

/* Spaces are skipped. The result lasts for the next few calls. */
static inline struct span hex(const char *text)
{
	static uint8_t buffers[8][1024];
	static size_t next;
	uint8_t *out = buffers[next++ % array_size(buffers)];
	size_t len = 0;

	for (; *text; text++) {
		char digits[3] = { text[0], text[1] };

		if (*text == ' ')
			continue;
		out[len++] = strtoul(digits, NULL, 16);
		text++;
	}
	return SPAN(out, len);
}

static inline struct ipaddr ip(const char *text)
{
	struct ipaddr address;

	assert_int_equal(str2ipaddr(text, &address), 0);
	return address;
}

#define assert_span_equal(actual, expected)                            \
	do {                                                           \
		struct span a_ = (actual), e_ = (expected);            \
		assert_int_equal(a_.len, e_.len);                      \
		if (e_.len)                                            \
			assert_memory_equal(a_.data, e_.data, e_.len); \
	} while (0)

#endif
