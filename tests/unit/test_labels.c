// SPDX-License-Identifier: GPL-2.0-or-later
/* The label pool, against a label manager that the test plays. */
#include "pwsigd/compat/libfrr.h"
#include "pwsigd/labels/labels.h"
#include "pwsigd/labels/ranges.h"

#include "pwsigd/compat/event.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/config.h"
#include "pwsigd/zebra/client.h"

#include <setjmp.h>
#include <sys/resource.h>

#include <cmocka.h>

/* The daemon leaves these to libfrr, so compat.h does not have them. */
DEFINE_MGROUP(PWSIGD, "pwsigd");
DEFINE_HOOK(zebra_session_up, (), ());
DEFINE_HOOK(zebra_session_down, (), ());
DEFINE_HOOK(zebra_labels_answered, (bool granted), (granted));

#define FIRST_DYNAMIC 49152
#define CHUNK_SIZE 256
#define REQUESTS_MAX 256

struct event_loop *master;
struct settings settings;

enum holder {
	NOBODY,
	US,
	OTHERS
};

static struct {
	bool connected;
	uint8_t holder[MPLS_LABEL_MAX + 1];
	struct {
		uint32_t first, count;
	} requests[REQUESTS_MAX];
	size_t asked, answered;
} zebra;

struct user {
	struct label_claim *claim;
	/* What the user would believe from the calls that it has had. */
	uint32_t label;
};

bool zebra_is_connected(void)
{
	return zebra.connected;
}

void zebra_labels_request(uint32_t first, uint32_t count)
{
	size_t slot = zebra.asked++ % REQUESTS_MAX;

	assert_true(zebra.asked - zebra.answered <= REQUESTS_MAX);
	zebra.requests[slot].first = first;
	zebra.requests[slot].count = count;
}

void zebra_labels_release(uint32_t first, uint32_t count)
{
	if (zebra.holder[first] == US)
		memset(&zebra.holder[first], NOBODY, count);
}

void zebra_labels_release_at_exit(uint32_t first, uint32_t count)
{
	zebra_labels_release(first, count);
}

void zebra_labels_await_releases(void)
{
}

static void answer_request(void)
{
	size_t slot = zebra.answered++ % REQUESTS_MAX;
	uint8_t *range = &zebra.holder[zebra.requests[slot].first];
	uint32_t count = zebra.requests[slot].count;
	bool granted =
		!memchr(range, US, count) && !memchr(range, OTHERS, count);

	if (granted)
		memset(range, US, count);
	hook_call(zebra_labels_answered, granted);
}

static void stop_running(struct event *event)
{
	*(bool *)EVENT_ARG(event) = true;
}

static void run_for(long msec)
{
	struct event event;
	bool done = false;

	event_add_timer_msec(master, stop_running, &done, msec, NULL);
	while (!done && event_fetch(master, &event))
		event_call(&event);
}

static void settle(void)
{
	run_for(0);
	while (zebra.answered < zebra.asked || label_ranges_are_being_saved()) {
		if (zebra.answered < zebra.asked)
			answer_request();
		run_for(0);
	}
	run_for(0);
}

#define run_until(condition)                       \
	for (int turn = 0; !(condition); turn++) { \
		assert_true(turn < 2000);          \
		run_for(10);                       \
		settle();                          \
	}

static void zebra_stops(void)
{
	zebra.connected = false;
	zebra.answered = zebra.asked;
	for (size_t i = 0; i < array_size(zebra.holder); i++)
		if (zebra.holder[i] == US)
			zebra.holder[i] = NOBODY;
	hook_call(zebra_session_down);
}

static void zebra_starts(void)
{
	zebra.connected = true;
	hook_call(zebra_session_up);
}

static void on_change(void *arg)
{
	struct user *user = arg;

	user->label = label_claim_value(user->claim);
}

static void claim(struct user *user, uint32_t wanted)
{
	user->claim = label_claim(wanted, on_change, user);
	user->label = label_claim_value(user->claim);
}

static void assert_problem(const struct user *user, const char *words)
{
	assert_int_equal(user->label, 0);
	assert_non_null(strstr(label_claim_problem(user->claim), words));
}

static const char ranges_path[] = "pwsigd.ranges";
static struct user users[2 * CHUNK_SIZE];

static int set_up(void **state)
{
	memset(&zebra, 0, sizeof(zebra));
	settings = (struct settings){ .label_hold_down = 3600 };
	label_ranges_open(frr_runstatedir);
	zebra_starts();
	return 0;
}

static int tear_down(void **state)
{
	for (size_t i = 0; i < array_size(users); i++)
		label_unclaim(&users[i].claim);
	labels_finish();
	assert_null(memchr(zebra.holder, US, sizeof(zebra.holder)));
	unlink(ranges_path);
	return 0;
}

