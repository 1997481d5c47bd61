// SPDX-License-Identifier: GPL-2.0-or-later
/* The side that faces the packet network: a packet socket, used in batches. */
#ifndef PWSIGD_ENDS_PLE_PSN_H
#define PWSIGD_ENDS_PLE_PSN_H

#include "pwsigd/datapath/packet.h"
#include "pwsigd/ends/ple/receiver.h"
#include "pwsigd/ends/ple/sender.h"

struct psn {
	/* -1 while it is closed. */
	int fd;
	/* Shared with the kernel, which fills it without a system call. */
	uint8_t *ring;
	size_t frame_size, frame_count, next_frame;
};

/* Takes `fd` over. Returns 0 or an errno. Both calls sleep in the kernel. */
int psn_open(struct psn *psn, int fd, const struct line *line);
void psn_close(struct psn *psn);

/* Both do a bounded amount of work, and return true if more is waiting. */
bool psn_receive(struct psn *psn, struct receiver *receiver, uint64_t now);
bool psn_send(struct psn *psn, const struct stream_header *header,
	      struct sender *sender, uint64_t now);

#endif
