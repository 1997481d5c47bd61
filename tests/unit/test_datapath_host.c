// SPDX-License-Identifier: GPL-2.0-or-later
/* How the data path shares a host: with its stack, its operator and others. */
#include "tests/unit/datapath_rig.h"

#include "pwsigd/datapath/bpf/tables.h"

#include <linux/capability.h>
#include <linux/rtnetlink.h>
#include <sys/syscall.h>

#define FRAME CUSTOMER_MACS "88b6 #46;"
#define TAGGED(vlan) CUSTOMER_MACS "8100" vlan "88b6 #46;"
#define OUT TO_HOP "8847 002001ff "
/* A classic BPF filter that matches nothing. */
#define OTHER_FILTER "prio 1 bpf bytecode '1,6 0 0 0'"

#define MANY_CIRCUITS 16000
#define VLANS_PER_PORT 4000

static void terminate(uint16_t vlan)
{
	connect_ends(PW_TYPE_ETHERNET, port_end(AC, vlan),
		     mpls_end(0x100, 0x200, false));
}

static void disconnect(void)
{
	connect_ends(0, (struct dp_end){}, (struct dp_end){});
}

static bool host_can_send(const char *frame)
{
	int fd = socket(AF_PACKET, SOCK_RAW, 0);

	send_on(fd, rig.links[AC].ifindex, frame_of("%s", frame));
	close(fd);
	return take(AC);
}

static void test_the_host_keeps_quiet(void **state)
{
	terminate(0);
	assert_false(host_can_send(FRAME));
	terminate(5);
	assert_false(host_can_send(TAGGED("0005")));
	assert_true(host_can_send(TAGGED("0006")));
	assert_true(host_can_send(FRAME));

	connect_ends(0, port_end(AC, 0), (struct dp_end){});
	assert_false(host_can_send(FRAME));
	assert_dropped(AC, FRAME, 0, "notForwarding");
}

static void test_a_port_is_left_as_it_was_found(void **state)
{
	terminate(0);
	assert_true(prints("ip link show ac", "PROMISC"));
	disconnect();
	assert_false(prints("ip link show ac", "PROMISC"));
	assert_false(prints("tc qdisc show dev ac", "clsact"));
	assert_true(reaches_host(AC, FRAME));

	shell("ip link set ac promisc on");
	terminate(0);
	disconnect();
	assert_true(prints("ip link show ac", "PROMISC"));
	shell("ip link set ac promisc off");
}

static void test_other_filters_stay(void **state)
{
	static const char *const qdiscs[] = { "clsact", "ingress" };
	static const char *const protocols[] = { "all", "ip" };

	for (int i = 0; i < 4; i++) {
		shell("tc qdisc add dev ac %s && tc filter add dev ac ingress protocol %s " OTHER_FILTER,
		      qdiscs[i / 2], protocols[i % 2]);
		terminate(0);
		assert_crosses(AC, FRAME, CORE, OUT FRAME);
		disconnect();
		assert_true(
			prints("tc filter show dev ac ingress", "bytecode"));
		assert_false(prints("tc filter show dev ac ingress", "pwsig"));
		shell("tc qdisc del dev ac %s", qdiscs[i / 2]);
	}

	terminate(0);
	shell("tc filter add dev ac egress " OTHER_FILTER);
	disconnect();
	assert_true(prints("tc filter show dev ac egress", "bytecode"));
	shell("tc qdisc del dev ac clsact");
}

static void run_until(const char *command, const char *text)
{
	for (int tries = 0; !prints(command, text); tries++) {
		assert_in_range(tries, 0, 600);
		run_loop(100);
	}
}

static void test_damage_is_repaired(void **state)
{
	terminate(0);
	shell("tc qdisc del dev ac clsact");
	run_until("tc filter show dev ac ingress", "pwsig");
	shell("tc filter del dev ac egress");
	run_until("tc filter show dev ac egress", "pwsig");
	shell("ip link set ac promisc off");
	run_until("ip link show ac", "PROMISC");
	shell("ip link del pwsig-in");
	run_until("ip -brief link show up", "pwsig-in@");
	shell("ip link set pwsig-out down");
	run_until("ip -brief link show up", "pwsig-out@");
	assert_tcp_is_finished(CORE, ETH_HLEN + 4);
}

/* A check of the filters must not be the occasion for the next. */
static void test_the_watch_comes_to_rest(void **state)
{
	struct sockaddr_nl group = { AF_NETLINK, .nl_groups = RTMGRP_TC };
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK, NETLINK_ROUTE);
	int heard = 1;

	assert_int_equal(bind(fd, (struct sockaddr *)&group, sizeof(group)), 0);
	terminate(0);
	for (int tries = 0; heard; tries++) {
		assert_in_range(tries, 0, 20);
		run_loop(500);
		for (heard = 0; recv(fd, NULL, 0, 0) >= 0; heard++)
			;
	}
	close(fd);
}

static void test_a_link_comes_back(void **state)
{
	terminate(0);
	datapath_link_gone(rig.links[AC].ifindex);
	assert_true(reaches_host(AC, FRAME));
	apply_spec();
	assert_crosses(AC, FRAME, CORE, OUT FRAME);
}

static void test_a_label_changes_hands(void **state)
{
	struct dp_circuit_spec spec = {
		{ port_end(AC2, 0), mpls_end(0x100, 0x200, false) },
		PW_TYPE_ETHERNET,
		true,
	};
	struct cause why = {};
	struct dp_circuit *heir = datapath_circuit_new(&why);

	terminate(0);
	assert_true(datapath_circuit_set(heir, &spec, &why));
	disconnect();
	assert_crosses(CORE, FROM_HOP "8847 001001ff" FRAME, AC2, FRAME);
	datapath_circuit_free(&heir);
}

