// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * PLE's parser, with the receiver and the jitter buffer behind it. The first
 * step of the script chooses the line. The others start with a letter:
 *
 *   T ms:16           time passes
 *   N count:8 skip:16 the stream goes on, after skipping some packets
 *   R octets:16       the reader reads
 *   O                 another reader comes
 *   J ms:8            the jitter buffer gets another depth
 *   X octets          a packet as it is
 *   any other header  a packet with a payload of the right size
 */
#include "tests/fuzz/fuzz.h"

#include "pwsigd/ends/ple/receiver.h"

#define PAYLOAD_SIZE 64
#define REPLACEMENT 0xAA

static struct bench {
	struct line line;
	struct ple_counters counters;
	struct receiver receiver;
	struct ple_packet last;
	uint64_t now, packets;
	uint64_t octets_read;
	uint8_t current;
} bench;

static void start(struct reader *choice)
{
	struct ple_config config = {
		.payload_size = PAYLOAD_SIZE,
		.replacement = REPLACEMENT,
	};

	config.bit_rate = 8 << read_u8(choice) % 12;
	config.jitter_buffer = read_u8(choice);
	config.plos_time = read_u8(choice);
	bench = (struct bench){ .now = SECOND };
	require(line_from_config(&config, &bench.line));
	receiver_init(&bench.receiver, &bench.line, &bench.counters, bench.now);
	backlog_reset(&bench.receiver.backlog, true);
}

static void take(struct span packet)
{
	receiver_take(&bench.receiver, packet, bench.now);
	bench.packets++;
}

/* Each payload is one octet over and over, which the reader can check. */
static void take_with_payload(struct span header)
{
	uint8_t packet[PLE_HEADER_SIZE + PAYLOAD_SIZE];

	memset(packet, (int)(bench.packets % REPLACEMENT), sizeof(packet));
	write_span(&WRITER(packet),
		   SPAN(header.data, MIN(header.len, (size_t)PLE_HEADER_SIZE)));
	ple_packet_decode(SPAN(packet, sizeof(packet)), PAYLOAD_SIZE,
			  &bench.last);
	bench.last.payload = NULL;
	take(SPAN(packet, sizeof(packet)));
}

static void continue_stream(struct reader *step)
{
	double ticks = line_packet_time(&bench.line) *
		       line_clock_khz(&bench.line) / MILLISECOND;
	uint8_t count = read_u8(step), header[PLE_HEADER_SIZE];

	for (uint32_t ahead = read_u16(step) + 1; count--; ahead = 1) {
		bench.last.sequence += ahead;
		bench.last.timestamp += (uint64_t)(ticks * ahead);
		ple_header_encode(&bench.last, header);
		take_with_payload(SPAN(header, sizeof(header)));
	}
}

/* Whatever is lost, the stream consists of whole payloads. */
static void read_stream(size_t wanted)
{
	struct backlog *backlog = &bench.receiver.backlog;
	struct span next;

	while (wanted && (next = backlog_peek(backlog)).len) {
		size_t len = MIN(wanted, next.len);

		for (size_t i = 0; i < len; i++) {
			if (bench.octets_read++ % PAYLOAD_SIZE == 0)
				bench.current = next.data[i];
			require(next.data[i] == bench.current);
		}
		backlog_consume(backlog, len);
		wanted -= len;
	}
}

static void perform(struct reader *step)
{
	switch (read_u8(step)) {
	case 'T':
		bench.now += read_u16(step) * MILLISECOND;
		receiver_advance(&bench.receiver, bench.now);
		break;
	case 'N':
		continue_stream(step);
		break;
	case 'R':
		read_stream(read_u16(step) % 4096);
		break;
	case 'O':
		backlog_reset(&bench.receiver.backlog, true);
		bench.octets_read = 0;
		break;
	case 'J':
		bench.line.jitter_depth = (1 + read_u8(step)) * MILLISECOND;
		jitter_resize(&bench.receiver.jitter, bench.now);
		break;
	case 'X':
		take(rest_of(step));
		break;
	default:
		take_with_payload(rest_of(step));
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct jitter *jitter = &bench.receiver.jitter;
	struct reader script = READER(SPAN(data, size)), step;

	if (!next_step(&script, &step))
		return 0;
	start(&step);
	while (next_step(&script, &step)) {
		perform(&step);
		require(jitter->stored <= jitter->tail - jitter->head);
		require(jitter->tail - jitter->head <= jitter->size);
	}
	require(bench.counters.received + bench.counters.malformed ==
		bench.packets);
	receiver_free(&bench.receiver);
	return 0;
}
