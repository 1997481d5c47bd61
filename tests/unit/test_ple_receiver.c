// SPDX-License-Identifier: GPL-2.0-or-later
/* What comes out of a PLE receiver, and when. */
#include "tests/unit/ple_rig.h"

static void play_out_starts_at_half_the_depth(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 10, 0);
	assert_int_equal(rig->len, 0);
	rig_run(rig, 90, 0);
	assert_in_range(rig->len / PAYLOAD, 89, 91);
	rig_wait(rig, 30);
	assert_int_equal(rig->len, 100 * PAYLOAD);
	assert_payloads(rig, 0, 0, 100);
}

static void a_few_packets_come_out_without_more(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 2, 0);
	rig_wait(rig, 30);
	assert_int_equal(rig->len, 2 * PAYLOAD);
}

static void loss_is_replaced_in_its_place(void **state)
{
	struct rig *rig = *state;

	rig->line.replacement = 0x55;
	rig_run(rig, 30, 0);
	rig_lose(rig, 3);
	rig_run(rig, 60, 0);
	assert_payloads(rig, 0, 0, 30);
	assert_replaced(rig, 30, 3);
	assert_payloads(rig, 33, 33, 40);
	assert_int_equal(rig->counters.lost, 3);
	assert_int_equal(rig->counters.replaced, 3);
	assert_int_equal(rig->counters.plos_events, 0);
}

static void order_is_restored_and_copies_dropped(void **state)
{
	static const int order[] = { 1, 0, 2, 5, 4, 4, 3, 6 };
	struct rig *rig = *state;

	for (size_t i = 0; i < array_size(order); i++)
		rig_deliver(rig, order[i], 0);
	rig_wait(rig, 40);
	assert_int_equal(rig->len, 7 * PAYLOAD);
	assert_payloads(rig, 0, 0, 7);
	assert_int_equal(rig->counters.reordered, 3);
	assert_int_equal(rig->counters.duplicate, 1);
}

static void a_packet_after_its_turn_is_dropped(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 20, 0);
	rig_lose(rig, 2);
	rig_run(rig, 200, 0);
	rig_deliver(rig, 20, 0);
	rig_deliver(rig, 21, 0);
	rig_run(rig, 30, 0);
	assert_replaced(rig, 20, 2);
	assert_payloads(rig, 22, 22, 210);
	assert_int_equal(rig->counters.late, 2);
}

static void the_l_bit_yields_replacement_data(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 3, FLAG_L);
	rig_run(rig, 10, 0);
	rig_run(rig, 10, FLAG_L);
	rig_lose(rig, 2);
	rig_run(rig, 10, FLAG_L);
	assert_true(rig->receiver.far_end_failed);
	rig_run(rig, 10, 0);
	assert_false(rig->receiver.far_end_failed);
	rig_wait(rig, 30);
	assert_int_equal(rig->len, 45 * PAYLOAD);
	assert_replaced(rig, 0, 3);
	assert_payloads(rig, 3, 3, 10);
	assert_replaced(rig, 13, 22);
	assert_payloads(rig, 35, 35, 10);
	assert_int_equal(rig->counters.lost, 2);
	assert_int_equal(rig->counters.replaced, 25);
}

static void an_idle_program_yields_nothing_even_if_lost(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 10, 0);
	rig_run(rig, 10, PAUSE);
	assert_false(rig->receiver.far_end_failed);
	rig_lose(rig, 2);
	rig_run(rig, 10, NO_PROGRAM);
	assert_true(rig->receiver.far_end_failed);
	rig_run(rig, 10, 0);
	assert_false(rig->receiver.far_end_failed);
	rig_wait(rig, 30);
	assert_int_equal(rig->len, 20 * PAYLOAD);
	assert_payloads(rig, 10, 32, 10);
	assert_int_equal(rig->counters.lost, 2);
	assert_int_equal(rig->counters.replaced, 0);
}

static void loss_at_either_edge_of_a_signal_is_replaced(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 20, PAUSE);
	rig_lose(rig, 2);
	rig_run(rig, 10, 0);
	rig_lose(rig, 1);
	rig_run(rig, 30, PAUSE);
	assert_int_equal(rig->len, 13 * PAYLOAD);
	assert_replaced(rig, 0, 2);
	assert_payloads(rig, 2, 22, 10);
	assert_replaced(rig, 12, 1);
}

static void a_stalled_sender_damages_nothing(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 50, 0);
	rig_wait(rig, 300);
	assert_true(rig->receiver.monitor.plos);
	while (rig->next < 350)
		rig_deliver(rig, rig->next++, 0);
	rig_run(rig, 100, 0);
	assert_false(rig->receiver.monitor.plos);
	assert_payloads(rig, 0, 0, 430);
	assert_int_equal(rig->counters.lost, 0);
	assert_int_equal(rig->counters.underruns, 1);
}