/* Only the ranges on disk outlast it. */
static void start_again(const char *meanwhile)
{
	for (size_t i = 0; i < array_size(users); i++)
		label_unclaim(&users[i].claim);
	labels_finish();
	zebra_stops();
	assert_int_equal(system(meanwhile), 0); /* NOLINT(cert-env33-c) */
	label_ranges_open(frr_runstatedir);
	assert_false(labels_inherit());
	zebra_starts();
}

static void test_labels_rest_after_a_reboot(void **state)
{
	claim(&users[0], 0);
	settle();
	claim(&users[1], FIRST_DYNAMIC + 9);
	for (uint32_t boot = 1; boot < 4; boot++) {
		start_again("true");
		claim(&users[0], 0);
		claim(&users[1], FIRST_DYNAMIC + 9);
		claim(&users[2], FIRST_DYNAMIC);
		settle();
		assert_int_equal(users[0].label,
				 FIRST_DYNAMIC + boot * CHUNK_SIZE);
		assert_int_equal(users[1].label, FIRST_DYNAMIC + 9);
		assert_problem(&users[2], "hold-down");
	}

	settings.label_hold_down = 0;
	run_until(zebra.holder[FIRST_DYNAMIC + CHUNK_SIZE] == NOBODY);
	assert_false(
		label_ranges_have(USE_SIGNALLED, FIRST_DYNAMIC + CHUNK_SIZE));
	assert_true(label_ranges_have(USE_SIGNALLED, users[0].label));
	run_until(users[2].label == FIRST_DYNAMIC);
}

static void test_the_rest_is_that_of_the_old_configuration(void **state)
{
	settings.reconnect_time = 1000;
	claim(&users[0], 0);
	settle();
	settings.reconnect_time = 0;
	start_again("true");
	assert_int_equal(label_ranges_rest(), 1000);
}

static void test_labels_wait_without_a_record(void **state)
{
	start_again("truncate -s 4096 pwsigd.ranges");
	claim(&users[0], 0);
	claim(&users[1], 100);
	settle();
	assert_problem(&users[0], "pwsigd.ranges is damaged");
	assert_int_equal(users[1].label, 100);

	/* A second start is no wiser. */
	start_again("true");
	claim(&users[0], 0);
	settle();
	assert_problem(&users[0], "is damaged");
	settings.label_hold_down = 0;
	run_until(users[0].label && !labels_warning());

	settings.label_hold_down = 3600;
	start_again("rm pwsigd.ranges && mkdir pwsigd.ranges");
	claim(&users[0], 0);
	settle();
	assert_problem(&users[0], "cannot be written (Is a directory)");
	settings.label_hold_down = 0;
	run_until(users[0].label);
	rmdir(ranges_path);
}

static void test_nonsense_in_the_ranges_takes_no_labels(void **state)
{
	start_again(
		"yes | dd of=pwsigd.ranges bs=32 seek=1 count=4096 conv=notrunc iflag=fullblock status=none");
	assert_int_equal(zebra.asked, zebra.answered);
	assert_non_null(strstr(labels_warning(), "is damaged"));
}

/* The disk fails, and the reboot that follows mends it. */
static void test_unrecorded_labels_are_not_the_successors_first(void **state)
{
	struct rlimit limit, none;
	uint32_t unrecorded;

	getrlimit(RLIMIT_FSIZE, &limit);
	none = (struct rlimit){ 0, limit.rlim_max };
	signal(SIGXFSZ, SIG_IGN);
	settings.label_hold_down = 0;
	setrlimit(RLIMIT_FSIZE, &none);
	claim(&users[0], 0);
	run_until(users[0].label);
	unrecorded = users[0].label;
	label_unclaim(&users[0].claim);
	labels_finish();
	setrlimit(RLIMIT_FSIZE, &limit);

	settings.label_hold_down = 3600;
	start_again("true");
	assert_false(label_ranges_have(USE_SIGNALLED, unrecorded));
	claim(&users[0], 0);
	settle();
	assert_int_equal(users[0].label, FIRST_DYNAMIC);
	assert_in_range(unrecorded, 99000, 99999);
}

/* A large configuration is started in batches, in the order of its names. */
static void test_no_chunk_takes_a_static_label_after_a_reboot(void **state)
{
	claim(&users[0], FIRST_DYNAMIC);
	settle();
	start_again("true");
	claim(&users[1], 0);
	settle();
	claim(&users[0], FIRST_DYNAMIC);
	assert_int_equal(users[0].label, FIRST_DYNAMIC);
	assert_int_equal(users[1].label, FIRST_DYNAMIC + CHUNK_SIZE);

	label_unclaim(&users[0].claim);
	settings.label_hold_down = 0;
	run_until(!label_ranges_have(USE_CONFIGURED, FIRST_DYNAMIC));
}

