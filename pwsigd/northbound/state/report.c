// SPDX-License-Identifier: GPL-2.0-or-later
/* State is described once, and comes out as text, JSON, YANG or metrics. */
#include "pwsigd/northbound/state/report.h"

#include "pwsigd/log_limit.h"
#include "pwsigd/northbound/state/names.h"

#include "lib/monotime.h"
#include "lib/printfrr.h"

#define VALUE_COLUMN 32
#define LOCAL_WIDTH 31
#define REMOTE_WIDTH 37

static bool is_output(const struct report *r)
{
	return r->node->schema->nodetype == LYS_RPC ||
	       r->node->schema->flags & LYS_IS_OUTPUT;
}

static void check(const struct report *r, const char *name, LY_ERR error)
{
	static struct log_limit limit = { "the YANG model" };

	if (error && log_limit_allows(&limit))
		zlog_err("State does not fit the YANG model: %s in %s", name,
			 LYD_NAME(r->node));
}

static void put_yang(struct report *r, const char *key,
		     const struct value *value)
{
	char name[KEY_SIZE], digits[sizeof("18446744073709551615")];
	const char *text = value->text;

	if (value->type == VALUE_FLAG) {
		text = value->number ? "true" : "false";
	} else if (value->type == VALUE_GAUGE) {
		snprintf(digits, sizeof(digits), "%" PRIu64, value->number);
		text = digits;
	}
	check(r, name,
	      lyd_new_term(r->node, NULL, yang_name(key, name), text,
			   is_output(r), NULL));
}

static struct json_object *json_of(const struct value *value)
{
	if (value->type == VALUE_TEXT)
		return json_object_new_string(value->text);
	if (value->type == VALUE_FLAG)
		return json_object_new_boolean(value->number);
	return json_object_new_uint64(value->number);
}

static void put(struct report *r, const char *key, const char *label,
		const struct value *value)
{
	if (value->type == VALUE_UNKNOWN)
		return;
	if (r->vty && label)
		vty_out(r->vty, "%*s%-*s %s\n", r->indent, "",
			VALUE_COLUMN - r->indent - 1, label, value->text);
	else if (r->json && key)
		json_object_object_add(r->json, key, json_of(value));
	else if (r->node && key)
		put_yang(r, key, value);
}

struct value value_number(uint64_t number)
{
	struct value value = { VALUE_NUMBER, number };

	snprintf(value.text, sizeof(value.text), "%" PRIu64, number);
	return value;
}

struct value value_flag(bool flag)
{
	struct value value = { VALUE_FLAG, flag };

	strlcpy(value.text, flag ? "yes" : "no", sizeof(value.text));
	return value;
}

struct value value_text(struct span text)
{
	struct value value = { text.len ? VALUE_TEXT : VALUE_UNKNOWN };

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
	struct value value;

	if (r->metrics.page) {
		exposition_text(&r->metrics, key, text);
		return;
	}
	value = value_string(text);
	put(r, key, label, &value);
}

