// SPDX-License-Identifier: GPL-2.0-or-later
/* The state of a cross-connect, with what all kinds of end have. */
#include "pwsigd/northbound/state/describe.h"

#include "pwsigd/forward/forward.h"

#include "lib/monotime.h"

const char *attachment_text(const struct end_config *end, char *out,
			    size_t size)
{
	char tags[TAG_MATCH_TEXT_SIZE];

	if (end->tags.kind)
		snprintf(out, size, "%s %s", end->name,
			 tag_match_text(&end->tags, tags));
	else
		strlcpy(out, end->name, size);
	return out;
}

static void describe_drops(struct report *parent, const struct end_counters *c)
{
	struct report r = report_section(parent, "drops", NULL);

	r.indent += 2;
	for (size_t i = 0; i < DROP_CAUSES_MAX && drop_causes[i].key; i++)
		report_counter(&r, drop_causes[i].key,
			       c->drops[i] ? drop_causes[i].label : NULL,
			       c->drops[i]);
}

static void describe_counters(struct report *parent, const struct end *end)
{
	struct end_counters c;
	uint64_t dropped = 0;
	struct report r;

	if (!forward_counters(end, &c))
		return;
	for (size_t i = 0; i < DROP_CAUSES_MAX; i++)
		dropped += c.drops[i];

	r = report_section(parent, "counters", NULL);
	report_counter(&r, "inPackets", NULL, c.in_packets);
	report_counter(&r, "inOctets", NULL, c.in_octets);
	report_counter(&r, "outPackets", NULL, c.out_packets);
	report_counter(&r, "outOctets", NULL, c.out_octets);
	report_format(&r, NULL, "Received", "%ju packets, %ju octets",
		      (uintmax_t)c.in_packets, (uintmax_t)c.in_octets);
	report_format(&r, NULL, "Sent", "%ju packets, %ju octets",
		      (uintmax_t)c.out_packets, (uintmax_t)c.out_octets);
	if (end_is_mpls(end))
		report_counter(&r, "strayPackets",
			       c.stray_packets ? "Came by another tunnel"
					       : NULL,
			       c.stray_packets);
	report_counter(&r, "droppedPackets", "Dropped", dropped);
	describe_drops(&r, &c);
}

static void describe_attachment(struct report *r, const struct end *end)
{
	if (end->config.type == END_STREAM) {
		report_text(r, "stream", NULL, end->config.name);
		return;
	}
	report_text(r, "interface", NULL, end->config.name);
	if (end->facts.mtu)
		report_number(r, "mtu", "MTU", end->facts.mtu);
}

/* The verdict names one cause, and each end may have another. */
static void describe_trouble(struct report *r, const struct end *end)
{
	struct cause cause = {};

	cause_merge(&cause, &end->plan.objection);
	cause_merge(&cause, &end->facts.cause);
	cause_merge(&cause, &end->forward.transport);
	cause_merge(&cause, &end->forward.receive);
	cause_merge(&cause, &end->forward.install);
	if (!r->vty || !cause_equal(&cause, &end->xconnect->verdict.cause))
		report_cause(r, &cause);
}

static void describe_end(struct report *parent, const struct end *end)
{
	char name[END_TEXT_SIZE], heading[END_TEXT_SIZE + 16];
	bool segment = end_is_segment(end);
	struct report r;

	attachment_text(&end->config, name, sizeof(name));
	snprintf(heading, sizeof(heading), "%s %s",
		 segment ? "Segment" : "Attachment", name);
	r = segment ? report_entry(parent, "segments", "segment", name, heading)
		    : report_entry(parent, "attachments", "attachment", name,
				   heading);
	describe_trouble(&r, end);
	if (segment)
		describe_segment(&r, end);
	else
		describe_attachment(&r, end);
	if (end->kind && end->kind->describe)
		end->kind->describe(end, &r.sink);
	forward_describe_end(end, &r.sink);
	describe_counters(&r, end);
}

static void describe_history(struct report *parent, const struct xconnect *xc)
{
	struct report list = report_section(parent, NULL, "History");

	for (size_t i = 0; i < xc->history_len; i++) {
		struct report r =
			report_element(&list, "history", "history", NULL);
		const char *reason = reason_token(xc->history[i].reason);
		char when[32];
		struct tm tm;

		gmtime_r(&xc->history[i].when, &tm);
		strftime(when, sizeof(when), r.vty ? "%F %T UTC" : "%FT%TZ",
			 &tm);
		report_text(&r, "time", NULL, when);
		report_text(&r, "state", NULL, up_or_down(!reason));
		report_text(&r, "reason", NULL, reason);
		report_format(&r, NULL, when, "%s%s", reason ? "down, " : "up",
			      reason ?: "");
	}
}

static void describe_warning(const char *warning, void *report)
{
	report_append(report, "warnings", "warning", "Warning", warning);
}

/* NULL until it has both ends. */
static const char *role_text(const struct xconnect *xc)
{
	if (!xconnect_end(xc, 1))
		return NULL;
	if (end_is_segment(xconnect_end(xc, 0)))
		return "switching";
	return end_is_segment(xconnect_end(xc, 1)) ? "terminating" : "local";
}

bool xconnect_is_stale(const struct xconnect *xc)
{
	bool stale = false;

	xconnect_each_end(xc, end)
		stale |= end->facts.stale;
	return stale && !xc->verdict.cause.reason;
}

void describe_xconnect(struct report *r, const struct xconnect *xc)
{
	const struct verdict *verdict = &xc->verdict;
	bool stale = xconnect_is_stale(xc);
	struct cause cause = {};
	char type[32];

	report_text(r, "state", "State", up_or_down(!verdict->cause.reason));
	report_flag(r, "stale", stale ? "On stale labels" : NULL, stale);
	cause_merge(&cause, &verdict->cause);
	report_cause(r, &cause);
	report_seconds(r, "stateSeconds", "Time in this state",
		       monotime(NULL) - xc->since);
	forward_warnings_visit(xc, describe_warning, r);
	report_text(r, "description", "Description", xc->config.description);
	report_text(r, "role", "Role", role_text(xc));
	if (verdict->pw_type)
		report_text(r, "pwType", "PW type",
			    pw_type_text(verdict->pw_type, type, sizeof(type)));
	report_text(r, "pleService", "PLE service", xc->config.ple.service);
	if (verdict->mtu)
		report_number(r, "mtu", "MTU", verdict->mtu);

	/* JSON has these two even if they are empty. */
	if (r->json) {
		report_section(r, "attachments", NULL);
		report_section(r, "segments", NULL);
	}
	xconnect_each_end(xc, end)
		describe_end(r, end);
	describe_history(r, xc);
}