static uint32_t claim_for_a_pseudowire(struct user *user)
{
	struct label_heritage heritage;

	user->claim =
		label_claim_for(SPAN("acme", 4), &heritage, on_change, user);
	settle();
	return heritage.label;
}

static void test_labels_rest_for_as_long_as_their_peer_waits(void **state)
{
	assert_false(labels_inherit());
	claim_for_a_pseudowire(&users[0]);
	label_claim_record(users[0].claim, (struct label_framing){}, 1000);
	/* NOLINTNEXTLINE(cert-env33-c) */
	assert_int_equal(system("cp pwsigd.labels crashed"), 0);
	label_unclaim(&users[0].claim);
	labels_finish();
	zebra_stops();
	assert_int_equal(rename("crashed", "pwsigd.labels"), 0);
	label_ranges_open(frr_runstatedir);
	assert_int_equal(label_ranges_rest(), 1000);
	assert_true(labels_inherit());
	zebra_starts();

	/* The pseudowire is removed before its peer has come back. */
	settings.label_hold_down = 0;
	assert_int_equal(claim_for_a_pseudowire(&users[0]), FIRST_DYNAMIC);
	claim(&users[1], 100);
	label_unclaim(&users[0].claim);
	settle();
	label_unclaim(&users[1].claim);
	claim(&users[2], FIRST_DYNAMIC);
	run_until(zebra.holder[100] == NOBODY);
	assert_problem(&users[2], "hold-down");
}

static void test_a_new_connection_gets_what_zebra_kept(void **state)
{
	claim(&users[0], 0);
	claim(&users[1], 100);
	settle();
	zebra.connected = false;
	hook_call(zebra_session_down);
	zebra_starts();
	assert_false(labels_are_confirmed());
	settle();
	assert_true(labels_are_confirmed());
	assert_int_equal(users[0].label, FIRST_DYNAMIC);
	assert_int_equal(users[1].label, 100);
}

static void test_claims_wait_for_zebra(void **state)
{
	zebra_stops();
	claim(&users[0], 0);
	claim(&users[1], 100);
	settle();
	assert_problem(&users[0], "no connection to zebra");
	assert_problem(&users[1], "no connection to zebra");
	zebra_starts();
	settle();
	assert_int_equal(users[0].label, FIRST_DYNAMIC);
	assert_int_equal(users[1].label, 100);
}

static void test_chunks_avoid_what_is_taken(void **state)
{
	zebra.holder[FIRST_DYNAMIC + 7] = OTHERS;
	claim(&users[0], 0);
	claim(&users[1], FIRST_DYNAMIC + CHUNK_SIZE);
	settle();
	assert_int_equal(users[0].label, FIRST_DYNAMIC + 2 * CHUNK_SIZE);
	assert_int_equal(users[1].label, FIRST_DYNAMIC + CHUNK_SIZE);
}

static void test_static_label_inside_our_chunk(void **state)
{
	claim(&users[0], 0);
	settle();
	claim(&users[1], FIRST_DYNAMIC + 1);
	claim(&users[2], 0);
	claim(&users[3], FIRST_DYNAMIC);
	assert_int_equal(users[1].label, FIRST_DYNAMIC + 1);
	assert_int_equal(users[2].label, FIRST_DYNAMIC + 2);
	assert_problem(&users[3], "in use by another segment");

	label_unclaim(&users[0].claim);
	assert_problem(&users[3], "hold-down");
	settings.label_hold_down = 0;
	run_until(users[3].label == FIRST_DYNAMIC);
}

static void test_static_label_returns_at_once_or_goes_back(void **state)
{
	claim(&users[0], 100);
	settle();
	label_unclaim(&users[0].claim);
	claim(&users[0], 100);
	assert_int_equal(users[0].label, 100);

	label_unclaim(&users[0].claim);
	settle();
	assert_int_equal(zebra.holder[100], US);
	settings.label_hold_down = 0;
	run_until(zebra.holder[100] == NOBODY);
}

static void test_held_labels_are_not_reused(void **state)
{
	for (uint32_t i = 0; i < CHUNK_SIZE + 2; i++) {
		claim(&users[0], 0);
		settle();
		assert_int_equal(users[0].label, FIRST_DYNAMIC + i);
		label_unclaim(&users[0].claim);
	}
}

static void test_a_free_chunk_goes_back(void **state)
{
	claim(&users[0], 0);
	settle();
	label_unclaim(&users[0].claim);
	settings.label_hold_down = 0;
	run_until(zebra.holder[FIRST_DYNAMIC] == NOBODY);

	/* This one is never used. */
	claim(&users[0], 0);
	run_for(0);
	label_unclaim(&users[0].claim);
	settle();
	run_until(zebra.holder[FIRST_DYNAMIC] == NOBODY);
}

