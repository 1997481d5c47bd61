// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The real data path in a network namespace of its own, between tap devices.
 * The kernel has dealt with a frame by the time that writing it returns, so
 * nothing here waits. Needs root.
 *
 * Frames are written in hexadecimal with any spaces. "#N;" stands for N octets
 * of filler, and in an expectation "xx" for any octet.
 */
#ifndef TESTS_UNIT_DATAPATH_RIG_H
#define TESTS_UNIT_DATAPATH_RIG_H

#include "pwsigd/datapath/datapath.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define FRAME_MAX 65536

struct frame {
	size_t len;
	uint8_t data[FRAME_MAX];
};

/* TUN is a layer 3 device. The core links are added as such. */
enum wire {
	AC,
	AC2,
	CORE,
	CORE2,
	TUN,
	WIRES
};

/* Every tap has this address, and every next hop that. */
#define OWN_MAC "020000000001"
#define HOP_MAC "020000000002"
#define FROM_HOP OWN_MAC HOP_MAC
#define TO_HOP HOP_MAC OWN_MAC
#define CUSTOMER_MACS "0a0000000002 0a0000000001"

extern struct rig {
	struct dp_link links[WIRES];
	/* Leads to CORE, without labels. */
	struct dp_path *path;
	struct dp_circuit *circuit;
	struct dp_circuit_spec spec;

	/* What has come up as OAM: how many, and the last. */
	size_t oam_count;
	struct oam_packet oam;
} rig;

int rig_start(void **state);
int rig_stop(void **state);
int rig_test_start(void **state);
int rig_test_stop(void **state);
#define RIG_TEST(test) \
	cmocka_unit_test_setup_teardown(test, rig_test_start, rig_test_stop)

bool rig_start_datapath(struct cause *why);
const char *wire_name(enum wire wire);
/* Runs a command and returns the start of its output. */
const char *shell(const char *format, ...) PRINTFRR(1, 2);

bool prints(const char *command, const char *text);
/* Whether `function` succeeds in a process that then dies without a word. */
bool in_child(bool (*function)(void));

struct dp_end port_end(enum wire wire, uint16_t vlan);
struct dp_end mpls_end(uint32_t local, uint32_t remote, bool control_word);
struct dp_nexthop nexthop_on(enum wire wire);
void set_path(const struct dp_nexthop *nexthops, size_t count);
void connect_ends(uint16_t pw_type, struct dp_end a, struct dp_end b);
/* Installs a changed rig.spec. */
void apply_spec(void);

/* These return memory that lasts until the fourth call from now. */
struct frame *frame_of(const char *format, ...) PRINTFRR(1, 2);
/* NULL if nothing was sent there. */
struct frame *take(enum wire wire);

void inject(enum wire wire, const struct frame *frame);
/* From the host, through a packet socket. */
void send_on(int fd, ifindex_t ifindex, const struct frame *frame);
void assert_frame(const struct frame *frame, const char *expected);
void assert_crosses(enum wire from, const char *in, enum wire to,
		    const char *out);
/* Nothing comes out, and the counter with this key grows by one at `end`. */
void assert_dropped(enum wire from, const char *in, int end, const char *key);
void assert_silence(void);
/* Whether the host's stack gets the frame, and unchanged. */
bool reaches_host(enum wire wire, const char *in);
/*
 * Sends TCP into AC with its checksum and its segmentation left undone, and
 * expects whole frames, each behind so many octets of headers.
 */
void assert_tcp_is_finished(enum wire to, size_t headers);
void run_loop(long milliseconds);
/* Runs the event loop, and returns how many OAM packets came up. */
size_t collect_oam(void);

uint64_t drops(int end, const char *key);
uint64_t router_counter(const char *key);
/* The ones' complement sum (RFC 1071), which is 0xFFFF over intact data. */
uint16_t ones_sum(const uint8_t *data, size_t len, uint32_t start);

#endif
