// SPDX-License-Identifier: GPL-2.0-or-later
/* L2TPv3's codes in words. */
#include "pwsigd/wire/l2tp.h"

#include "pwsigd/wire/pw.h"

#include "lib/printfrr.h"

#define PEER_TEXT_SIZE 128
#define IDENTIFIER_TEXT_SIZE 64
#define LOOK_UP(table, code) ((code) < array_size(table) ? (table)[code] : NULL)

static const char *const message_names[] = {
	[L2TP_ZLB] = "ZLB",	    [L2TP_SCCRQ] = "SCCRQ",
	[L2TP_SCCRP] = "SCCRP",	    [L2TP_SCCCN] = "SCCCN",
	[L2TP_STOPCCN] = "StopCCN", [L2TP_HELLO] = "HELLO",
	[L2TP_OCRQ] = "OCRQ",	    [L2TP_OCRP] = "OCRP",
	[L2TP_OCCN] = "OCCN",	    [L2TP_ICRQ] = "ICRQ",
	[L2TP_ICRP] = "ICRP",	    [L2TP_ICCN] = "ICCN",
	[L2TP_CDN] = "CDN",	    [L2TP_WEN] = "WEN",
	[L2TP_SLI] = "SLI",	    [L2TP_ACK] = "ACK",
};

static const char *const stop_results[] = {
	[STOP_CLEARED] = "cleared",
	[STOP_ERROR] = "error",
	[STOP_ALREADY_EXISTS] = "a connection exists",
	[STOP_NOT_AUTHORIZED] = "not authorized",
	[STOP_BAD_VERSION] = "unsupported version",
	[STOP_SHUTTING_DOWN] = "shutting down",
	[STOP_STATE_ERROR] = "state error or timeout",
};

static const char *const cdn_results[] = {
	[CDN_CIRCUIT_LOST] = "circuit lost",
	[CDN_ERROR] = "error",
	[CDN_ADMINISTRATIVE] = "administrative",
	[CDN_UNAVAILABLE_NOW] = "unavailable for now",
	[CDN_UNAVAILABLE] = "unavailable",
	[CDN_LOST_TIE] = "lost the tie",
	[CDN_PW_TYPE] = "unsupported PW type",
	[CDN_SEQUENCING_NEEDS_SUBLAYER] = "sequencing without a sublayer",
	[CDN_STATE_ERROR] = "state error or timeout",
	[CDN_MTU] = "MTU mismatch",
	[CDN_NO_FORWARDER] = "no such forwarder",
	[CDN_FORWARDER_NOT_AUTHORIZED] = "forwarder not authorized",
	[CDN_LOOP] = "loop detected",
	[CDN_SEQUENCING] = "sequencing not supported",
};

const char *l2tp_message_name(uint16_t type)
{
	return LOOK_UP(message_names, type);
}

const char *l2tp_result_text(uint16_t message_type, struct l2tp_result result,
			     char *out, size_t size)
{
	const char *meaning = message_type == L2TP_CDN
				      ? LOOK_UP(cdn_results, result.code)
				      : LOOK_UP(stop_results, result.code);
	char text[PEER_TEXT_SIZE];

	snprintfrr(out, size, "%s result %u (%s)",
		   l2tp_message_name(message_type), result.code,
		   meaning ? meaning : "unknown");
	if (result.error)
		csnprintfrr(out, size, ", error %u", result.error);
	if (result.text.len)
		csnprintfrr(out, size, ": \"%s\"",
			    printable(result.text, text, sizeof(text)));
	return out;
}

const char *l2tp_error_text(const struct l2tp_avps *avps, char *out,
			    size_t size)
{
	if (avps->error_vendor == L2TP_VENDOR_CISCO ||
	    (avps->prestandard_id && !l2tp_has(avps, AVP_CONNECTION_ID)))
		snprintfrr(
			out, size,
			"Cisco's pre-standard AVPs; the peer must use the IETF form of L2TPv3");
	else if (avps->missing)
		snprintfrr(out, size, "no AVP %u, which is required",
			   avps->error_type);
	else if (avps->error == L2TP_ERROR_UNKNOWN_AVP)
		snprintfrr(out, size, "unknown mandatory AVP %u of vendor %u",
			   avps->error_type, avps->error_vendor);
	else
		snprintfrr(out, size, "malformed AVP %u", avps->error_type);
	return out;
}

static bool is_one_word(struct span text)
{
	for (size_t i = 0; i < text.len; i++)
		if (text.data[i] <= ' ' || text.data[i] > '~')
			return false;
	return text.len && text.len <= PW_AI_MAX;
}

static void append_identifier(char *out, size_t size, const char *name,
			      struct span value)
{
	char text[IDENTIFIER_TEXT_SIZE];

	if (value.data)
		csnprintfrr(out, size, "%s%s \"%s\"", *out ? ", " : "", name,
			    printable(value, text, sizeof(text)));
}

const char *l2tp_target_text(const struct l2tp_avps *avps, char *out,
			     size_t size)
{
	struct span id = avps->values[AVP_REMOTE_END];
	struct span source = avps->values[AVP_LOCAL_END];
	bool alone = !avps->values[AVP_AGI].len &&
		     (!source.data || span_equal(source, id));

	*out = '\0';
	if (alone && is_one_word(id)) {
		snprintfrr(out, size, "remote-end-id %.*s", (int)id.len,
			   (const char *)id.data);
	} else if (alone && id.len == sizeof(uint32_t)) {
		snprintfrr(out, size, "pw-id %u", read_u32(&READER(id)));
	} else {
		append_identifier(out, size, "Remote End ID", id);
		append_identifier(out, size, "Local End ID", source);
		append_identifier(out, size, "AGI", avps->values[AVP_AGI]);
	}
	return out;
}