static void an_outage_of_several_wraps_keeps_the_place(void **state)
{
	static const size_t outages[] = { 40000, 65535, 65536, 200003 };
	struct rig *rig = *state;

	rig->line.rate = 622080;
	for (size_t i = 0; i < array_size(outages); i++) {
		rig_reset(rig);
		rig_run(rig, 10, 0);
		rig_wait(rig, 100);
		rig->next += outages[i];
		rig_run(rig, 10, 0);
		rig_wait(rig, 100);
		assert_int_equal(rig->len, (20 + outages[i]) * PAYLOAD);
		assert_replaced(rig, 10, outages[i]);
		assert_payloads(rig, 10 + outages[i], 10 + outages[i], 10);
	}
}

static void one_stray_packet_changes_nothing(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 30, 0);
	rig_deliver(rig, 20000, 0);
	rig_run(rig, 30, 0);
	rig->ssrc++;
	rig_deliver(rig, rig->next, FLAG_L);
	rig->ssrc--;
	rig_run(rig, 60, 0);
	assert_payloads(rig, 0, 0, 100);
	assert_int_equal(rig->counters.stray, 2);
}

static void a_new_sender_is_followed_without_a_gap(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 30, 0);
	rig->ssrc++;
	rig->next = 5000;
	rig_run(rig, 60, 0);
	assert_payloads(rig, 0, 0, 30);
	assert_payloads(rig, 30, 5000, 40);
	assert_int_equal(rig->counters.restarts, 1);
	assert_int_equal(rig->counters.lost, 0);
}

static void a_restart_with_a_fixed_ssrc_is_no_outage(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 30, 0);
	rig->first_timestamp = 0x12345678;
	rig->next = 20000;
	rig_run(rig, 60, 0);
	assert_payloads(rig, 30, 20000, 40);
	assert_int_equal(rig->counters.restarts, 1);
}

static void a_sender_that_went_back_is_followed(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 500, 0);
	rig_wait(rig, 1100);
	rig->next = 0;
	rig_run(rig, 60, 0);
	assert_payloads(rig, 500, 0, 40);
}

static void a_very_long_outage_is_not_made_up_for(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 30, 0);
	rig_lose(rig, 31000);
	rig_run(rig, 60, 0);
	assert_payloads(rig, 30, 31030, 40);
}

static void malformed_packets_are_counted(void **state)
{
	uint8_t octets[PLE_HEADER_SIZE + PAYLOAD + 1] = { [4] = 0x80 };
	struct rig *rig = *state;
	size_t right = sizeof(octets) - 1;

	for (size_t len = 0; len <= sizeof(octets); len++)
		if (len != right)
			receiver_take(&rig->receiver, SPAN(octets, len), 0);
	octets[0] = 0x10;
	receiver_take(&rig->receiver, SPAN(octets, right), 0);
	octets[0] = octets[4] = 0;
	receiver_take(&rig->receiver, SPAN(octets, right), 0);
	assert_int_equal(rig->counters.malformed, sizeof(octets) + 2);

	/* RSV, FRG, LEN and RTP's P, X, CC, M and PT do not matter. */
	memcpy(octets, "\x03\xff\x00\x00\xbf\xff", 6);
	receiver_take(&rig->receiver, SPAN(octets, right), 0);
	assert_int_equal(rig->counters.received, 1);
}

static void the_rate_follows_the_senders(void **state)
{
	static const unsigned int rates[] = { 950, 999, 1000, 1001, 1050 };
	struct rig *rig = *state;

	for (size_t i = 0; i < array_size(rates); i++) {
		rig_reset(rig);
		for (uint64_t ms = 0; ms < 30000; ms++) {
			while (rig->next < ms * rates[i] / 1000)
				rig_deliver(rig, rig->next++, 0);
			rig_wait(rig, 1);
		}
		assert_int_equal(rig->counters.underruns, 0);
		assert_in_range(rig->receiver.jitter.stored, 2, 17);
		assert_in_range(rig->receiver.monitor.rate,
				RATE * rates[i] / 1000 - 1,
				RATE * rates[i] / 1000 + 1);
	}
}

static void bursts_come_out_evenly(void **state)
{
	struct rig *rig = *state;

	for (int ms = 0; ms < 1000; ms++) {
		size_t before = rig->len;

		for (int i = 0; i < 8 && ms % 8 == 0; i++)
			rig_deliver(rig, rig->next++, 0);
		rig_wait(rig, 1);
		assert_true(rig->len - before <= 2 * PAYLOAD);
	}
	assert_int_equal(rig->counters.underruns, 0);
}

static void a_new_depth_loses_nothing(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 50, 0);
	rig->line.jitter_depth = 100 * MILLISECOND;
	jitter_resize(&rig->receiver.jitter, rig->now);
	rig_wait(rig, 8);
	rig_run(rig, 200, 0);
	assert_payloads(rig, 0, 0, 190);
	assert_in_range(rig->receiver.jitter.stored, 48, 52);
	assert_int_equal(rig->counters.plos_events, 0);
}

