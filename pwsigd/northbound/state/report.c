// SPDX-License-Identifier: GPL-2.0-or-later
/* State is described once, and comes out as text or as JSON. */
#include "pwsigd/northbound/state/report.h"

#include "lib/monotime.h"
#include "lib/printfrr.h"

#define VALUE_COLUMN 32
#define LOCAL_WIDTH 31
#define REMOTE_WIDTH 37

static void print_line(struct report *r, const char *label, const char *text)
{
	vty_out(r->vty, "%*s%-*s %s\n", r->indent, "",
		VALUE_COLUMN - r->indent - 1, label, text);
}

static void put(struct report *r, const char *key, const char *label,
		const struct value *value)
{
	struct json_object *json;

	if (value->type == json_type_null)
		return;
	if (r->vty && label)
		print_line(r, label, value->text);
	if (!r->json || !key)
		return;
	if (value->type == json_type_string)
		json = json_object_new_string(value->text);
	else if (value->type == json_type_boolean)
		json = json_object_new_boolean(value->number);
	else
		json = json_object_new_uint64(value->number);
	json_object_object_add(r->json, key, json);
}

struct value value_number(uint64_t number)
{
	struct value value = { json_type_int, number };

	snprintf(value.text, sizeof(value.text), "%" PRIu64, number);
	return value;
}

struct value value_flag(bool flag)
{
	struct value value = { json_type_boolean, flag };

	strlcpy(value.text, flag ? "yes" : "no", sizeof(value.text));
	return value;
}

struct value value_text(struct span text)
{
	struct value value = { text.len ? json_type_string : json_type_null };

	printable(text, value.text, sizeof(value.text));
	return value;
}

struct value value_string(const char *text)
{
	return value_text(SPAN(text, text ? strlen(text) : 0));
}

void report_text(struct report *r, const char *key, const char *label,
		 const char *text)
{
	struct value value = value_string(text);

	put(r, key, label, &value);
}

void report_format(struct report *r, const char *key, const char *label,
		   const char *format, ...)
{
	char text[2 * DETAIL_SIZE];
	va_list ap;

	if (r->vty ? !label : !key)
		return;
	va_start(ap, format);
	vsnprintfrr(text, sizeof(text), format, ap);
	va_end(ap);
	report_text(r, key, label, text);
}

void report_address(struct report *r, const char *key, const char *label,
		    const struct ipaddr *address)
{
	if (!IS_IPADDR_NONE(address))
		report_format(r, key, label, "%pIA", address);
}

void report_number(struct report *r, const char *key, const char *label,
		   uint64_t number)
{
	struct value value = value_number(number);

	put(r, key, label, &value);
}

void report_flag(struct report *r, const char *key, const char *label,
		 bool flag)
{
	struct value value = value_flag(flag);

	put(r, key, label, &value);
}

void report_seconds(struct report *r, const char *key, const char *label,
		    time_t seconds)
{
	struct value value = value_number(seconds);

	frrtime_to_interval(seconds, value.text, sizeof(value.text));
	put(r, key, label, &value);
}

static void append(struct json_object *parent, const char *key,
		   struct json_object *element)
{
	struct json_object *array = json_object_object_get(parent, key);

	if (!array) {
		array = json_object_new_array();
		json_object_object_add(parent, key, array);
	}
	json_object_array_add(array, element);
}

void report_append(struct report *r, const char *key, const char *label,
		   const char *text)
{
	struct value value = value_string(text);

	if (r->json)
		append(r->json, key, json_object_new_string(value.text));
	else
		put(r, NULL, label, &value);
}

void report_cause(struct report *r, const struct cause *cause)
{
	if (!cause || !cause->reason)
		return;
	report_text(r, "reason", "Reason", reason_token(cause->reason));
	report_text(r, "detail", "Detail", cause->detail);
}

void report_pair(struct report *r, const char *key, const char *label,
		 const struct value *local, const struct value *remote)
{
	char local_name[64], remote_name[64];
	const char *left = local->type ? local->text : "-";
	const char *right = remote->type ? remote->text : "-";

	if ((r->vty ? !label : !key) || (!local->type && !remote->type))
		return;
	if (r->json) {
		snprintf(local_name, sizeof(local_name), "local%s", key);
		snprintf(remote_name, sizeof(remote_name), "remote%s", key);
		put(r, local_name, NULL, local);
		put(r, remote_name, NULL, remote);
	} else if (strlen(left) < LOCAL_WIDTH &&
		   strlen(right) <= REMOTE_WIDTH) {
		report_format(r, NULL, label, "%-*s%s", LOCAL_WIDTH, left,
			      right);
	} else {
		snprintf(local_name, sizeof(local_name), "%s, local", label);
		snprintf(remote_name, sizeof(remote_name), "%s, remote", label);
		put(r, NULL, local_name, local);
		put(r, NULL, remote_name, remote);
	}
}

static void sink_text(struct detail_sink *sink, const char *key,
		      const char *label, const char *value)
{
	report_text(container_of(sink, struct report, sink), key, label, value);
}

static void sink_number(struct detail_sink *sink, const char *key,
			const char *label, uint64_t value)
{
	report_number(container_of(sink, struct report, sink), key, label,
		      value);
}

static void sink_flag(struct detail_sink *sink, const char *key,
		      const char *label, bool value)
{
	report_flag(container_of(sink, struct report, sink), key, label, value);
}

struct report report_to_vty(struct vty *vty)
{
	return (struct report){ { sink_text, sink_flag, sink_number,
				  sink_number, sink_number },
				vty };
}

struct report report_to_json(void)
{
	struct report r = report_to_vty(NULL);

	r.json = json_object_new_object();
	return r;
}

const char *report_member(const struct json_object *json, const char *key)
{
	return json_object_get_string(json_object_object_get(json, key));
}

struct report report_section(struct report *parent, const char *key,
			     const char *heading)
{
	struct report r = *parent;

	if (r.vty && heading) {
		vty_out(r.vty, "%*s%s\n", r.indent, "", heading);
		r.indent += 2;
	}
	if (r.json && key &&
	    !json_object_object_get_ex(parent->json, key, &r.json)) {
		r.json = json_object_new_object();
		json_object_object_add(parent->json, key, r.json);
	}
	return r;
}

struct report report_element(struct report *parent, const char *key,
			     const char *heading)
{
	struct report r = report_section(parent, NULL, heading);

	if (r.json) {
		r.json = json_object_new_object();
		append(parent->json, key, r.json);
	}
	return r;
}
