// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Ping (RFC 6073 sections 9.6.2.1 to 9.6.2.3). The TTL and the FEC come from
 * the signalled path. Where that is incomplete, ping asks each switching PE for
 * the next segment, and reports those requests only if they fail. The TTL is
 * thus never too large, which without a control word would deliver the request
 * to the customer.
 */
#include "pwsigd/oam/report.h"

#include "pwsigd/oam/last_ping.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/xconnect.h"

#include "lib/printfrr.h"

DEFINE_MTYPE_STATIC(PWSIGD, LAST_PING, "Result of a ping");

struct ping {
	struct probe probe;
	/* The first segment, where asking for the path begins. */
	struct echo_target first;
	/* The target comes from signalling, and no PE has confirmed it. */
	bool unconfirmed;
	unsigned int sent, received, errors;
	double min_ms, max_ms, total_ms;
};

static struct ping *ping_of(struct probe *probe)
{
	return container_of(probe, struct ping, probe);
}

static void start(struct probe *probe)
{
	unsigned int wanted = probe->options.hop, hop = known_hops(probe->end);
	struct ping *ping = ping_of(probe);
	struct echo_target target;

	report_begin(probe, "PING", "replies");
	ping->first = probe->target;
	if (wanted)
		hop = MIN(hop, wanted);
	target = target_at_hop(probe->end, hop);
	if (target.kind != TARGET_ABSENT) {
		probe->hop = hop;
		probe->target = target;
		probe->to_the_end = !wanted && probe->end->plan.vccv_channel ==
						       VCCV_CC_CONTROL_WORD;
		ping->unconfirmed = hop > 1 || probe->to_the_end;
	}
	probe_send(probe, false);
}

/* True if the reply only showed that the request must go elsewhere. */
static bool correct_aim(struct ping *ping, const struct echo *reply)
{
	struct probe *probe = &ping->probe;
	unsigned int last = probe->options.hop ? probe->options.hop : UINT8_MAX;
	bool unconfirmed = ping->unconfirmed;

	ping->unconfirmed = false;
	if (unconfirmed && !probe->options.signalled_path &&
	    (reply->code == ECHO_NO_MAPPING ||
	     reply->code == ECHO_OTHER_LABEL)) {
		probe->to_the_end = false;
		probe->hop = 1;
		probe->target = ping->first;
		return true;
	}
	if (!echo_is_switched(reply) || probe->to_the_end || probe->hop >= last)
		return false;
	probe_advance(probe, reply);
	return true;
}

static bool is_success(const struct probe *probe, const struct echo *reply)
{
	if (probe->options.hop)
		return reply->code == ECHO_EGRESS || echo_is_switched(reply);
	return reply->code == ECHO_EGRESS;
}

static void count(struct ping *ping, const struct outcome *outcome)
{
	ping->sent++;
	if (!outcome->reply)
		return;
	if (!is_success(&ping->probe, outcome->reply)) {
		ping->errors++;
		return;
	}
	if (!ping->received++ || outcome->ms < ping->min_ms)
		ping->min_ms = outcome->ms;
	ping->max_ms = MAX(ping->max_ms, outcome->ms);
	ping->total_ms += outcome->ms;
}

static void print(struct ping *ping, const struct outcome *outcome)
{
	struct probe *probe = &ping->probe;
	const struct echo *reply = outcome->reply;

	if (probe->json)
		json_object_int_add(report_outcome(probe, "replies", outcome),
				    "sequence", ping->sent);
	else if (!reply)
		stream_out_printf(probe->out, "no reply: seq=%u\n", ping->sent);
	else
		stream_out_printf(
			probe->out,
			"%zu bytes from %pIA: seq=%u code=%u (%s) time=%.3f ms\n",
			outcome->size, &outcome->from, ping->sent, reply->code,
			echo_code_text(reply->code), outcome->ms);
}

