// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/compat.h"

#include "pwsigd/oam/commands.h"
#include "pwsigd/oam/report.h"
#include "pwsigd/xconnect/xconnect.h"

#include "lib/command.h"

#ifndef VTYSH_EXTRACT_PL
#include "pwsigd/oam/commands_clippy.c"
#endif

#define PING_COUNT 5
#define PING_INTERVAL_MS 200
#define TRACE_TRIES 3
#define TRACE_INTERVAL_MS 10
#define TIMEOUT_SECONDS 2

/* NULL after writing to `why`. */
static struct end *find_segment(const struct xconnect *xc, const char *name,
				char why[DETAIL_SIZE])
{
	struct end *found[2];
	size_t count = 0;

	for (size_t i = 0; i < array_size(xc->ends) && xc->ends[i]; i++) {
		struct end *end = xc->ends[i];

		if (name ? end_is_segment(end) &&
				    !strcmp(end->config.name, name)
			 : end_is_mpls(end))
			found[count++] = end;
	}
	if (count == 1)
		return found[0];
	if (count)
		snprintf(
			why, DETAIL_SIZE,
			"cross-connect %s has two segments: add `segment %s` or `segment %s`",
			xc->name, found[0]->config.name, found[1]->config.name);
	else if (name)
		snprintf(why, DETAIL_SIZE, "cross-connect %s has no segment %s",
			 xc->name, name);
	else
		snprintf(why, DETAIL_SIZE,
			 "cross-connect %s has no MPLS segment", xc->name);
	return NULL;
}

static int run(struct vty *vty, const struct probe_method *method,
	       const char *name, const char *segment,
	       const struct probe_options *options)
{
	struct xconnect *xc = xconnect_find(name);
	char why[DETAIL_SIZE];
	struct end *end;

	if (!xc) {
		snprintf(why, sizeof(why), "there is no cross-connect %s",
			 name);
		return report_refusal(vty, options->json, why);
	}
	xconnect_settle(xc);
	end = find_segment(xc, segment, why);
	if (!end)
		return report_refusal(vty, options->json, why);
	return probe_start(vty, method, end, options);
}

/* clang-format off */
DEFPY(probe_pseudowire, probe_pseudowire_cmd,
      "<ping|traceroute$trace> pseudowire XCONNECT$name [{segment SEGMENT$segment|hop (1-255)$hop|count (1-10000)$count|size (64-9216)$size|timeout (1-60)$timeout|interval (10-60000)$interval|reply-mode <udp$udp|in-band>}] [json$json]",
      "Send echo messages\n"
      "Trace route to destination\n"
      "Test a pseudowire with VCCV\n"
      "Name of the cross-connect\n"
      "The direction, on a switching PE\n"
      "Name of the segment\n"
      "Stop at this PE instead of the terminating one\n"
      "Number of segments to cross\n"
      "Requests to send; in a trace, tries per hop\n"
      "Number of requests\n"
      "Pad the requests\n"
      "Octets in the IP packet\n"
      "How long to wait for each reply\n"
      "Seconds\n"
      "The least time between requests\n"
      "Milliseconds\n"
      "How the replies come back\n"
      "As routed UDP packets\n"
      "On the pseudowire\n"
      JSON_STR)
/* clang-format on */
{
	struct probe_options options = {
		.hop = hop,
		.count = trace ? TRACE_TRIES : PING_COUNT,
		.size = size,
		.timeout_ms = 1000 * (timeout ? timeout : TIMEOUT_SECONDS),
		.interval_ms = trace ? TRACE_INTERVAL_MS : PING_INTERVAL_MS,
		.reply_mode = udp ? ECHO_REPLY_UDP : ECHO_REPLY_IN_BAND,
		.json = json,
	};

	if (count)
		options.count = count;
	if (interval)
		options.interval_ms = interval;
	return run(vty, trace ? &trace_method : &ping_method, name, segment,
		   &options);
}

void oam_commands_init(void)
{
	install_element(VIEW_NODE, &probe_pseudowire_cmd);
}
