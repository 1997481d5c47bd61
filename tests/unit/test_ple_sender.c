// SPDX-License-Identifier: GPL-2.0-or-later
/* The packets that a PLE sender makes, and their pace. */
#include "tests/unit/ple_rig.h"

#define BATCH 256

static struct sender sender;
static struct ple_packet packets[BATCH];

static void start(struct rig *rig)
{
	static const struct ple_packet first = { .sequence = 65535,
						 .timestamp = 0xFFFFFF00,
						 .ssrc = 0x0A0B0C0D };

	sender_free(&sender);
	sender_init(&sender, &rig->line, &rig->counters, &first);
	sender_resume(&sender, rig->now);
	sender.attached = true;
}

static size_t write_octets(const uint8_t *data, size_t len)
{
	uint8_t *where;
	size_t room = sender_room(&sender, &where);

	len = MIN(len, room);
	memcpy(where, data, len);
	sender_fill(&sender, len);
	return len;
}

static size_t send_after(struct rig *rig, uint64_t time)
{
	size_t count;

	rig->now += time;
	count = sender_due(&sender, rig->now, packets, BATCH);
	sender_sent(&sender, packets, count);
	return count;
}

static void the_header_is_that_of_the_rfc(void **state)
{
	struct rig *rig = *state;
	uint8_t header[PLE_HEADER_SIZE], data[PAYLOAD] = {};

	start(rig);
	write_octets(data, sizeof(data));
	sender.r_bit = true;
	assert_int_equal(send_after(rig, 2 * MILLISECOND), 2);
	ple_header_encode(&packets[0], header);
	assert_memory_equal(header,
			    "\x04\x00\xff\xff\x80\x60\xff\xff"
			    "\xff\xff\xff\x00\x0a\x0b\x0c\x0d",
			    sizeof(header));
	/* Both numbers wrap; a millisecond is 125000 = 0x1e848 ticks. */
	ple_header_encode(&packets[1], header);
	assert_memory_equal(header,
			    "\x0c\x00\x00\x00\x80\x60\x00\x00"
			    "\x00\x01\xe7\x48\x0a\x0b\x0c\x0d",
			    sizeof(header));
}

static void a_second_holds_the_rate_and_the_clock_exactly(void **state)
{
	struct rig *rig = *state;
	uint64_t seed = 1, end = rig->now + 2 * SECOND;

	rig->line.rate = 622080;
	rig->line.payload_size = 1024;
	start(rig);
	while (rig->now < end) {
		uint64_t step = rig_random(&seed, 2 * MILLISECOND);

		send_after(rig, MIN(step, end - rig->now));
	}
	assert_int_equal(rig->counters.sent, 2 * 622080000 / 8192);
	assert_int_equal(sender.timestamp, 2 * 125000000 - 0x100);
}

static void the_clock_doubles_above_200_gigabits(void **state)
{
	assert_int_equal(line_clock_khz(&(struct line){ 112200000 }), 125000);
	assert_int_equal(line_clock_khz(&(struct line){ 212500000 }), 250000);
}

static void a_short_delay_is_made_up_for_and_a_long_one_not(void **state)
{
	struct rig *rig = *state;

	start(rig);
	assert_int_equal(send_after(rig, 200 * MILLISECOND), 200);
	assert_int_equal(rig->counters.slips, 0);
	assert_int_equal(send_after(rig, 3600 * SECOND), 125);
	assert_int_equal(rig->counters.slips, 1);
}

static void part_of_a_payload_waits_until_the_end(void **state)
{
	struct rig *rig = *state;

	start(rig);
	write_octets((const uint8_t *)"abc", 3);
	send_after(rig, MILLISECOND);
	assert_int_equal(ple_packet_content(&packets[0]), PLE_PAUSE);
	sender_pad(&sender);
	sender_pad(&sender);
	sender.attached = false;
	send_after(rig, 2 * MILLISECOND);
	assert_false(packets[0].l_bit);
	assert_memory_equal(packets[0].payload, "abc\xaa\xaa", 5);
	assert_int_equal(packets[0].payload[PAYLOAD - 1], REPLACEMENT);
	assert_true(packets[1].l_bit);
	assert_int_equal(ple_packet_content(&packets[1]), PLE_NO_PROGRAM);
}

static void relay(struct rig *rig, const struct ple_packet *packet)
{
	uint8_t octets[PLE_HEADER_SIZE + PAYLOAD];

	ple_header_encode(packet, octets);
	memcpy(octets + PLE_HEADER_SIZE, packet->payload, PAYLOAD);
	receiver_take(&rig->receiver, SPAN(octets, sizeof(octets)), rig->now);
}

#define PACKETS 400

/* However the writer, the sender and the socket hesitate, nothing changes. */
static void any_writer_comes_out_exactly(void **state)
{
	static uint8_t input[PACKETS * PAYLOAD];
	struct rig *rig = *state;

	for (size_t n = 0; n < PACKETS; n++)
		rig_payload(n, input + n * PAYLOAD);
	for (uint64_t run = 1; run <= 100; run++) {
		uint64_t seed = run;
		size_t written = 0;

		rig_reset(rig);
		start(rig);
		while (written < sizeof(input) || sender.fill) {
			size_t len = rig_random(&seed, 100 + 20 * run), count;

			written +=
				write_octets(input + written,
					     MIN(len, sizeof(input) - written));
			rig_wait(rig, rig_random(&seed, 2 + run % 30));
			sender.holding = !rig_random(&seed, 10);
			count = sender_due(&sender, rig->now, packets, BATCH);
			count -= rig_random(&seed, count / 2 + 1);
			for (size_t i = 0; i < count; i++)
				relay(rig, &packets[i]);
			sender_sent(&sender, packets, count);
		}
		rig_wait(rig, 50);
		assert_int_equal(rig->len, sizeof(input));
		assert_payloads(rig, 0, 0, PACKETS);
		assert_false(rig->receiver.far_end_failed);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(the_header_is_that_of_the_rfc),
		RIG_TEST(a_second_holds_the_rate_and_the_clock_exactly),
		RIG_TEST(the_clock_doubles_above_200_gigabits),
		RIG_TEST(a_short_delay_is_made_up_for_and_a_long_one_not),
		RIG_TEST(part_of_a_payload_waits_until_the_end),
		RIG_TEST(any_writer_comes_out_exactly),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
