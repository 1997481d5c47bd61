// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/oam/report.h"

#include "pwsigd/xconnect/xconnect.h"

#include "lib/command.h"

int report_refusal(struct vty *vty, bool json, const char *why)
{
	struct json_object *answer;

	if (json) {
		answer = json_object_new_object();
		json_object_boolean_add(answer, "success", false);
		json_object_string_add(answer, "error", why);
		vty_json(vty, answer);
	} else {
		vty_out(vty, "%% %c%s\n", toupper((unsigned char)*why),
			why + 1);
	}
	return CMD_WARNING_CONFIG_FAILED;
}

static const char *channel_text(const struct end *end)
{
	if (end->plan.vccv_channel == VCCV_CC_CONTROL_WORD)
		return "control-word";
	if (end->plan.vccv_channel == VCCV_CC_ROUTER_ALERT)
		return "router-alert";
	return "ttl";
}

void report_begin(struct probe *probe, const char *command, const char *list)
{
	const struct end *end = probe->end;
	bool in_band = probe->options.reply_mode == ECHO_REPLY_IN_BAND;
	const char *reply_mode = in_band ? "in-band" : "udp";

	if (!probe->options.json) {
		stream_out_printf(
			probe->out,
			"%s %s, segment %s to %pIA: %s channel, %s replies\n",
			command, end->xconnect->name, end->config.name,
			&end->config.peer, channel_text(end), reply_mode);
		return;
	}
	probe->json = json_object_new_object();
	json_object_string_add(probe->json, "xconnect", end->xconnect->name);
	json_object_string_add(probe->json, "segment", end->config.name);
	json_object_string_add(probe->json, "channel", channel_text(end));
	json_object_string_add(probe->json, "replyMode", reply_mode);
	json_object_object_add(probe->json, list, json_object_new_array());
}

void report_ms(struct json_object *json, const char *key, double ms)
{
	char text[32];

	snprintf(text, sizeof(text), "%.3f", ms);
	json_object_object_add(json, key, json_object_new_double_s(ms, text));
}

struct json_object *report_outcome(struct probe *probe, const char *list,
				   const struct outcome *outcome)
{
	struct json_object *json = json_object_new_object();
	const struct echo *reply = outcome->reply;

	json_object_array_add(json_object_object_get(probe->json, list), json);
	json_object_boolean_add(json, "timeout", !reply);
	if (!reply)
		return json;
	json_object_string_addf(json, "address", "%pIA", &outcome->from);
	json_object_int_add(json, "returnCode", reply->code);
	json_object_int_add(json, "returnSubcode", reply->subcode);
	json_object_string_add(json, "result", echo_code_text(reply->code));
	json_object_int_add(json, "size", outcome->size);
	report_ms(json, "delayMs", outcome->ms);
	return json;
}

void report_end(struct probe *probe, bool success, const char *error)
{
	int style = JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_NOSLASHESCAPE;

	if (!probe->json) {
		if (error)
			stream_out_printf(probe->out, "%% Stopped: %s\n",
					  error);
		return;
	}
	json_object_boolean_add(probe->json, "success", success);
	if (error)
		json_object_string_add(probe->json, "error", error);
	if (probe->out)
		stream_out_printf(
			probe->out, "%s\n",
			json_object_to_json_string_ext(probe->json, style));
}

const char *target_fec_text(const struct echo_target *target,
			    char out[PW_FEC_TEXT_SIZE])
{
	if (target->fec.kind == PW_FEC_NONE)
		return "no FEC";
	return pw_fec_text(&target->fec, out, PW_FEC_TEXT_SIZE);
}

void report_target(struct json_object *json, const struct echo_target *target)
{
	char fec[PW_FEC_TEXT_SIZE];

	if (target->fec.kind != PW_FEC_NONE)
		json_object_string_add(json, "fec",
				       target_fec_text(target, fec));
	if (!IS_IPADDR_NONE(&target->sender))
		json_object_string_addf(json, "sender", "%pIA",
					&target->sender);
	if (!IS_IPADDR_NONE(&target->receiver))
		json_object_string_addf(json, "receiver", "%pIA",
					&target->receiver);
}
