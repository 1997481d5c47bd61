// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ple/psn.h"

#include "pwsigd/datapath/lease.h"

#include <linux/if_packet.h>
#include <stdatomic.h>
#include <sys/mman.h>

/* What the data path leaves in front of the control word. */
#define RECEIVED_HEADER_SIZE (ETH_HLEN + 4)

/* The ring holds what arrives while this thread is not running. */
#define RING_TIME (2 * SECOND)
#define RING_OCTETS_MAX (48 * MEBIBYTE)
#define BLOCK_SIZE ((size_t)65536)
/* The kernel's own header and alignment come before each packet. */
#define FRAME_OVERHEAD 96

#define SEND_BATCH 64
#define SEND_BATCHES_MAX 8
#define RECEIVE_MAX 2048

static size_t frames_per_block(const struct psn *psn)
{
	return BLOCK_SIZE / psn->frame_size;
}

static size_t ring_size(const struct psn *psn)
{
	return psn->frame_count / frames_per_block(psn) * BLOCK_SIZE;
}

static int map_ring(struct psn *psn, const struct line *line)
{
	size_t packet =
		RECEIVED_HEADER_SIZE + PLE_HEADER_SIZE + line->payload_size;
	size_t packets = line_packets(line, RING_TIME, SIZE_MAX), blocks;
	int version = TPACKET_V2;
	struct tpacket_req request;
	void *ring;

	psn->frame_size = TPACKET_ALIGN(FRAME_OVERHEAD + packet);
	blocks = packets / frames_per_block(psn) + 4;
	blocks = MIN(blocks, RING_OCTETS_MAX / BLOCK_SIZE);
	psn->frame_count = blocks * frames_per_block(psn);
	request = (struct tpacket_req){ BLOCK_SIZE, blocks, psn->frame_size,
					psn->frame_count };
	if (setsockopt(psn->fd, SOL_PACKET, PACKET_VERSION, &version,
		       sizeof(version)) ||
	    setsockopt(psn->fd, SOL_PACKET, PACKET_RX_RING, &request,
		       sizeof(request)))
		return errno;
	ring = mmap(NULL, ring_size(psn), PROT_READ | PROT_WRITE, MAP_SHARED,
		    psn->fd, 0);
	if (ring == MAP_FAILED)
		return errno;
	psn->ring = ring;
	return 0;
}

int psn_open(struct psn *psn, int fd, const struct line *line)
{
	int error;

	*psn = (struct psn){ .fd = fd };
	error = map_ring(psn, line);
	if (error)
		psn_close(psn);
	return error;
}

void psn_close(struct psn *psn)
{
	if (psn->ring)
		munmap(psn->ring, ring_size(psn));
	if (psn->fd >= 0)
		close(psn->fd);
	*psn = (struct psn){ .fd = -1 };
}

static struct tpacket2_hdr *next_frame(const struct psn *psn)
{
	size_t block = psn->next_frame / frames_per_block(psn);
	size_t frame = psn->next_frame % frames_per_block(psn);

	return (void *)(psn->ring + block * BLOCK_SIZE +
			frame * psn->frame_size);
}

/* Empty, and so malformed, if the frame was too long or too short. */
static struct span packet_in(const struct tpacket2_hdr *frame)
{
	if (frame->tp_snaplen != frame->tp_len ||
	    frame->tp_len < RECEIVED_HEADER_SIZE)
		return SPAN(NULL, 0);
	return SPAN((const uint8_t *)frame + frame->tp_mac +
			    RECEIVED_HEADER_SIZE,
		    frame->tp_len - RECEIVED_HEADER_SIZE);
}

bool psn_receive(struct psn *psn, struct receiver *receiver, uint64_t now)
{
	for (size_t i = 0; i < RECEIVE_MAX; i++) {
		struct tpacket2_hdr *frame = next_frame(psn);
		_Atomic uint32_t *status = (void *)&frame->tp_status;

		if (!(atomic_load_explicit(status, memory_order_acquire) &
		      TP_STATUS_USER))
			return false;
		receiver_take(receiver, packet_in(frame), now);
		atomic_store_explicit(status, TP_STATUS_KERNEL,
				      memory_order_release);
		if (++psn->next_frame == psn->frame_count)
			psn->next_frame = 0;
	}
	return true;
}

/* Returns how many packets are done with, whether they left or not. */
static size_t send_batch(int fd, const struct stream_header *header,
			 struct sender *sender,
			 const struct ple_packet *packets, size_t count)
{
	uint8_t heads[SEND_BATCH][sizeof(header->data) + PLE_HEADER_SIZE];
	struct iovec parts[SEND_BATCH][2];
	struct mmsghdr messages[SEND_BATCH];
	struct sockaddr_ll link = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(ETH_P_MPLS_UC),
		.sll_ifindex = header->ifindex,
	};
	int sent;

	for (size_t i = 0; i < count; i++) {
		memcpy(heads[i], header->data, sizeof(header->data));
		ple_header_encode(&packets[i], heads[i] + header->len);
		parts[i][0] = (struct iovec){ heads[i],
					      header->len + PLE_HEADER_SIZE };
		parts[i][1] = (struct iovec){ (void *)packets[i].payload,
					      sender->line->payload_size };
		messages[i].msg_hdr = (struct msghdr){
			.msg_name = &link,
			.msg_namelen = sizeof(link),
			.msg_iov = parts[i],
			.msg_iovlen = 2,
		};
	}
	/* This thread goes on while the event loop hangs. */
	if (!lease_holds(header->lease) || !lease_holds(LEASE_LOCAL_LABELS)) {
		sender->counters->send_errors += count;
		return count;
	}
	sent = sendmmsg(fd, messages, count, MSG_DONTWAIT);
	if (sent >= 0)
		return sent;
	if (errno == EAGAIN || errno == EINTR)
		return 0;
	/* The link dropped it. That is loss, and the line does not wait. */
	sender->counters->send_errors++;
	return 1;
}

bool psn_send(struct psn *psn, const struct stream_header *header,
	      struct sender *sender, uint64_t now)
{
	struct ple_packet packets[SEND_BATCH];

	for (size_t i = 0; i < SEND_BATCHES_MAX; i++) {
		size_t count = sender_due(sender, now, packets, SEND_BATCH);

		if (count)
			count = send_batch(psn->fd, header, sender, packets,
					   count);
		if (!count)
			return false;
		sender_sent(sender, packets, count);
	}
	return true;
}
