// SPDX-License-Identifier: GPL-2.0-or-later
/* A child process sets up forwarding and dies; this process takes over. */
#include "tests/unit/datapath_rig.h"

#include "pwsigd/datapath/loader/loader.h"

#define FRAME CUSTOMER_MACS "88b6 #46;"
#define OUT(sequence) TO_HOP "8847 002001ff 0000" sequence FRAME
#define IN FROM_HOP "8847 001001ff 00000000" FRAME
#define IN_TUNNEL FROM_HOP "8847 00900040 001001ff 00000000" FRAME
#define TUNNEL_LABEL 0x900

static struct dp_end segment(void)
{
	struct dp_end end = mpls_end(0x100, 0x200, true);

	end.send.sequencing = true;
	return end;
}

static bool forward(void)
{
	struct cause why = {};

	if (!rig_start_datapath(&why))
		return false;
	rig_test_start(NULL);
	connect_ends(PW_TYPE_ETHERNET, port_end(AC, 0), segment());
	return datapath_tunnel_label_add(TUNNEL_LABEL, 1, &why);
}

static int crash(void **state)
{
	datapath_stop();
	return !in_child(forward);
}

static void take_over(void)
{
	struct cause why = {};

	assert_true(rig_start_datapath(&why));
	rig_test_start(NULL);
}

static void wait_with(struct dp_end a, struct dp_end b)
{
	rig.spec = (struct dp_circuit_spec){ { a, b },
					     PW_TYPE_ETHERNET,
					     .provisional = true };
	apply_spec();
}

static void assert_port_is_free(void)
{
	assert_false(prints("tc qdisc show dev ac", "clsact"));
	assert_false(prints("ip link show ac", "PROMISC"));
	assert_true(reaches_host(AC, FRAME));
}

static uint32_t label_sum;

static void add_label(uint32_t label)
{
	label_sum += label;
}

static void test_frames_cross_at_every_step(void **state)
{
	char before[256];
	struct end_counters counters;

	assert_true(prints("ip link show ac", "PROMISC"));
	assert_crosses(AC, FRAME, CORE, OUT("0001"));
	strlcpy(before, shell("tc filter show dev ac ingress"), sizeof(before));

	take_over();
	assert_false(prints("tc filter show dev ac ingress", before));
	assert_int_equal(datapath_stale_count(), 1);
	label_sum = 0;
	datapath_stale_labels(add_label);
	assert_int_equal(label_sum, 0x100 + TUNNEL_LABEL);
	assert_crosses(AC, FRAME, CORE, OUT("0002"));

	/* The ends come in the other order now. */
	wait_with((struct dp_end){}, port_end(AC, 0));
	assert_crosses(AC, FRAME, CORE, OUT("0003"));
	wait_with(segment(), port_end(AC, 0));
	assert_crosses(CORE, IN_TUNNEL, AC, FRAME);
	connect_ends(PW_TYPE_ETHERNET, segment(), port_end(AC, 0));
	assert_int_equal(datapath_stale_count(), 0);
	assert_crosses(AC, FRAME, CORE, OUT("0004"));

	datapath_sweep();
	assert_crosses(AC, FRAME, CORE, OUT("0005"));
	assert_crosses(CORE, IN, AC, FRAME);
	assert_true(reaches_host(CORE, IN_TUNNEL));
	datapath_counters(rig.circuit, 1, &counters);
	assert_int_equal(counters.in_packets, 5);
	assert_int_equal(counters.out_packets, 2);
	assert_tcp_is_finished(CORE, ETH_HLEN + 8);
}

static size_t entries(int map)
{
	uint32_t key[16];
	size_t count = 0;

	while (bpf_map_get_next_key(map, count ? key : NULL, key) == 0)
		count++;
	return count;
}

static void test_the_sweep_removes_the_unclaimed(void **state)
{
	take_over();
	datapath_sweep();
	assert_port_is_free();
	assert_true(reaches_host(CORE, IN));
	/* The two core links, and the rig's own path and empty circuit. */
	assert_int_equal(entries(dp_objects.index), 2);
	assert_int_equal(entries(dp_objects.paths), 1);
	assert_int_equal(entries(dp_objects.states), 1);
	assert_int_equal(entries(dp_objects.circuits), 0);
}

static void test_the_sweep_applies_what_waited(void **state)
{
	take_over();
	wait_with(port_end(AC, 0), (struct dp_end){});
	datapath_sweep();
	assert_dropped(AC, FRAME, 0, "notForwarding");
	assert_true(reaches_host(CORE, IN));
}

static void test_a_label_goes_to_another_customer(void **state)
{
	take_over();
	wait_with(port_end(AC2, 0), segment());
	assert_dropped(CORE, IN, 1, "notForwarding");
	assert_port_is_free();
}

static void test_a_waiting_circuit_loses_its_label(void **state)
{
	struct dp_circuit_spec spec = { { port_end(AC2, 0), segment() },
					PW_TYPE_ETHERNET,
					true };
	struct cause why = {};
	struct dp_circuit *rival;

	take_over();
	wait_with(port_end(AC, 0), (struct dp_end){});
	rival = datapath_circuit_new(&why);
	assert_true(datapath_circuit_set(rival, &spec, &why));
	assert_crosses(CORE, IN, AC2, FRAME);
	assert_dropped(AC, FRAME, 0, "notForwarding");
	datapath_circuit_free(&rival);
}

