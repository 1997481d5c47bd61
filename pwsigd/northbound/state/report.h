// SPDX-License-Identifier: GPL-2.0-or-later
/* State is described once, and comes out as text or as JSON. */
#ifndef PWSIGD_NORTHBOUND_STATE_REPORT_H
#define PWSIGD_NORTHBOUND_STATE_REPORT_H

#include "pwsigd/xconnect/end.h"

#include "lib/json.h"
#include "lib/vty.h"

/*
 * A fact has a `key` for JSON and a `label` for text, and is left out of the
 * form for which that is NULL. All text is made printable.
 */
struct report {
	struct detail_sink sink;
	/* One of these is set. */
	struct vty *vty;
	struct json_object *json;
	int indent;
};

struct report report_to_vty(struct vty *vty);
/* The caller owns `json`. */
struct report report_to_json(void);
/* A member of such a JSON object, as text; NULL if it has none. */
const char *report_member(const struct json_object *json, const char *key);
/* An object within the parent, which in text is a heading and an indent. */
struct report report_section(struct report *parent, const char *key,
			     const char *heading);
/* The same, as the next element of the array `key`. */
struct report report_element(struct report *parent, const char *key,
			     const char *heading);

/* Empty text and unset addresses are unknown, and so left out. */
void report_text(struct report *r, const char *key, const char *label,
		 const char *text);
void report_format(struct report *r, const char *key, const char *label,
		   const char *format, ...) PRINTFRR(4, 5);
void report_address(struct report *r, const char *key, const char *label,
		    const struct ipaddr *address);
void report_number(struct report *r, const char *key, const char *label,
		   uint64_t number);
void report_flag(struct report *r, const char *key, const char *label,
		 bool flag);
void report_seconds(struct report *r, const char *key, const char *label,
		    time_t seconds);
/* Adds to the array `key`. */
void report_append(struct report *r, const char *key, const char *label,
		   const char *text);
/* `reason` and `detail`, if there is a cause. */
void report_cause(struct report *r, const struct cause *cause);

/* All zero is unknown. */
struct value {
	enum json_type type;
	uint64_t number;
	/* What the text form shows, whatever the type. */
	char text[PRINTABLE_SIZE(UINT8_MAX)];
};

struct value value_number(uint64_t number);
struct value value_flag(bool flag);
struct value value_text(struct span text);
struct value value_string(const char *text);

/* Side by side in text; "local" and "remote" go before the key in JSON. */
void report_pair(struct report *r, const char *key, const char *label,
		 const struct value *local, const struct value *remote);

#endif
