// SPDX-License-Identifier: GPL-2.0-or-later
/* Reliable delivery, between two channels on a simulated network. */
#include "pwsigd/ends/l2tp/channel.h"

#include <setjmp.h>
#include <cmocka.h>

#define IN_TRANSIT_MAX 4096
#define TICK_MS 50

struct packet {
	struct l2tp_header header;
	uint32_t serial;
	int64_t due_ms;
};

struct station {
	struct channel channel;
	struct station *peer;
	struct packet inbound[IN_TRANSIT_MAX];
	size_t inbound_len;
	uint32_t queued, delivered, transmitted;
	struct l2tp_header last;
};

static struct station a, b;
static unsigned short seed[3] = { 3931, 4, 2 };
static unsigned int loss_percent, copy_percent, delay_ms;
static int64_t now_ms;

static uint32_t below(uint32_t limit)
{
	return nrand48(seed) % limit;
}

static void transmit(struct channel *channel, struct l2tp_header header,
		     struct span body)
{
	struct station *self = container_of(channel, struct station, channel);
	struct station *peer = self->peer;
	uint16_t outstanding = header.ns - channel->unacknowledged;

	self->transmitted++;
	self->last = header;
	if (header.type != L2TP_ACK)
		assert_true(outstanding < peer->channel.receive_window);
	if (below(100) < loss_percent)
		return;
	do {
		assert_true(peer->inbound_len < IN_TRANSIT_MAX);
		peer->inbound[peer->inbound_len++] =
			(struct packet){ header, read_u32(&READER(body)),
					 now_ms + below(delay_ms + 1) };
	} while (below(100) < copy_percent);
}

static void join(uint16_t window_a, uint16_t window_b)
{
	a = (struct station){ { transmit, window_a, 10 }, &b };
	b = (struct station){ { transmit, window_b, 10 }, &a };
	channel_init(&a.channel);
	channel_init(&b.channel);
	channel_set_peer_window(&a.channel, window_b);
	channel_set_peer_window(&b.channel, window_a);
	now_ms = 1;
	loss_percent = copy_percent = delay_ms = 0;
}

static int part(void **state)
{
	channel_finish(&a.channel);
	channel_finish(&b.channel);
	return 0;
}

static void say(struct station *self, unsigned int count)
{
	while (count--) {
		uint32_t serial = htonl(self->queued++);

		channel_queue(&self->channel, L2TP_SLI, SPAN(&serial, 4));
	}
}

static void receive(struct station *self, const struct packet *packet)
{
	uint32_t serial = htonl(packet->serial);
	struct blob early;

	assert_true(channel_acknowledge(&self->channel, packet->header.nr));
	if (channel_receive(&self->channel, &packet->header,
			    SPAN(&serial, 4)) != CHANNEL_IN_ORDER)
		return;
	assert_int_equal(packet->serial, self->delivered++);
	while (channel_take_early(&self->channel, &early)) {
		assert_int_equal(read_u32(&READER(early)), self->delivered++);
		blob_clear(&early);
	}
}

static bool step(struct station *self)
{
	size_t kept = 0;

	for (size_t i = 0; i < self->inbound_len; i++) {
		if (self->inbound[i].due_ms <= now_ms)
			receive(self, &self->inbound[i]);
		else
			self->inbound[kept++] = self->inbound[i];
	}
	self->inbound_len = kept;
	return channel_run(&self->channel, now_ms);
}

static void tick(void)
{
	assert_true(step(&a));
	assert_true(step(&b));
	now_ms += TICK_MS;
}

static void run_until_delivered(void)
{
	while (channel_backlog(&a.channel) || channel_backlog(&b.channel))
		tick();
	assert_int_equal(b.delivered, a.queued);
	assert_int_equal(a.delivered, b.queued);
}

static void all_arrives_once_and_in_order(void **state)
{
	for (int round = 0; round < 200; round++) {
		if (round)
			part(state);
		join(1 + below(64), 1 + below(64));
		a.channel.retransmit_limit = b.channel.retransmit_limit = 100;
		loss_percent = below(50);
		copy_percent = below(20);
		delay_ms = below(2500);
		for (int i = 0; i < 50; i++) {
			say(below(2) ? &a : &b, below(8));
			tick();
		}
		run_until_delivered();
	}
}

static void sequence_numbers_wrap(void **state)
{
	join(64, 64);
	delay_ms = 200;
	say(&a, 70000);
	run_until_delivered();
	assert_int_equal(a.channel.retransmissions, 0);
}

static void backs_off_and_gives_up(void **state)
{
	static const int seconds[] = { 0, 1, 3, 7, 15, 23, 31, 39, 47, 55, 63 };

	join(4, 4);
	loss_percent = 100;
	say(&a, 3);
	for (size_t i = 0; i < array_size(seconds); i++) {
		assert_true(!i || channel_run(&a.channel, 1000 * seconds[i]));
		assert_int_equal(a.transmitted, i);
		assert_true(channel_run(&a.channel, 1000 * seconds[i] + 1));
		assert_int_equal(a.transmitted, i + 1);
		assert_int_equal(a.last.ns, 0);
	}
	assert_false(channel_run(&a.channel, 71001));
}

static void starts_slowly_up_to_the_window(void **state)
{
	static const uint32_t bursts[] = { 1, 2, 4, 8, 10, 10 };

	join(4, 10);
	say(&a, 100);
	for (size_t i = 0; i < array_size(bursts); i++) {
		a.transmitted = 0;
		tick();
		assert_int_equal(a.transmitted, bursts[i]);
	}
}

static void retransmits_with_the_current_nr(void **state)
{
	join(4, 4);
	loss_percent = 100;
	say(&a, 1);
	tick();
	receive(&a, &(struct packet){ { .type = L2TP_HELLO } });
	assert_true(channel_run(&a.channel, a.channel.deadline_ms));
	assert_int_equal(a.last.type, L2TP_SLI);
	assert_int_equal(a.last.ns, 0);
	assert_int_equal(a.last.nr, 1);
}

static void numbers_out_of_range_change_nothing(void **state)
{
	struct l2tp_header header = { .type = L2TP_HELLO, .ns = 4 };

	join(4, 4);
	say(&a, 2);
	assert_true(step(&a));
	assert_false(channel_acknowledge(&a.channel, 2));
	assert_int_equal(channel_backlog(&a.channel), 2);
	assert_int_equal(channel_receive(&a.channel, &header, SPAN(NULL, 0)),
			 CHANNEL_BEYOND_WINDOW);
	header.ns = 0x8000;
	assert_int_equal(channel_receive(&a.channel, &header, SPAN(NULL, 0)),
			 CHANNEL_DUPLICATE);
	assert_true(step(&a));
	assert_int_equal(a.last.type, L2TP_ACK);
	assert_int_equal(a.last.ns, 1);
	assert_int_equal(a.last.nr, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(all_arrives_once_and_in_order, part),
		cmocka_unit_test_teardown(sequence_numbers_wrap, part),
		cmocka_unit_test_teardown(backs_off_and_gives_up, part),
		cmocka_unit_test_teardown(starts_slowly_up_to_the_window, part),
		cmocka_unit_test_teardown(retransmits_with_the_current_nr,
					  part),
		cmocka_unit_test_teardown(numbers_out_of_range_change_nothing,
					  part),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
