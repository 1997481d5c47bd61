// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/compat.h"

#include "pwsigd/oam/commands.h"
#include "pwsigd/oam/report.h"

#include "lib/command.h"

#ifndef VTYSH_EXTRACT_PL
#include "pwsigd/oam/commands_clippy.c"
#endif

static void interrupted(void *probe)
{
	probe_finish(probe, NULL);
}

static int run(struct vty *vty, const struct probe_method *method,
	       const char *name, const char *segment,
	       const struct probe_options *options)
{
	char why[PROBE_REFUSAL_SIZE];
	struct probe *probe = probe_new(method, name, segment, options, why);

	if (!probe)
		return report_refusal(vty, options->json, why);
	probe->out = stream_out_open(vty, interrupted, probe);
	if (!probe->out) {
		probe_cancel(probe);
		return CMD_WARNING_CONFIG_FAILED;
	}
	method->start(probe);
	return CMD_SUCCESS;
}

/* clang-format off */
DEFPY(probe_pseudowire, probe_pseudowire_cmd,
      "<ping|traceroute$trace> pseudowire XCONNECT$name [{segment SEGMENT$segment|hop (1-255)$hop|count (1-10000)$count|size (64-9216)$size|full-size$full_size|timeout (1-60)$timeout|interval (10-60000)$interval|reply-mode <udp$udp|in-band>|signalled-path$signalled_path}] [json$json]",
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
      "Make the requests as large as the customer's largest frame\n"
      "How long to wait for each reply\n"
      "Seconds\n"
      "The least time between requests\n"
      "Milliseconds\n"
      "How the replies come back\n"
      "As routed UDP packets\n"
      "On the pseudowire\n"
      "Verify the FECs of the signalled path, not those in the replies\n"
      JSON_STR)
/* clang-format on */
{
	struct probe_options options = {
		.hop = hop,
		.count = count,
		.size = size,
		.full_size = full_size,
		.timeout_ms = 1000 * timeout,
		.interval_ms = interval,
		.reply_mode = udp ? ECHO_REPLY_UDP : ECHO_REPLY_IN_BAND,
		.signalled_path = signalled_path,
		.json = json,
	};

	return run(vty, trace ? &trace_method : &ping_method, name, segment,
		   &options);
}

void oam_commands_init(void)
{
	install_element(VIEW_NODE, &probe_pseudowire_cmd);
}