static void a_stalled_reader_gets_replacement_in_place(void **state)
{
	struct rig *rig = *state;
	size_t kept = rig->receiver.backlog.size, lost;

	rig->stalled = true;
	rig_run(rig, kept + 1000, 0);
	rig->stalled = false;
	rig_run(rig, 100, 0);
	lost = rig->counters.overflowed;
	assert_in_range(lost, 980, 1000);
	assert_payloads(rig, 0, 0, kept);
	assert_replaced(rig, kept, lost);
	assert_payloads(rig, kept + lost, kept + lost, 90);
}

#define PACKETS 600

/* Any loss, copies and delay within the buffer leave each octet in place. */
static void check_random_network(struct rig *rig, uint64_t seed)
{
	unsigned int arrives[PACKETS], copy[PACKETS], burst = 0;
	size_t lost = 0;

	rig->first_sequence = rig_random(&seed, 65536);
	rig_reset(rig);
	for (unsigned int n = 0; n < PACKETS; n++) {
		if (!burst && !rig_random(&seed, 40))
			burst = 1 +
				rig_random(&seed, 1 << rig_random(&seed, 8));
		arrives[n] = n + rig_random(&seed, 6);
		copy[n] = arrives[n] + rig_random(&seed, 500);
		if (burst && n > 20 && n < PACKETS - 20)
			arrives[n] = copy[n] = UINT_MAX;
		burst -= burst > 0;
	}
	for (unsigned int ms = 0; ms < PACKETS + 100; ms++) {
		for (unsigned int n = 0; n < PACKETS && n <= ms; n++)
			if (arrives[n] == ms || copy[n] == ms)
				rig_deliver(rig, n, 0);
		rig_wait(rig, 1);
	}

	assert_int_equal(rig->len, PACKETS * PAYLOAD);
	for (size_t n = 0; n < PACKETS; n++) {
		lost += arrives[n] == UINT_MAX;
		if (arrives[n] == UINT_MAX)
			assert_replaced(rig, n, 1);
		else
			assert_payloads(rig, n, n, 1);
	}
	assert_int_equal(rig->counters.lost, lost);
}

static void random_networks_keep_every_octet_in_place(void **state)
{
	struct rig *rig = *state;

	rig->line.jitter_depth = 40 * MILLISECOND;
	for (uint64_t seed = 1; seed <= 200; seed++)
		check_random_network(rig, seed);
}

static void it_recovers_from_any_nonsense(void **state)
{
	struct rig *rig = *state;

	for (uint64_t run = 1; run <= 50; run++) {
		uint64_t seed = run;

		rig_reset(rig);
		rig->stalled = true;
		for (int i = 0; i < 500; i++) {
			rig->next +=
				rig_random(&seed, 1 << rig_random(&seed, 17));
			rig->ssrc += !rig_random(&seed, 20);
			rig_deliver(rig, rig->next % 70000,
				    rig_random(&seed, 16));
			rig_wait(rig, rig_random(&seed, 4));
		}
		rig_run(rig, 1200, 0);
		backlog_reset(&rig->receiver.backlog, true);
		rig->stalled = false;
		rig_run(rig, 50, 0);
		rig_wait(rig, 50);
		assert_payloads(rig, rig->len / PAYLOAD - 50, rig->next - 50,
				50);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(play_out_starts_at_half_the_depth),
		RIG_TEST(a_few_packets_come_out_without_more),
		RIG_TEST(loss_is_replaced_in_its_place),
		RIG_TEST(order_is_restored_and_copies_dropped),
		RIG_TEST(a_packet_after_its_turn_is_dropped),
		RIG_TEST(the_l_bit_yields_replacement_data),
		RIG_TEST(an_idle_program_yields_nothing_even_if_lost),
		RIG_TEST(loss_at_either_edge_of_a_signal_is_replaced),
		RIG_TEST(a_stalled_sender_damages_nothing),
		RIG_TEST(an_outage_of_several_wraps_keeps_the_place),
		RIG_TEST(one_stray_packet_changes_nothing),
		RIG_TEST(a_new_sender_is_followed_without_a_gap),
		RIG_TEST(a_restart_with_a_fixed_ssrc_is_no_outage),
		RIG_TEST(a_sender_that_went_back_is_followed),
		RIG_TEST(a_very_long_outage_is_not_made_up_for),
		RIG_TEST(malformed_packets_are_counted),
		RIG_TEST(the_rate_follows_the_senders),
		RIG_TEST(bursts_come_out_evenly),
		RIG_TEST(a_new_depth_loses_nothing),
		RIG_TEST(a_stalled_reader_gets_replacement_in_place),
		RIG_TEST(random_networks_keep_every_octet_in_place),
		RIG_TEST(it_recovers_from_any_nonsense),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