static void test_many_circuits(void **state)
{
	static struct dp_circuit *circuits[MANY_CIRCUITS];
	struct cause why = {};
	char in[128], out[128];

	for (int i = 0; i < MANY_CIRCUITS; i++) {
		struct dp_circuit_spec spec = {
			{ port_end(i / VLANS_PER_PORT, 1 + i % VLANS_PER_PORT),
			  mpls_end(0x10000 + i, 0x20000 + i, false) },
			PW_TYPE_ETHERNET,
			true,
		};

		circuits[i] = datapath_circuit_new(&why);
		assert_true(datapath_circuit_set(circuits[i], &spec, &why));
	}
	for (int i = 0; i < MANY_CIRCUITS; i++) {
		snprintf(in, sizeof(in), TAGGED("%04x"),
			 1 + i % VLANS_PER_PORT);
		snprintf(out, sizeof(out), TO_HOP "8847 %05x1ff" FRAME,
			 0x20000 + i);
		inject(i / VLANS_PER_PORT, frame_of("%s", in));
		assert_frame(take(CORE), out);
		inject(CORE,
		       frame_of(FROM_HOP "8847 %05x1ff" FRAME, 0x10000 + i));
		assert_frame(take(i / VLANS_PER_PORT), in);
		datapath_circuit_free(&circuits[i]);
	}
	assert_int_equal(router_counter("attachedInterfaces"), 2);
}

/* Each of these takes four keys, so the index is full first. */
static bool add_l2tp_switch(struct dp_circuit *circuit, uint32_t n,
			    struct cause *why)
{
	struct dp_circuit_spec spec = { .pw_type = PW_TYPE_ETHERNET,
					.carry = true };

	for (uint32_t end = 0; end < 2; end++)
		spec.ends[end] =
			(struct dp_end){ .type = DP_L2TP,
					 .local_id = 2 * n + end + 1,
					 .remote_id = 2 * n + end + 1 };
	return datapath_circuit_set(circuit, &spec, why);
}

static void test_full_tables_refuse_only_the_newcomer(void **state)
{
	static struct dp_circuit *circuits[TABLE_CIRCUITS_MAX];
	struct cause no_circuit = {}, no_key = {};
	struct end_counters counters;
	uint32_t count = 0, installed = 0;

	terminate(0);
	assert_crosses(AC, FRAME, CORE, OUT FRAME);
	while ((circuits[count] = datapath_circuit_new(&no_circuit)))
		count++;
	assert_int_equal(count, TABLE_CIRCUITS_MAX - 1);
	assert_non_null(strstr(no_circuit.detail, "the table is full"));
	while (add_l2tp_switch(circuits[installed], installed, &no_key))
		installed++;
	assert_int_equal(no_key.reason, REASON_FORWARDING_FAILED);
	assert_non_null(strstr(no_key.detail, "the table is full"));

	rig.spec.ends[1].remote_id = 0x201;
	apply_spec();
	assert_crosses(AC, FRAME, CORE, TO_HOP "8847 002011ff" FRAME);
	/* The counters have moved to a larger array in between. */
	datapath_counters(rig.circuit, 0, &counters);
	assert_int_equal(counters.in_packets, 2);
	datapath_circuit_free(&circuits[0]);
	assert_true(add_l2tp_switch(circuits[installed], installed, &no_key));
	while (count)
		datapath_circuit_free(&circuits[--count]);
}

static bool start_with_a_port(void)
{
	struct cause why = {};

	return rig_start_datapath(&why) &&
	       datapath_core_add(&rig.links[AC], &why);
}

static bool fails_without_privileges(void)
{
	struct __user_cap_header_struct header = {
		_LINUX_CAPABILITY_VERSION_3
	};
	struct __user_cap_data_struct none[2] = {};
	struct cause why = {};

	return syscall(SYS_capset, &header, none) == 0 &&
	       !rig_start_datapath(&why) &&
	       strstr(why.detail, "start pwsigd as root");
}

static void test_starting_and_stopping(void **state)
{
	struct sockaddr_un name = { AF_UNIX, "\0pwsigd data path" };
	int rival = socket(AF_UNIX, SOCK_STREAM, 0);
	struct cause why = {};

	datapath_stop();
	assert_false(prints("tc qdisc show", "clsact"));
	assert_false(prints("ip -brief link", "pwsig"));
	assert_true(in_child(fails_without_privileges));

	assert_true(in_child(start_with_a_port));
	assert_int_equal(bind(rival, (struct sockaddr *)&name, sizeof(name)),
			 0);
	assert_int_equal(listen(rival, 1), 0);
	assert_false(rig_start_datapath(&why));
	assert_non_null(strstr(why.detail, "another pwsigd"));
	assert_true(prints("tc filter show dev ac ingress", "pwsig"));
	close(rival);

	assert_true(rig_start_datapath(&why));
	datapath_sweep();
	assert_false(prints("tc qdisc show dev ac", "clsact"));
	rig_test_start(state);
	terminate(0);
	assert_tcp_is_finished(CORE, ETH_HLEN + 4);
	rig_test_stop(state);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(test_the_host_keeps_quiet),
		RIG_TEST(test_a_port_is_left_as_it_was_found),
		RIG_TEST(test_other_filters_stay),
		RIG_TEST(test_damage_is_repaired),
		RIG_TEST(test_the_watch_comes_to_rest),
		RIG_TEST(test_a_link_comes_back),
		RIG_TEST(test_a_label_changes_hands),
		RIG_TEST(test_many_circuits),
		RIG_TEST(test_full_tables_refuse_only_the_newcomer),
		cmocka_unit_test(test_starting_and_stopping),
	};

	return cmocka_run_group_tests(tests, rig_start, rig_stop);
}
