// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings of one emulated line. Times are monotonic nanoseconds. */
#ifndef PWSIGD_ENDS_PLE_LINE_H
#define PWSIGD_ENDS_PLE_LINE_H

#include "pwsigd/xconnect/config.h"

#include "lib/memory.h"

#define MILLISECOND 1000000ULL
#define SECOND 1000000000ULL
#define MEBIBYTE ((size_t)1 << 20)

DECLARE_MTYPE(PLE_BUFFER);

struct line {
	/* In kbit/s. */
	uint32_t rate;
	uint16_t payload_size;
	uint8_t replacement;
	uint64_t jitter_depth;
	uint64_t plos_time;
	uint8_t degrade_percent, degrade_seconds;
	/* 0 if only the percentage counts. */
	uint32_t degrade_packets;
	uint8_t unavailable_enter, unavailable_leave;
	/* An SSRC of 0 stands for a random one. Expecting 0 accepts any. */
	uint8_t payload_type, expected_payload_type;
	uint32_t ssrc, expected_ssrc;
};

/* Fills in the defaults. False if the configuration gives no rate. */
bool line_from_config(const struct ple_config *config, struct line *line);

/* How long the line takes to fill one packet. */
double line_packet_time(const struct line *line);
/* The packets of a span of time, but no more than fit `octets`. */
size_t line_packets(const struct line *line, uint64_t time, size_t octets);
/* The time between two batches. */
uint64_t line_tick(const struct line *line);
/* Of the RTP timestamp. */
uint32_t line_clock_khz(const struct line *line);

#endif
