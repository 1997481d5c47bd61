// SPDX-License-Identifier: GPL-2.0-or-later
/* PLOS, DEG, and the errored, severely errored and unavailable seconds. */
#include "tests/unit/ple_rig.h"

#define assert_seconds(counts, es, ses, uas)                      \
	do {                                                      \
		assert_int_equal((counts).errored, es);           \
		assert_int_equal((counts).severely_errored, ses); \
		assert_int_equal((counts).unavailable, uas);      \
	} while (0)

/* Seconds of 1000 packets, of which `lost` are lost. */
static void pass(struct rig *rig, int seconds, int lost)
{
	struct monitor *monitor = &rig->receiver.monitor;

	while (seconds--) {
		monitor->second.played = 1000 - lost;
		monitor->second.lost = lost;
		rig->now += SECOND;
		monitor_advance(monitor, rig->now);
	}
}

static void the_defaults_are_those_of_the_rfc(void **state)
{
	struct ple_config config = { .service = "OC3/STM1" };
	struct line line;

	assert_true(line_from_config(&config, &line));
	assert_int_equal(line.payload_size, 1024);
	assert_int_equal(line.plos_time, MILLISECOND);
	assert_int_equal(line.degrade_percent, 15);
	assert_int_equal(line.degrade_seconds, 7);
	assert_int_equal(line.unavailable_enter, 10);
	assert_int_equal(line.unavailable_leave, 10);
}

static void plos_needs_its_time_and_clears_on_a_refill(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 100, 0);
	rig_lose(rig, 4);
	rig_run(rig, 100, 0);
	assert_int_equal(rig->counters.plos_events, 0);
	rig_lose(rig, 5);
	rig_run(rig, 13, 0);
	assert_true(receiver_is_losing(&rig->receiver));
	rig_run(rig, 11, 0);
	assert_false(receiver_is_losing(&rig->receiver));
	rig_run(rig, 2000, 0);
	assert_int_equal(rig->counters.plos_events, 1);
	assert_seconds(rig->counters.near_end, 1, 1, 0);
}

static void an_outage_is_one_plos(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 500, 0);
	rig_lose(rig, 2000);
	rig_run(rig, 9, 0);
	assert_true(rig->receiver.monitor.plos);
	rig_run(rig, 3, 0);
	assert_false(rig->receiver.monitor.plos);
	rig_run(rig, 2000, 0);
	assert_int_equal(rig->counters.plos_events, 1);
	assert_int_equal(rig->counters.lost, 2000);
	assert_seconds(rig->counters.near_end, 3, 3, 0);
}

static void the_far_end_gets_time_to_start(void **state)
{
	struct rig *rig = *state;

	rig_wait(rig, 2000);
	assert_seconds(rig->counters.near_end, 0, 0, 0);
	rig_wait(rig, 1000);
	assert_true(rig->receiver.monitor.plos);
	assert_seconds(rig->counters.near_end, 1, 1, 0);
}

static void a_second_is_severe_above_15_percent(void **state)
{
	struct rig *rig = *state;

	pass(rig, 1, 0);
	assert_seconds(rig->counters.near_end, 0, 0, 0);
	pass(rig, 1, 1);
	pass(rig, 1, 150);
	assert_seconds(rig->counters.near_end, 2, 0, 0);
	pass(rig, 1, 151);
	assert_seconds(rig->counters.near_end, 3, 1, 0);
}

static void deg_takes_successive_seconds_both_ways(void **state)
{
	struct rig *rig = *state;

	rig->line.degrade_percent = 5;
	rig->line.degrade_seconds = 3;
	pass(rig, 2, 51);
	pass(rig, 1, 50);
	pass(rig, 2, 51);
	assert_false(rig->receiver.monitor.deg);
	assert_seconds(rig->counters.near_end, 5, 0, 0);
	pass(rig, 1, 51);
	pass(rig, 2, 0);
	assert_true(receiver_is_losing(&rig->receiver));
	pass(rig, 2, 0);
	assert_false(rig->receiver.monitor.deg);
	assert_int_equal(rig->counters.deg_events, 1);
	assert_seconds(rig->counters.near_end, 9, 4, 0);
}