static void test_oldest_label_is_reused_first(void **state)
{
	for (size_t i = 0; i < CHUNK_SIZE; i++)
		claim(&users[i], 0);
	claim(&users[CHUNK_SIZE], 100);
	settle();
	label_unclaim(&users[9].claim);
	label_unclaim(&users[3].claim);
	label_unclaim(&users[CHUNK_SIZE].claim);
	settings.label_hold_down = 0;
	run_until(zebra.holder[100] == NOBODY);
	claim(&users[3], 0);
	claim(&users[9], 0);
	assert_int_equal(users[3].label, FIRST_DYNAMIC + 9);
	assert_int_equal(users[9].label, FIRST_DYNAMIC + 3);
}

static void test_restarted_zebra_keeps_what_it_can(void **state)
{
	for (size_t i = 0; i <= CHUNK_SIZE; i++)
		claim(&users[i], 0);
	claim(&users[300], 100);
	claim(&users[301], 101);
	settle();
	zebra_stops();
	settle();
	assert_int_equal(users[301].label, 101);

	zebra.holder[101] = zebra.holder[FIRST_DYNAMIC + CHUNK_SIZE] = OTHERS;
	zebra_starts();
	settle();
	assert_int_equal(users[0].label, FIRST_DYNAMIC);
	assert_int_equal(users[300].label, 100);
	assert_int_equal(users[CHUNK_SIZE].label,
			 FIRST_DYNAMIC + 2 * CHUNK_SIZE);
	assert_problem(&users[301], "another daemon");
}

static void test_exhausted_label_space(void **state)
{
	memset(zebra.holder, OTHERS, sizeof(zebra.holder));
	claim(&users[0], 0);
	settle();
	assert_problem(&users[0], "no labels left");
	memset(zebra.holder, NOBODY, sizeof(zebra.holder));
	run_until(users[0].label);
}

static void assert_consistent(size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (!users[i].claim)
			continue;
		assert_int_equal(users[i].label,
				 label_claim_value(users[i].claim));
		if (users[i].label)
			assert_int_equal(zebra.holder[users[i].label], US);
		for (size_t j = 0; users[i].label && j < i; j++)
			if (users[j].claim)
				assert_int_not_equal(users[i].label,
						     users[j].label);
	}
}

static void test_no_label_is_ever_shared(void **state)
{
	unsigned int seed = 8077;
	const size_t count = 40;

	for (int step = 1; step <= 5000; step++) {
		struct user *user = &users[rand_r(&seed) % count];
		uint32_t nearby = FIRST_DYNAMIC + 37 * (rand_r(&seed) % 30);

		if (user->claim)
			label_unclaim(&user->claim);
		else
			claim(user, rand_r(&seed) % 3 ? 0 : nearby);
		if (rand_r(&seed) % 2 && zebra.answered < zebra.asked)
			answer_request();
		if (rand_r(&seed) % 300 == 0) {
			zebra_stops();
			zebra.holder[nearby] = OTHERS;
			zebra_starts();
		}
		if (step % 20 == 0) {
			settle();
			assert_consistent(count);
		}
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_claims_wait_for_zebra),
		TEST(test_chunks_avoid_what_is_taken),
		TEST(test_static_label_inside_our_chunk),
		TEST(test_static_label_returns_at_once_or_goes_back),
		TEST(test_held_labels_are_not_reused),
		TEST(test_a_free_chunk_goes_back),
		TEST(test_oldest_label_is_reused_first),
		TEST(test_restarted_zebra_keeps_what_it_can),
		TEST(test_exhausted_label_space),
		TEST(test_no_label_is_ever_shared),
		TEST(test_labels_rest_after_a_reboot),
		TEST(test_the_rest_is_that_of_the_old_configuration),
		TEST(test_labels_wait_without_a_record),
		TEST(test_nonsense_in_the_ranges_takes_no_labels),
		TEST(test_unrecorded_labels_are_not_the_successors_first),
		TEST(test_no_chunk_takes_a_static_label_after_a_reboot),
		TEST(test_labels_rest_for_as_long_as_their_peer_waits),
		TEST(test_a_new_connection_gets_what_zebra_kept),
	};
	int failures;

	strlcpy(frr_runstatedir, "/tmp/pwsigd-unit.XXXXXX",
		sizeof(frr_runstatedir));
	if (!mkdtemp(frr_runstatedir) || chdir(frr_runstatedir))
		return 1;
	master = event_master_create(NULL);
	labels_init();
	failures = cmocka_run_group_tests(tests, NULL, NULL);
	event_master_free(master);
	return failures || rmdir(frr_runstatedir);
}
