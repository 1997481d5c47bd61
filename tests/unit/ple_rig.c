// SPDX-License-Identifier: GPL-2.0-or-later
#include "tests/unit/ple_rig.h"

/* The rules of signalling refer to it. */
struct settings settings;

int rig_setup(void **state)
{
	struct ple_config config = {
		.bit_rate = RATE,
		.payload_size = PAYLOAD,
		.jitter_buffer = 20,
		.plos_time = 5,
		.replacement = REPLACEMENT,
	};
	struct rig *rig = calloc(1, sizeof(*rig));

	assert_true(line_from_config(&config, &rig->line));
	rig->first_sequence = 65530;
	rig->ssrc = 0x01020304;
	rig_reset(rig);
	*state = rig;
	return 0;
}

int rig_teardown(void **state)
{
	struct rig *rig = *state;

	receiver_free(&rig->receiver);
	free(rig->output);
	free(rig);
	return 0;
}

void rig_reset(struct rig *rig)
{
	receiver_free(&rig->receiver);
	rig->now = 1000 * SECOND;
	rig->next = rig->len = 0;
	rig->counters = (struct ple_counters){};
	receiver_init(&rig->receiver, &rig->line, &rig->counters, rig->now);
	backlog_reset(&rig->receiver.backlog, true);
}

uint32_t rig_random(uint64_t *seed, uint32_t below)
{
	*seed = *seed * 6364136223846793005ULL + 1442695040888963407ULL;
	return (*seed >> 33) % below;
}

void rig_payload(uint64_t number, uint8_t *payload)
{
	for (size_t i = 0; i < PAYLOAD; i += sizeof(number)) {
		uint64_t word = (number * PAYLOAD + i) * 0x9E3779B97F4A7C15ULL;

		memcpy(payload + i, &word, sizeof(word));
	}
}

void rig_deliver(struct rig *rig, uint64_t number, uint8_t flags)
{
	uint16_t sequence = rig->first_sequence + number;
	uint8_t octets[PLE_HEADER_SIZE + PAYLOAD];
	struct writer w = WRITER(octets);

	write_u16(&w, (flags & 0x0F) << 8);
	write_u16(&w, sequence);
	write_u16(&w, 0x8060);
	write_u16(&w, sequence);
	write_u32(&w, rig->first_timestamp +
			      number * PAYLOAD * 8 * 125000 / rig->line.rate);
	write_u32(&w, rig->ssrc);
	rig_payload(number, octets + w.len);
	if (flags == PAUSE)
		strlcpy((char *)octets + w.len, "pwsigd:pause", PAYLOAD);
	if (flags == NO_PROGRAM)
		strlcpy((char *)octets + w.len, "pwsigd:no-program", PAYLOAD);
	receiver_take(&rig->receiver, SPAN(octets, sizeof(octets)), rig->now);
}

/* In pieces that do not line up with payloads. */
static void read_output(struct rig *rig)
{
	struct backlog *backlog = &rig->receiver.backlog;
	struct span next;

	while ((next = backlog_peek(backlog)).len) {
		size_t len = next.len > 100 ? next.len - 37 : next.len;

		if (rig->len + len > rig->size) {
			rig->size = 2 * (rig->len + len);
			rig->output = realloc(rig->output, rig->size);
		}
		memcpy(rig->output + rig->len, next.data, len);
		rig->len += len;
		backlog_consume(backlog, len);
	}
}

void rig_wait(struct rig *rig, unsigned int ms)
{
	while (ms--) {
		rig->now += MILLISECOND;
		receiver_advance(&rig->receiver, rig->now);
		if (!rig->stalled)
			read_output(rig);
	}
}

void rig_run(struct rig *rig, unsigned int count, uint8_t flags)
{
	while (count--) {
		rig_deliver(rig, rig->next++, flags);
		rig_wait(rig, 1);
	}
}

void rig_lose(struct rig *rig, unsigned int count)
{
	rig->next += count;
	rig_wait(rig, count);
}

void assert_payloads(const struct rig *rig, size_t at, uint64_t first,
		     size_t count)
{
	uint8_t expected[PAYLOAD];

	assert_true((at + count) * PAYLOAD <= rig->len);
	for (size_t i = 0; i < count; i++) {
		rig_payload(first + i, expected);
		assert_memory_equal(rig->output + (at + i) * PAYLOAD, expected,
				    PAYLOAD);
	}
}

void assert_replaced(const struct rig *rig, size_t at, size_t count)
{
	uint8_t expected[PAYLOAD];

	memset(expected, rig->line.replacement, PAYLOAD);
	assert_true((at + count) * PAYLOAD <= rig->len);
	for (size_t i = 0; i < count; i++)
		assert_memory_equal(rig->output + (at + i) * PAYLOAD, expected,
				    PAYLOAD);
}
