// SPDX-License-Identifier: GPL-2.0-or-later
/* IP pseudowires, on layer 3 devices and on Ethernet ports. */
#include "tests/unit/datapath_rig.h"

#define IN FROM_HOP "8847 001001ff "
#define OUT TO_HOP "8847 002001ff "
#define CW "00000000 "
#define CE_MAC "0a0000000001"
#define EVERYONE "ffffffffffff"

#define V4_TO(address) "45000064 00000000 40fd0000 0a000001" address "#80;"
#define V4 V4_TO("0a000002")
#define SHORT_V4 "45000015 00000000 40fd0000 0a000001 0a000002 ee"
#define CE6 "20010db8000000000000000000000001"
#define FAR6 "20010db8000000000000000000000002"
#define GROUP6 "ff0200000000000000000001ff000002"
#define V6_TO(address) "60000000 0040fd40" CE6 address "#64;"
#define V6 V6_TO(FAR6)

static void terminate(enum wire wire, uint16_t vlan)
{
	connect_ends(PW_TYPE_IP, port_end(wire, vlan),
		     mpls_end(0x100, 0x200, true));
}

static void test_layer_3_device(void **state)
{
	terminate(TUN, 0);
	assert_crosses(TUN, V4, CORE, OUT CW V4);
	assert_crosses(TUN, V6, CORE, OUT CW V6);
	assert_crosses(CORE, IN CW V4, TUN, V4);
	assert_crosses(CORE, IN CW V6, TUN, V6);
	assert_dropped(CORE, IN CW "#60;", 1, "notIp");
}

static void test_padding(void **state)
{
	terminate(AC, 0);
	assert_crosses(AC, OWN_MAC CE_MAC "0800" SHORT_V4 "#25;", CORE,
		       OUT "00190000" SHORT_V4);
	assert_dropped(AC, OWN_MAC CE_MAC "0800 45000064 #42;", 0, "malformed");
	terminate(TUN, 0);
	assert_crosses(CORE, IN "00190000" SHORT_V4 "#17;", TUN, SHORT_V4);
}

static void test_addressing_the_customer(void **state)
{
	terminate(AC, 0);
	assert_crosses(AC, OWN_MAC CE_MAC "86dd" V6, CORE, OUT CW V6);
	assert_crosses(CORE, IN CW V4, AC, CE_MAC OWN_MAC "0800" V4);
	assert_crosses(CORE, IN CW V6, AC, CE_MAC OWN_MAC "86dd" V6);
	assert_crosses(CORE, IN CW V4_TO("e0810203"), AC,
		       "01005e010203" OWN_MAC "0800" V4_TO("e0810203"));
	assert_crosses(CORE, IN CW V4_TO("ffffffff"), AC,
		       EVERYONE OWN_MAC "0800" V4_TO("ffffffff"));
	assert_crosses(CORE, IN CW V6_TO(GROUP6), AC,
		       "3333ff000002" OWN_MAC "86dd" V6_TO(GROUP6));
	assert_dropped(AC, OWN_MAC CE_MAC "88cc #46;", 0, "notIp");
}

#define ARP "8100 0005 0806 0001 0800 0604"

static void test_a_silent_customer_is_asked(void **state)
{
	const struct frame *question;

	terminate(AC, 5);
	inject(CORE, frame_of(IN CW V4));
	assert_frame(take(AC), EVERYONE OWN_MAC "8100 0005 0800" V4);
	assert_frame(take(AC), EVERYONE OWN_MAC ARP
		     "0001" OWN_MAC "0a000001 000000000000 0a000002");

	terminate(AC, 0);
	inject(CORE, frame_of(IN CW V6));
	assert_frame(take(AC), EVERYONE OWN_MAC "86dd" V6);
	question = take(AC);
	assert_frame(question,
		     "3333ff000002" OWN_MAC "86dd 60000000 00203aff" CE6 GROUP6
		     "8700xxxx 00000000" FAR6 "0101" OWN_MAC);
	assert_int_equal(ones_sum(question->data + 22, 64, 58 + 32), 0xFFFF);
	assert_silence();
}

static void test_arp(void **state)
{
	terminate(AC, 5);
	assert_crosses(AC,
		       EVERYONE CE_MAC ARP "0001" CE_MAC
					   "0a000001 000000000000 0a000002",
		       AC,
		       CE_MAC OWN_MAC ARP "0002" OWN_MAC "0a000002" CE_MAC
					  "0a000001");
	assert_crosses(CORE, IN CW V4, AC, CE_MAC OWN_MAC "8100 0005 0800" V4);

	/* A probe and an announcement. */
	inject(AC, frame_of(EVERYONE CE_MAC ARP
			    "0001" CE_MAC "00000000 000000000000 0a000001"));
	inject(AC, frame_of(EVERYONE CE_MAC ARP
			    "0001" CE_MAC "0a000001 000000000000 0a000001"));
	assert_silence();
}

#define SOLICITATION(source)                                         \
	"3333ff000002" CE_MAC "86dd 60000000 00183aff" source GROUP6 \
	"87000000 00000000" FAR6

static void test_neighbor_solicitation(void **state)
{
	const struct frame *answer;

	terminate(AC, 0);
	inject(AC, frame_of(SOLICITATION(CE6)));
	answer = take(AC);
	assert_frame(answer,
		     CE_MAC OWN_MAC "86dd 60000000 00203aff" FAR6 CE6
				    "8800xxxx e0000000" FAR6 "0201" OWN_MAC);
	assert_int_equal(ones_sum(answer->data + 22, 64, 58 + 32), 0xFFFF);

	inject(AC, frame_of(SOLICITATION("00000000000000000000000000000000")));
	assert_silence();
}

static void test_impossible_circuits_are_refused(void **state)
{
	struct dp_circuit_spec spec = {
		{ port_end(TUN, 0), mpls_end(0x100, 0x200, true) },
		PW_TYPE_ETHERNET,
		true,
	};
	struct cause why = {};

	assert_false(datapath_circuit_set(rig.circuit, &spec, &why));
	assert_int_equal(why.reason, REASON_NO_DATAPLANE);
	assert_non_null(strstr(why.detail, "pw-type ip"));
	assert_dropped(TUN, V4, 0, "notForwarding");

	spec.ends[0] = port_end(AC, 0);
	spec.pw_type = 0x0001;
	assert_false(datapath_circuit_set(rig.circuit, &spec, &why));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(test_layer_3_device),
		RIG_TEST(test_padding),
		RIG_TEST(test_addressing_the_customer),
		RIG_TEST(test_a_silent_customer_is_asked),
		RIG_TEST(test_arp),
		RIG_TEST(test_neighbor_solicitation),
		RIG_TEST(test_impossible_circuits_are_refused),
	};

	return cmocka_run_group_tests(tests, rig_start, rig_stop);
}