static void deg_may_go_by_a_count_of_packets(void **state)
{
	struct rig *rig = *state;

	rig->line.degrade_packets = 3;
	rig->line.degrade_seconds = 2;
	pass(rig, 3, 3);
	assert_false(rig->receiver.monitor.deg);
	pass(rig, 2, 4);
	assert_true(rig->receiver.monitor.deg);
}

static void unavailability_takes_over_and_gives_back(void **state)
{
	struct rig *rig = *state;

	rig->line.degrade_percent = 100;
	pass(rig, 1, 1);
	pass(rig, 9, 500);
	assert_seconds(rig->counters.near_end, 10, 9, 0);
	pass(rig, 1, 500);
	assert_seconds(rig->counters.near_end, 1, 0, 10);
	pass(rig, 9, 1);
	pass(rig, 1, 500);
	pass(rig, 2, 1);
	pass(rig, 7, 0);
	assert_seconds(rig->counters.near_end, 1, 0, 29);
	pass(rig, 1, 0);
	assert_seconds(rig->counters.near_end, 3, 0, 20);
}

static void cleared_counters_do_not_go_below_zero(void **state)
{
	struct rig *rig = *state;

	pass(rig, 8, 500);
	rig->counters = (struct ple_counters){};
	pass(rig, 2, 500);
	assert_seconds(rig->counters.near_end, 0, 0, 10);
}

static void r_bits_give_the_far_ends_seconds(void **state)
{
	struct rig *rig = *state;

	rig_run(rig, 1, FLAG_R);
	rig_run(rig, 1999, 0);
	assert_seconds(rig->counters.far_end, 1, 1, 0);
	rig_run(rig, 12000, FLAG_R);
	rig_run(rig, 10000, 0);
	assert_seconds(rig->counters.far_end, 1, 1, 12);
	assert_seconds(rig->counters.near_end, 0, 0, 0);
	assert_payloads(rig, 0, 0, 23000);
}

#define SECONDS 200

static bool all_are(const int *lost, int count, bool severe)
{
	for (int i = 0; i < count; i++)
		if ((lost[i] > 150) != severe)
			return false;
	return true;
}

/* The definition, which looks ahead where the monitor has to take back. */
static struct second_counts by_hindsight(const struct line *line,
					 const int *lost)
{
	struct second_counts counts = {};
	bool unavailable = false;

	for (int i = 0; i < SECONDS; i++) {
		if (unavailable)
			unavailable = !all_are(lost + i,
					       line->unavailable_leave, false);
		else
			unavailable = all_are(lost + i, line->unavailable_enter,
					      true);
		counts.unavailable += unavailable;
		counts.errored += !unavailable && lost[i];
		counts.severely_errored += !unavailable && lost[i] > 150;
	}
	return counts;
}

static void random_histories_agree_with_hindsight(void **state)
{
	static const int losses[] = { 0, 10, 500, 500 };
	struct rig *rig = *state;

	rig->line.degrade_percent = 100;
	for (uint64_t run = 1; run <= 300; run++) {
		int lost[SECONDS + 10] = {};
		struct second_counts expected;
		uint64_t seed = run;

		rig->line.unavailable_enter = 1 + rig_random(&seed, 5);
		rig->line.unavailable_leave = 1 + rig_random(&seed, 5);
		rig_reset(rig);
		for (int i = 0; i < SECONDS; i++)
			lost[i] = losses[rig_random(&seed, 4)];
		for (size_t i = 0; i < array_size(lost); i++)
			pass(rig, 1, lost[i]);
		expected = by_hindsight(&rig->line, lost);
		assert_memory_equal(&rig->counters.near_end, &expected,
				    sizeof(expected));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(the_defaults_are_those_of_the_rfc),
		RIG_TEST(plos_needs_its_time_and_clears_on_a_refill),
		RIG_TEST(an_outage_is_one_plos),
		RIG_TEST(the_far_end_gets_time_to_start),
		RIG_TEST(a_second_is_severe_above_15_percent),
		RIG_TEST(deg_takes_successive_seconds_both_ways),
		RIG_TEST(deg_may_go_by_a_count_of_packets),
		RIG_TEST(unavailability_takes_over_and_gives_back),
		RIG_TEST(cleared_counters_do_not_go_below_zero),
		RIG_TEST(r_bits_give_the_far_ends_seconds),
		RIG_TEST(random_histories_agree_with_hindsight),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