static bool take_over_and_die(void)
{
	take_over();
	wait_with(port_end(AC, 0), (struct dp_end){});
	return true;
}

static void test_a_crash_during_recovery(void **state)
{
	assert_true(in_child(take_over_and_die));
	take_over();
	assert_crosses(AC, FRAME, CORE, OUT("0001"));
	assert_crosses(CORE, IN_TUNNEL, AC, FRAME);
}

static bool leave_another_format(void)
{
	take_over();
	dp_objects.shared->format++;
	return true;
}

static void test_another_format_is_replaced(void **state)
{
	assert_true(in_child(leave_another_format));
	take_over();
	assert_int_equal(datapath_stale_count(), 0);
	assert_port_is_free();
	connect_ends(PW_TYPE_ETHERNET, port_end(AC, 0), segment());
	assert_crosses(CORE, IN, AC, FRAME);
}

static void lease_for_a_second(void)
{
	struct dp_end end = mpls_end(0x100, 0x200, true);

	end.lease = lease_open();
	lease_extend(end.lease, 1000);
	connect_ends(PW_TYPE_ETHERNET, port_end(AC, 0), end);
}

static bool leave_a_lease(void)
{
	take_over();
	lease_for_a_second();
	return true;
}

static void wait_until_sending(bool sending)
{
	for (int tries = 0; tries < 600; tries++) {
		inject(AC, frame_of(FRAME));
		if ((take(CORE) != NULL) == sending)
			return;
		run_loop(100);
	}
	fail();
}

static void test_a_lease_ends_with_its_daemon(void **state)
{
	assert_true(in_child(leave_a_lease));
	take_over();
	wait_until_sending(false);
	assert_crosses(CORE, IN, AC, FRAME);

	lease_for_a_second();
	lease_extend(rig.spec.ends[1].lease, 3600 * 1000);
	wait_until_sending(true);
	lease_close(&rig.spec.ends[1].lease);
	assert_dropped(AC, FRAME, 0, "notForwarding");
}

static void test_labels_are_the_hosts_without_their_lease(void **state)
{
	take_over();
	connect_ends(PW_TYPE_ETHERNET, port_end(AC, 0),
		     mpls_end(0x100, 0x200, true));
	lease_extend(LEASE_LOCAL_LABELS, 0);
	run_loop(20);
	assert_true(reaches_host(CORE, IN));
	assert_true(reaches_host(CORE, IN_TUNNEL));
	assert_silence();
	lease_extend(LEASE_LOCAL_LABELS, 3600 * 1000);
	assert_crosses(CORE, IN, AC, FRAME);

	datapath_label_lost(0x100);
	assert_true(reaches_host(CORE, IN));
	assert_silence();
}

static struct dp_end pending(uint32_t local, uint32_t remote)
{
	return (struct dp_end){ .type = DP_MPLS,
				.owner = &rig,
				.local_id = local,
				.remote_id = remote,
				.pending = true };
}

static void test_an_entry_waits_for_its_own_segment_only(void **state)
{
	take_over();
	wait_with(port_end(AC, 0), pending(0x100, 0));
	datapath_sweep_unclaimed();
	assert_crosses(AC, FRAME, CORE, OUT("0001"));
	wait_with(port_end(AC, 0), pending(0x101, 0));
	assert_dropped(AC, FRAME, 0, "notForwarding");
	assert_true(reaches_host(CORE, IN));
}

static void test_an_entry_goes_with_its_static_label(void **state)
{
	take_over();
	wait_with(port_end(AC, 0), pending(0x100, 0x201));
	assert_dropped(AC, FRAME, 0, "notForwarding");
}

static void test_purging(void **state)
{
	struct cause why = {};

	assert_true(datapath_purge(&why));
	assert_port_is_free();
	assert_false(prints("tc qdisc show", "clsact"));
	assert_false(prints("ip -brief link", "pwsig"));
	take_over();
	assert_int_equal(datapath_stale_count(), 0);
}

#define RESTART_TEST(test) \
	cmocka_unit_test_setup_teardown(test, crash, rig_test_stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		RESTART_TEST(test_frames_cross_at_every_step),
		RESTART_TEST(test_the_sweep_removes_the_unclaimed),
		RESTART_TEST(test_the_sweep_applies_what_waited),
		RESTART_TEST(test_a_label_goes_to_another_customer),
		RESTART_TEST(test_a_waiting_circuit_loses_its_label),
		RESTART_TEST(test_a_crash_during_recovery),
		RESTART_TEST(test_another_format_is_replaced),
		RESTART_TEST(test_a_lease_ends_with_its_daemon),
		RESTART_TEST(test_labels_are_the_hosts_without_their_lease),
		RESTART_TEST(test_an_entry_waits_for_its_own_segment_only),
		RESTART_TEST(test_an_entry_goes_with_its_static_label),
		RESTART_TEST(test_purging),
	};

	return cmocka_run_group_tests(tests, rig_start, rig_stop);
}
