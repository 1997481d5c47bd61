// SPDX-License-Identifier: GPL-2.0-or-later
/* Path trace (RFC 6073 sections 9.6.2.4 and 9.6.2.5). */
#include "pwsigd/oam/report.h"

struct trace {
	struct probe probe;
	/* The PE at the near end of the segment that is being tried. */
	struct ipaddr previous;
	unsigned int tries;
	bool arrived, broken;
};

static struct trace *trace_of(struct probe *probe)
{
	return container_of(probe, struct trace, probe);
}

static void start(struct probe *probe)
{
	report_begin(probe, "TRACEROUTE", "hops");
	trace_of(probe)->previous = probe->source;
	probe_send(probe, false);
}

static void print(struct probe *probe, const struct outcome *outcome)
{
	const struct echo *reply = outcome->reply;
	char fec[PW_FEC_TEXT_SIZE];
	struct json_object *json;

	if (probe->json) {
		json = report_outcome(probe, "hops", outcome);
		json_object_int_add(json, "hop", probe->hop);
		report_target(json, &probe->target);
	} else if (!reply) {
		stream_out_printf(probe->out, "%2u  %-15s  %s  no reply\n",
				  probe->hop, "*",
				  target_fec_text(&probe->target, fec));
	} else {
		stream_out_printf(
			probe->out, "%2u  %-15pIA  %s  code=%u (%s)  %.3f ms\n",
			probe->hop, &outcome->from,
			target_fec_text(&probe->target, fec), reply->code,
			echo_code_text(reply->code), outcome->ms);
	}
}

/* Nothing may be sent beyond a PE that is silent or reports an error. */
static void next(struct probe *probe, const struct outcome *outcome)
{
	unsigned int last = probe->options.hop ? probe->options.hop : UINT8_MAX;
	const struct echo *reply = outcome->reply;
	struct trace *trace = trace_of(probe);
	bool switched = reply && echo_is_switched(reply);

	if (!reply && ++trace->tries < probe->options.count) {
		probe_send(probe, true);
		return;
	}
	print(probe, outcome);
	trace->arrived = (reply && reply->code == ECHO_EGRESS) ||
			 (switched && probe->hop == probe->options.hop);
	trace->broken = !trace->arrived && !switched;

	/* A PE that cannot forward puts the blame on its next segment. */
	if (switched || (reply && reply->code == ECHO_NOT_FORWARDED)) {
		trace->previous = outcome->from;
		trace->tries = 0;
		probe_advance(probe, reply);
	}
	if (switched && probe->hop <= last)
		probe_send(probe, true);
	else
		probe_finish(probe, NULL);
}

static void name_broken_segment(struct trace *trace)
{
	struct probe *probe = &trace->probe;
	struct echo_target *target = &probe->target;
	char fec[PW_FEC_TEXT_SIZE];
	struct json_object *json;

	if (IS_IPADDR_NONE(&target->sender))
		target->sender = trace->previous;
	if (probe->json) {
		json = json_object_new_object();
		json_object_int_add(json, "hop", probe->hop);
		report_target(json, target);
		json_object_object_add(probe->json, "brokenSegment", json);
		return;
	}
	stream_out_printf(probe->out, "Segment %u is broken: from %pIA",
			  probe->hop, &target->sender);
	if (!IS_IPADDR_NONE(&target->receiver))
		stream_out_printf(probe->out, " to %pIA", &target->receiver);
	stream_out_printf(probe->out, ", %s\n", target_fec_text(target, fec));
}

static bool conclude(struct probe *probe, const char *error)
{
	struct trace *trace = trace_of(probe);

	if (trace->broken)
		name_broken_segment(trace);
	return trace->arrived;
}

const struct probe_method trace_method = {
	.size = sizeof(struct trace),
	.count = 3,
	.interval_ms = 10,
	.start = start,
	.next = next,
	.conclude = conclude,
};
