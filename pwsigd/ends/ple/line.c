// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ple/line.h"

#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/rules/ple.h"

DEFINE_MTYPE(PWSIGD, PLE_BUFFER, "PLE buffer");

/* Half of it outlasts the waits that a busy machine's scheduler imposes. */
#define DEFAULT_JITTER_MS 200
/* RFC 9801 sections 7.2.2 and 7.3 */
#define DEFAULT_PLOS_MS 1
#define DEFAULT_DEGRADE_PERCENT 15
#define DEFAULT_DEGRADE_SECONDS 7
#define DEFAULT_UNAVAILABLE_SECONDS 10
/* The first of RTP's dynamic range. */
#define DEFAULT_PAYLOAD_TYPE 96

#define TICK_MIN MILLISECOND
#define TICK_MAX (50 * MILLISECOND)

bool line_from_config(const struct ple_config *config, struct line *line)
{
	struct ple_terms terms;

	if (!ple_terms_of(config, &terms))
		return false;
	*line = (struct line){
		.rate = terms.line_rate,
		.payload_size = terms.payload_size,
		.replacement = config->replacement,
		.jitter_depth = MILLISECOND *
				(config->jitter_buffer ?: DEFAULT_JITTER_MS),
		.plos_time =
			MILLISECOND * (config->plos_time ?: DEFAULT_PLOS_MS),
		.degrade_percent =
			config->degrade_percent ?: DEFAULT_DEGRADE_PERCENT,
		.degrade_seconds =
			config->degrade_intervals ?: DEFAULT_DEGRADE_SECONDS,
		.degrade_packets = config->degrade_packets,
		.unavailable_enter = config->unavailable_enter
					     ?: DEFAULT_UNAVAILABLE_SECONDS,
		.unavailable_leave = config->unavailable_leave
					     ?: DEFAULT_UNAVAILABLE_SECONDS,
		.payload_type = config->payload_type ?: DEFAULT_PAYLOAD_TYPE,
		.expected_payload_type = config->expected_payload_type,
		.ssrc = config->ssrc,
		.expected_ssrc = config->expected_ssrc,
	};
	return true;
}

double line_packet_time(const struct line *line)
{
	return 8.0 * line->payload_size * MILLISECOND / line->rate;
}

size_t line_packets(const struct line *line, uint64_t time, size_t octets)
{
	size_t packets = (size_t)((double)time / line_packet_time(line));

	return MIN(packets, octets / line->payload_size);
}

uint64_t line_tick(const struct line *line)
{
	uint64_t tick = (uint64_t)line_packet_time(line);

	tick = MAX(tick, TICK_MIN);
	return MIN(tick, TICK_MAX);
}

/* RFC 9801 section 5.2.2: twice as fast above 200 Gbit/s. */
uint32_t line_clock_khz(const struct line *line)
{
	return line->rate > 200000000 ? 250000 : 125000;
}
