// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A packet socket's ring copies only what the sender calls the header, and
 * lends the rest. A filter on the loopback device hands that packet to a wire.
 */
#include "tests/unit/datapath_split.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <linux/if_packet.h>
#include <linux/virtio_net.h>
#include <sys/mman.h>

#define SLOT_SIZE 65536
#define SLOTS 8

static int ring_fd;
static uint8_t *ring;

/* return bpf_redirect(skb->mark, BPF_F_INGRESS) */
static void redirect_by_mark(ifindex_t ifindex)
{
	const struct bpf_insn code[] = {
		{ BPF_LDX | BPF_MEM | BPF_W, 1, 1,
		  offsetof(struct __sk_buff, mark) },
		{ BPF_ALU64 | BPF_MOV, 2, .imm = BPF_F_INGRESS },
		{ BPF_JMP | BPF_CALL, .imm = BPF_FUNC_redirect },
		{ BPF_JMP | BPF_EXIT },
	};
	LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = ifindex,
		    .attach_point = BPF_TC_EGRESS);
	LIBBPF_OPTS(bpf_tc_opts, filter,
		    .prog_fd =
			    bpf_prog_load(BPF_PROG_TYPE_SCHED_CLS, "split",
					  "GPL", code, array_size(code), NULL));

	assert_int_equal(bpf_tc_hook_create(&hook), 0);
	assert_int_equal(bpf_tc_attach(&hook, &filter), 0);
}

#define SET_OPTION(level, name, value)                                     \
	assert_return_code(                                                \
		setsockopt(ring_fd, level, name, &(value), sizeof(value)), \
		errno)

static void ring_open(void)
{
	struct tpacket_req layout = { SLOT_SIZE, SLOTS, SLOT_SIZE, SLOTS };
	struct sockaddr_ll loopback = { AF_PACKET, 0,
					(int)if_nametoindex("lo") };
	int on = 1, version = TPACKET_V2;

	shell("ip link set lo up");
	redirect_by_mark(loopback.sll_ifindex);
	ring_fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	SET_OPTION(SOL_PACKET, PACKET_VERSION, version);
	SET_OPTION(SOL_PACKET, PACKET_VNET_HDR, on);
	SET_OPTION(SOL_PACKET, PACKET_TX_RING, layout);
	assert_return_code(
		bind(ring_fd, (struct sockaddr *)&loopback, sizeof(loopback)),
		errno);
	ring = mmap(NULL, (size_t)SLOTS * SLOT_SIZE, PROT_READ | PROT_WRITE,
		    MAP_SHARED, ring_fd, 0);
	assert_ptr_not_equal(ring, MAP_FAILED);
}

void inject_split(enum wire wire, const struct frame *frame, size_t first)
{
	static size_t turn;
	struct virtio_net_hdr offloads = { .hdr_len = MIN(first, frame->len) };
	struct tpacket2_hdr *slot;
	uint8_t *data;

	if (!ring)
		ring_open();
	slot = (struct tpacket2_hdr *)(ring + turn++ % SLOTS * SLOT_SIZE);
	data = (uint8_t *)slot + TPACKET_ALIGN(sizeof(*slot));
	assert_int_equal(slot->tp_status, TP_STATUS_AVAILABLE);
	memcpy(data, &offloads, sizeof(offloads));
	memcpy(data + sizeof(offloads), frame->data, frame->len);
	slot->tp_len = sizeof(offloads) + frame->len;
	slot->tp_status = TP_STATUS_SEND_REQUEST;
	SET_OPTION(SOL_SOCKET, SO_MARK, rig.links[wire].ifindex);
	assert_return_code(send(ring_fd, NULL, 0, MSG_DONTWAIT), errno);
}
