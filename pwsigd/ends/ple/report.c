// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ple/report.h"

static void explain_rejection(const struct rejection *rejection,
			      const struct line *line,
			      const struct ipaddr *peer, struct cause *cause)
{
	switch (rejection->field) {
	case REJECTED_SIZE:
		cause_add(
			cause, REASON_PACKET_LOSS,
			"packets from %pIA are dropped: their payload does not have %u octets; compare \"ple payload-size\"",
			peer, line->payload_size);
		break;
	case REJECTED_HEADER:
		cause_add(
			cause, REASON_PACKET_LOSS,
			"packets from %pIA are dropped: they have no RTP header of version 2",
			peer);
		break;
	case REJECTED_PAYLOAD_TYPE:
		cause_add(
			cause, REASON_PACKET_LOSS,
			"packets from %pIA are dropped as misconnected: they have payload type %u, and \"ple payload-type\" expects %u",
			peer, rejection->value, line->expected_payload_type);
		break;
	case REJECTED_SSRC:
		cause_add(
			cause, REASON_PACKET_LOSS,
			"packets from %pIA are dropped as misconnected: they have SSRC %u, and \"ple ssrc\" expects %u",
			peer, rejection->value, line->expected_ssrc);
		break;
	case REJECTED_NONE:
		break;
	}
}

static void explain_far_end(const struct worker_report *report,
			    const struct ipaddr *peer, struct cause *cause)
{
	if (report->plos)
		cause_add(cause, REASON_PACKET_LOSS,
			  "PLOS: packets from %pIA are not arriving", peer);
	else if (!report->receiving)
		cause_add(cause, REASON_NEGOTIATING,
			  "the first packet from %pIA has yet to arrive", peer);
	else if (report->deg)
		cause_add(cause, REASON_PACKET_LOSS,
			  "DEG: too many packets from %pIA are lost", peer);
	else if (report->far_end_failed)
		cause_add(cause, REASON_REMOTE_FAULT,
			  "L bit from %pIA: the far attachment has no signal",
			  peer);
	else if (report->r_bit)
		cause_add(cause, REASON_REMOTE_FAULT,
			  "R bit from %pIA: the far end is losing our packets",
			  peer);
}

void report_explain(const struct worker_report *report, const struct line *line,
		    const struct end *end, struct cause *cause)
{
	const struct ipaddr *peer = &end_other(end)->config.peer;
	char path[2 * STREAM_PATH_SIZE];
	const char *name = end->config.name;

	if (report->overloaded)
		cause_add(cause, REASON_NO_DATAPLANE,
			  "this machine cannot send at the line's rate");
	if (!report->attached)
		cause_add(cause, REASON_ATTACHMENT_DOWN,
			  "no program is connected to %s",
			  printable(SPAN(name, strlen(name)), path,
				    sizeof(path)));
	/* Beside a stream that arrives, rejected packets are only counted. */
	if (report->plos || !report->receiving)
		explain_rejection(&report->rejection, line, peer, cause);
	explain_far_end(report, peer, cause);
}

static void describe_time(struct detail_sink *sink, const char *key,
			  const char *label, const struct timespec *time)
{
	char seconds[32], text[64];
	struct tm tm;

	if (!time->tv_sec)
		return;
	strftime(seconds, sizeof(seconds), "%FT%T",
		 gmtime_r(&time->tv_sec, &tm));
	snprintf(text, sizeof(text), "%s.%03uZ", seconds,
		 (unsigned int)(time->tv_nsec / MILLISECOND));
	sink->text(sink, key, label, text);
}

static void describe_seconds(const struct worker_report *report,
			     struct detail_sink *sink)
{
	const struct second_counts *near = &report->counters.near_end;
	const struct second_counts *far = &report->counters.far_end;

	sink->flag(sink, "unavailable", "Unavailable", report->unavailable);
	sink->counter(sink, "es", "ES", near->errored);
	sink->counter(sink, "ses", "SES", near->severely_errored);
	sink->counter(sink, "uas", "UAS", near->unavailable);
	sink->flag(sink, "farEndUnavailable", "Far end unavailable",
		   report->far_end_unavailable);
	sink->counter(sink, "farEndEs", "Far-end ES", far->errored);
	sink->counter(sink, "farEndSes", "Far-end SES", far->severely_errored);
	sink->counter(sink, "farEndUas", "Far-end UAS", far->unavailable);
}

static uint64_t microseconds(const struct line *line, size_t packets)
{
	return (uint64_t)((double)packets * line_packet_time(line) / 1000);
}

void report_describe(const struct worker_report *report,
		     const struct line *line, struct detail_sink *sink)
{
	sink->flag(sink, "programConnected", "Program connected",
		   report->attached);
	sink->number(sink, "lineRateKbps", "Line rate, kbit/s", line->rate);
	sink->gauge(sink, "playoutRateKbps", "Play-out rate, kbit/s",
		    report->playout_rate);
	sink->number(sink, "jitterDepthUs", "Jitter buffer depth, us",
		     microseconds(line, report->jitter_size));
	sink->gauge(sink, "jitterFillUs", "Jitter buffer fill, us",
		    microseconds(line, report->jitter_fill));
	sink->flag(sink, "remoteLBit", "L bit from the far end", report->l_bit);
	sink->flag(sink, "remoteRBit", "R bit from the far end", report->r_bit);
	sink->flag(sink, "plos", "PLOS", report->plos);
	describe_time(sink, "plosDeclared", "PLOS declared",
		      &report->plos_times.declared);
	describe_time(sink, "plosCleared", "PLOS cleared",
		      &report->plos_times.cleared);
	sink->flag(sink, "deg", "DEG", report->deg);
	describe_time(sink, "degDeclared", "DEG declared",
		      &report->deg_times.declared);
	describe_time(sink, "degCleared", "DEG cleared",
		      &report->deg_times.cleared);
	describe_seconds(report, sink);
#define X(field, key, label) \
	sink->counter(sink, key, label, report->counters.field);
	PLE_COUNTERS(X)
#undef X
}
