// SPDX-License-Identifier: GPL-2.0-or-later
/* A PLE receiver on a fake clock, and a stream in which every octet is known.
 */
#ifndef TESTS_UNIT_PLE_RIG_H
#define TESTS_UNIT_PLE_RIG_H

#include "pwsigd/ends/ple/receiver.h"
#include "pwsigd/ends/ple/sender.h"

#include <setjmp.h>
#include <cmocka.h>

/* 64 octets at 512 kbit/s: one packet per millisecond. */
#define PAYLOAD ((size_t)64)
#define RATE 512
#define REPLACEMENT 0xAA

#define FLAG_L 0x08
#define FLAG_R 0x04
/* The L bit, over a payload with one of pwsigd's marks. */
#define PAUSE (FLAG_L | 0x10)
#define NO_PROGRAM (FLAG_L | 0x20)

struct rig {
	uint64_t now;
	struct line line;
	struct ple_counters counters;
	struct receiver receiver;

	/* How the packets of the stream are numbered. */
	uint16_t first_sequence;
	uint32_t first_timestamp;
	uint32_t ssrc;
	/* The next packet for rig_run(). */
	uint64_t next;

	/* Everything that has been read, unless the reader is stalled. */
	bool stalled;
	uint8_t *output;
	size_t len, size;
};

/* For cmocka. The buffer is 20 ms deep, and PLOS takes 5 ms. */
int rig_setup(void **state);
int rig_teardown(void **state);
#define RIG_TEST(f) cmocka_unit_test_setup_teardown(f, rig_setup, rig_teardown)

/* Starts again, with whatever rig->line now says. */
void rig_reset(struct rig *rig);
uint32_t rig_random(uint64_t *seed, uint32_t below);

void rig_payload(uint64_t number, uint8_t *payload);
/* Packet `number` of the stream arrives. */
void rig_deliver(struct rig *rig, uint64_t number, uint8_t flags);
/* Time passes, in steps of a millisecond. */
void rig_wait(struct rig *rig, unsigned int ms);
/* The next packets arrive, one per millisecond. */
void rig_run(struct rig *rig, unsigned int count, uint8_t flags);
/* The same, but they are lost. */
void rig_lose(struct rig *rig, unsigned int count);

/* `at` counts payloads of the output. */
void assert_payloads(const struct rig *rig, size_t at, uint64_t first,
		     size_t count);
void assert_replaced(const struct rig *rig, size_t at, size_t count);

#endif