void report_format(struct report *r, const char *key, const char *label,
		   const char *format, ...)
{
	char text[2 * DETAIL_SIZE];
	va_list ap;

	if ((r->vty ? !label : !key) ||
	    (r->metrics.page && !exposition_takes_text(&r->metrics, key)))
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

/* True if the report is of metrics, which need no text to be made. */
static bool exported(struct report *r, const char *key, enum value_type type,
		     uint64_t number)
{
	if (r->metrics.page && type != VALUE_NUMBER)
		exposition_number(&r->metrics, key, type == VALUE_COUNTER,
				  number);
	return r->metrics.page;
}

static void put_number(struct report *r, const char *key, const char *label,
		       enum value_type type, uint64_t number)
{
	struct value value;

	if (exported(r, key, type, number))
		return;
	value = type == VALUE_FLAG ? value_flag(number) : value_number(number);
	value.type = type;
	put(r, key, label, &value);
}

void report_number(struct report *r, const char *key, const char *label,
		   uint64_t number)
{
	put_number(r, key, label, VALUE_NUMBER, number);
}

void report_counter(struct report *r, const char *key, const char *label,
		    uint64_t counter)
{
	put_number(r, key, label, VALUE_COUNTER, counter);
}

void report_gauge(struct report *r, const char *key, const char *label,
		  uint64_t gauge)
{
	put_number(r, key, label, VALUE_GAUGE, gauge);
}

void report_flag(struct report *r, const char *key, const char *label,
		 bool flag)
{
	put_number(r, key, label, VALUE_FLAG, flag);
}

void report_seconds(struct report *r, const char *key, const char *label,
		    time_t seconds)
{
	struct value value = { VALUE_GAUGE, seconds };

	if (exported(r, key, VALUE_GAUGE, seconds))
		return;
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

void report_append(struct report *r, const char *array, const char *list,
		   const char *label, const char *text)
{
	struct value value = value_string(text);

	if (r->json)
		append(r->json, array, json_of(&value));
	else
		put(r, list, label, &value);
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
	char local_name[KEY_SIZE], remote_name[KEY_SIZE];
	const char *left = local->type ? local->text : "-";
	const char *right = remote->type ? remote->text : "-";

	if ((r->vty ? !label : !key) || (!local->type && !remote->type))
		return;
	if (!r->vty) {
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

#define DEFINE_SINK(name, type)                                             \
	static void sink_##name(struct detail_sink *sink, const char *key,  \
				const char *label, type value)              \
	{                                                                   \
		report_##name(container_of(sink, struct report, sink), key, \
			      label, value);                                \
	}

DEFINE_SINK(text, const char *)
DEFINE_SINK(flag, bool)
DEFINE_SINK(number, uint64_t)
DEFINE_SINK(counter, uint64_t)
DEFINE_SINK(gauge, uint64_t)

static const struct detail_sink sink = { sink_text, sink_flag, sink_number,
					 sink_counter, sink_gauge };

struct report report_to_vty(struct vty *vty)
{
	return (struct report){ sink, .vty = vty };
}

struct report report_to_json(void)
{
	return (struct report){ sink, .json = json_object_new_object() };
}

struct report report_to_yang(struct lyd_node *node)
{
	return (struct report){ sink, .node = node };
}

struct report report_to_metrics(struct exposition_scope scope)
{
	return (struct report){ sink, .metrics = scope };
}

bool report_has_lists(const struct report *r)
{
	return r->node || r->metrics.page;
}

const char *report_member(const struct json_object *json, const char *key)
{
	return json_object_get_string(json_object_object_get(json, key));
}

struct report report_section(struct report *parent, const char *key,
			     const char *heading)
{
	struct report r = *parent;
	char name[KEY_SIZE];

	if (r.vty && heading) {
		vty_out(r.vty, "%*s%s\n", r.indent, "", heading);
		r.indent += 2;
	} else if (r.json && key &&
		   !json_object_object_get_ex(parent->json, key, &r.json)) {
		r.json = json_object_new_object();
		json_object_object_add(parent->json, key, r.json);
	} else if (r.metrics.page && key) {
		r.metrics = exposition_section(&parent->metrics, key);
	} else if (parent->node && key) {
		check(parent, name,
		      lyd_new_inner(parent->node, NULL, yang_name(key, name),
				    is_output(parent), &r.node));
	}
	return r;
}

struct report report_element(struct report *parent, const char *array,
			     const char *list, const char *heading)
{
	struct report r = report_section(parent, NULL, heading);

	if (r.json) {
		r.json = json_object_new_object();
		append(parent->json, array, r.json);
	} else if (report_has_lists(&r)) {
		r = report_yang_entry(parent, list, NULL, NULL);
	}
	return r;
}

struct report report_entry(struct report *parent, const char *object,
			   const char *list, const char *name,
			   const char *heading)
{
	struct report r;

	if (report_has_lists(parent))
		return report_yang_entry(parent, list, name, NULL);
	r = report_section(parent, object, NULL);
	r = report_section(&r, name, heading);
	report_text(&r, "name", NULL, name);
	return r;
}

struct report report_yang_entry(struct report *parent, const char *list,
				const char *key, const char *second_key)
{
	struct report r = report_to_yang(NULL);

	if (parent->metrics.page)
		return report_to_metrics(exposition_entry(
			&parent->metrics, list, key, second_key));
	check(parent, list,
	      lyd_new_list(parent->node, NULL, list, is_output(parent), &r.node,
			   key, second_key));
	return r;
}

void report_copy(struct report *r, struct json_object *json, const char *list)
{
	struct report part;

	json_object_object_foreach(json, key, value) {
		if (json_object_is_type(value, json_type_object)) {
			part = report_section(r, key, NULL);
			report_copy(&part, value, list);
		} else if (!json_object_is_type(value, json_type_array)) {
			report_text(r, key, NULL,
				    json_object_get_string(value));
		} else {
			for (size_t i = 0; i < json_object_array_length(value);
			     i++) {
				part = report_element(r, key, list, NULL);
				report_copy(&part,
					    json_object_array_get_idx(value, i),
					    list);
			}
		}
	}
}
