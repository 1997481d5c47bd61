// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/l2tp/channel.h"

#include "pwsigd/pwsigd.h"

DEFINE_MTYPE_STATIC(PWSIGD, L2TP_MESSAGE, "L2TPv3 queued message");

#define HALF_SEQUENCE_SPACE 0x8000

struct queued {
	struct channel_queue_item item;
	uint16_t type;
	/* Of an early message. */
	uint16_t ns;
	struct blob octets;
};

DECLARE_DLIST(channel_queue, struct queued, item);

static struct queued *queued_new(uint16_t type, struct span octets)
{
	struct queued *message = XCALLOC(MTYPE_L2TP_MESSAGE, sizeof(*message));

	message->type = type;
	blob_set(&message->octets, octets);
	return message;
}

static void discard(struct channel_queue_head *queue, struct queued *message)
{
	channel_queue_del(queue, message);
	blob_clear(&message->octets);
	XFREE(MTYPE_L2TP_MESSAGE, message);
}

static void truncate_queue(struct channel_queue_head *queue, size_t keep)
{
	struct queued *message;

	frr_each_safe(channel_queue, queue, message) {
		if (keep)
			keep--;
		else
			discard(queue, message);
	}
}

void channel_init(struct channel *channel)
{
	channel_queue_init(&channel->outgoing);
	channel_queue_init(&channel->early);
	channel->congestion_window = 1;
	channel_set_peer_window(channel, L2TP_DEFAULT_WINDOW);
}

void channel_finish(struct channel *channel)
{
	truncate_queue(&channel->outgoing, 0);
	truncate_queue(&channel->early, 0);
	channel_queue_fini(&channel->outgoing);
	channel_queue_fini(&channel->early);
}

void channel_set_peer_window(struct channel *channel, uint16_t window)
{
	channel->peer_window = MIN(window, HALF_SEQUENCE_SPACE - 1);
	channel->threshold = channel->peer_window;
	channel->congestion_window =
		MIN(channel->congestion_window, channel->peer_window);
}

void channel_queue(struct channel *channel, uint16_t type, struct span body)
{
	channel_queue_add_tail(&channel->outgoing, queued_new(type, body));
}

size_t channel_backlog(const struct channel *channel)
{
	return channel_queue_count(&channel->outgoing);
}

void channel_drop_unsent(struct channel *channel)
{
	truncate_queue(&channel->outgoing, channel->sent);
}

void channel_abandon(struct channel *channel)
{
	channel_acknowledge(channel, channel->unacknowledged + channel->sent);
	channel_drop_unsent(channel);
}

static void widen_window(struct channel *channel)
{
	if (channel->congestion_window >= channel->peer_window)
		return;
	if (channel->congestion_window < channel->threshold ||
	    ++channel->growth >= channel->congestion_window) {
		channel->congestion_window++;
		channel->growth = 0;
	}
}

bool channel_acknowledge(struct channel *channel, uint16_t nr)
{
	uint16_t count = nr - channel->unacknowledged;

	/* An old number comes from a message that was overtaken. */
	if (count > channel->sent)
		return count >= HALF_SEQUENCE_SPACE;
	if (!count)
		return true;

	channel->unacknowledged = nr;
	channel->sent -= count;
	channel->in_flight -= MIN(channel->in_flight, count);
	channel->timeouts = 0;
	channel->deadline_ms = 0;
	while (count--) {
		discard(&channel->outgoing,
			channel_queue_first(&channel->outgoing));
		widen_window(channel);
	}
	return true;
}

static enum channel_arrival keep_early(struct channel *channel, uint16_t ns,
				       struct span octets)
{
	uint16_t ahead = ns - channel->expected;
	struct queued *message, *before = NULL;

	frr_each(channel_queue, &channel->early, message) {
		if (message->ns == ns)
			return CHANNEL_DUPLICATE;
		if ((uint16_t)(message->ns - channel->expected) > ahead)
			break;
		before = message;
	}
	message = queued_new(0, octets);
	message->ns = ns;
	channel_queue_add_after(&channel->early, before, message);
	return CHANNEL_EARLY;
}

enum channel_arrival channel_receive(struct channel *channel,
				     const struct l2tp_header *header,
				     struct span octets)
{
	uint16_t ahead = header->ns - channel->expected;

	if (header->type == L2TP_ACK || header->type == L2TP_ZLB)
		return CHANNEL_ONLY_ACK;
	channel->ack_due = true;
	if (ahead >= HALF_SEQUENCE_SPACE)
		return CHANNEL_DUPLICATE;
	if (ahead >= channel->receive_window)
		return CHANNEL_BEYOND_WINDOW;
	if (ahead)
		return keep_early(channel, header->ns, octets);
	channel->expected++;
	return CHANNEL_IN_ORDER;
}

bool channel_take_early(struct channel *channel, struct blob *octets)
{
	struct queued *message = channel_queue_first(&channel->early);

	if (!message || message->ns != channel->expected)
		return false;
	*octets = message->octets;
	message->octets = (struct blob){};
	discard(&channel->early, message);
	channel->expected++;
	channel->ack_due = true;
	return true;
}

static void transmit(struct channel *channel, uint16_t type, uint16_t offset,
		     struct span body)
{
	struct l2tp_header header = {
		.type = type,
		.ns = channel->unacknowledged + offset,
		.nr = channel->expected,
	};

	channel->ack_due = false;
	channel->transmit(channel, header, body);
}

static void fill_window(struct channel *channel, uint16_t window)
{
	struct queued *message;
	uint16_t offset = 0;

	frr_each(channel_queue, &channel->outgoing, message) {
		if (channel->in_flight >= window)
			break;
		if (offset++ < channel->in_flight)
			continue;
		if (channel->in_flight < channel->sent)
			channel->retransmissions++;
		else
			channel->sent++;
		transmit(channel, message->type, channel->in_flight++,
			 SPAN_OF(message->octets));
	}
}

/* Starts again from the oldest message, slowly. */
static void time_out(struct channel *channel)
{
	channel->timeouts++;
	channel->threshold = MAX(channel->congestion_window / 2, 1);
	channel->congestion_window = 1;
	channel->growth = 0;
	channel->in_flight = 0;
	channel->deadline_ms = 0;
}

static int64_t timeout_ms(const struct channel *channel)
{
	int64_t timeout = CHANNEL_FIRST_TIMEOUT_MS;

	for (unsigned int i = 0; i < channel->timeouts; i++)
		timeout = MIN(2 * timeout, CHANNEL_LONGEST_TIMEOUT_MS);
	return timeout;
}

bool channel_run(struct channel *channel, int64_t now_ms)
{
	if (channel->deadline_ms && now_ms >= channel->deadline_ms) {
		if (channel->timeouts >= channel->retransmit_limit)
			return false;
		time_out(channel);
	}
	fill_window(channel, channel->congestion_window);
	if (channel->sent && !channel->deadline_ms)
		channel->deadline_ms = now_ms + timeout_ms(channel);
	if (channel->ack_due)
		transmit(channel, L2TP_ACK, channel->sent, SPAN(NULL, 0));
	return true;
}

void channel_push(struct channel *channel)
{
	channel->in_flight = 0;
	fill_window(channel, HALF_SEQUENCE_SPACE - 1);
}
