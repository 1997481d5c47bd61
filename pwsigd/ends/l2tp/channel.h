// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reliable delivery of control messages (RFC 3931 section 4.2 and appendix A).
 * It has no socket and no clock: the owner passes messages and the time in.
 */
#ifndef PWSIGD_ENDS_L2TP_CHANNEL_H
#define PWSIGD_ENDS_L2TP_CHANNEL_H

#include "pwsigd/wire/l2tp.h"

#include "lib/typesafe.h"

#define CHANNEL_FIRST_TIMEOUT_MS 1000
#define CHANNEL_LONGEST_TIMEOUT_MS 8000

PREDECL_DLIST(channel_queue);

struct channel {
	/* The header lacks only the connection ID. */
	void (*transmit)(struct channel *channel, struct l2tp_header header,
			 struct span body);
	uint16_t receive_window;
	uint16_t retransmit_limit;

	/* Oldest first. The first has the number `unacknowledged`. */
	struct channel_queue_head outgoing;
	uint16_t unacknowledged;
	/* How many were ever sent, and how many since the last timeout. */
	uint16_t sent, in_flight;
	uint16_t peer_window, congestion_window, threshold, growth;
	unsigned int timeouts;
	/* When to retransmit; 0 while nothing awaits acknowledgement. */
	int64_t deadline_ms;
	uint64_t retransmissions;

	/* Messages that wait for an earlier one, in order. */
	struct channel_queue_head early;
	uint16_t expected;
	bool ack_due;
};

enum channel_arrival {
	/* Process it, and then whatever channel_take_early() gives. */
	CHANNEL_IN_ORDER,
	CHANNEL_ONLY_ACK,
	CHANNEL_DUPLICATE,
	CHANNEL_EARLY,
	CHANNEL_BEYOND_WINDOW,
};

/* The first three members are the caller's to set. */
void channel_init(struct channel *channel);
void channel_finish(struct channel *channel);
void channel_set_peer_window(struct channel *channel, uint16_t window);

/* It goes out in channel_run(). */
void channel_queue(struct channel *channel, uint16_t type, struct span body);
/* Messages that are not yet acknowledged, sent or not. */
size_t channel_backlog(const struct channel *channel);
/* Forgets the messages that the peer cannot have seen. */
void channel_drop_unsent(struct channel *channel);
/* Forgets all outgoing messages; the peer is only acknowledged from now on. */
void channel_abandon(struct channel *channel);

/* False if `nr` acknowledges what was never sent. Call it for each message. */
bool channel_acknowledge(struct channel *channel, uint16_t nr);
/* `octets` is what channel_take_early() returns if the message is early. */
enum channel_arrival channel_receive(struct channel *channel,
				     const struct l2tp_header *header,
				     struct span octets);
/* The caller clears `octets`. */
bool channel_take_early(struct channel *channel, struct blob *octets);

/*
 * Sends what is due. Call it after the calls above and at deadline_ms. False
 * once the peer has failed to acknowledge retransmit_limit retransmissions.
 */
bool channel_run(struct channel *channel, int64_t now_ms);
/* Sends the whole queue now, whatever the windows and timers say. */
void channel_push(struct channel *channel);

#endif