static void next(struct probe *probe, const struct outcome *outcome)
{
	const struct echo *reply = outcome->reply;
	struct ping *ping = ping_of(probe);
	char text[DETAIL_SIZE];

	if (reply && correct_aim(ping, reply)) {
		probe_send(probe, false);
		return;
	}
	if (reply && reply->code == ECHO_EGRESS &&
	    probe->hop < probe->options.hop) {
		snprintfrr(
			text, sizeof(text),
			"there is no hop %u: the pseudowire ends at hop %u, %pIA",
			probe->options.hop, probe->hop, &outcome->from);
		probe_finish(probe, text);
		return;
	}

	count(ping, outcome);
	print(ping, outcome);
	if (ping->sent < probe->options.count)
		probe_send(probe, true);
	else
		probe_finish(probe, NULL);
}

static unsigned int loss_percent(const struct ping *ping)
{
	unsigned int lost = ping->sent - ping->received;

	return ping->sent ? (100 * lost + ping->sent - 1) / ping->sent : 0;
}

static bool has_coverage(const struct probe *probe)
{
	return probe->request_size && probe->end->xconnect->verdict.mtu;
}

static void print_coverage(const struct probe *probe)
{
	unsigned int mtu = probe->end->xconnect->verdict.mtu;
	unsigned int covered = probe_covered_mtu(probe);

	stream_out_printf(
		probe->out,
		"Requests of %zu octets stand for customer packets of up to %u; the MTU is %u%s\n",
		probe->request_size, covered, mtu,
		covered < mtu ? ", which `full-size` tests" : "");
}

static void add_statistics(const struct ping *ping, struct json_object *json)
{
	report_target(json, &ping->probe.target);
	json_object_int_add(json, "sent", ping->sent);
	json_object_int_add(json, "received", ping->received);
	json_object_int_add(json, "errors", ping->errors);
	json_object_int_add(json, "lossPercent", loss_percent(ping));
	if (has_coverage(&ping->probe))
		json_object_int_add(json, "coveredMtu",
				    probe_covered_mtu(&ping->probe));
	if (!ping->received)
		return;
	report_ms(json, "minMs", ping->min_ms);
	report_ms(json, "avgMs", ping->total_ms / ping->received);
	report_ms(json, "maxMs", ping->max_ms);
}

static void print_statistics(const struct ping *ping, struct stream_out *out)
{
	stream_out_printf(
		out,
		"\n--- %s ping statistics ---\n%u packets transmitted, %u received, ",
		ping->probe.end->xconnect->name, ping->sent, ping->received);
	if (ping->errors)
		stream_out_printf(out, "+%u errors, ", ping->errors);
	stream_out_printf(out, "%u%% packet loss\n", loss_percent(ping));
	if (ping->received)
		stream_out_printf(out, "rtt min/avg/max = %.3f/%.3f/%.3f ms\n",
				  ping->min_ms, ping->total_ms / ping->received,
				  ping->max_ms);
}

static void remember(const struct ping *ping, const char *error)
{
	const struct probe *probe = &ping->probe;
	struct end *end = probe->end;

	if (!end->last_ping)
		end->last_ping =
			XMALLOC(MTYPE_LAST_PING, sizeof(*end->last_ping));
	*end->last_ping = (struct last_ping){
		.when = time(NULL),
		.hop = probe->options.hop,
		.sent = ping->sent,
		.received = ping->received,
		.covered_mtu =
			has_coverage(probe) ? probe_covered_mtu(probe) : 0,
	};
	strlcpy(end->last_ping->error, error ?: "", DETAIL_SIZE);
}

void ping_forget(struct end *end)
{
	XFREE(MTYPE_LAST_PING, end->last_ping);
}

static bool conclude(struct probe *probe, const char *error)
{
	const struct ping *ping = ping_of(probe);

	if (ping->sent || error)
		remember(ping, error);
	if (probe->json)
		add_statistics(ping, probe->json);
	else if (ping->sent)
		print_statistics(ping, probe->out);
	if (!probe->json && has_coverage(probe))
		print_coverage(probe);
	return ping->received > 0;
}

const struct probe_method ping_method = {
	.size = sizeof(struct ping),
	.count = 5,
	.interval_ms = 200,
	.start = start,
	.next = next,
	.conclude = conclude,
};
