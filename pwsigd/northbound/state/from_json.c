// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From what a `json` command would print to nodes of the YANG module. The leaf
 * `in-packets` is the member "inPackets", and the list `segment` is "segments".
 */
#include "pwsigd/northbound/state/from_json.h"

#define KEY_SIZE 64

static struct json_object *member_for(struct json_object *json,
				      const struct lysc_node *schema)
{
	struct json_object *member;
	char key[KEY_SIZE + sizeof("ies")];
	size_t len = 0;

	for (const char *c = schema->name; *c && len < KEY_SIZE; c++)
		key[len++] = *c == '-' ? toupper(*++c) : *c;
	key[len] = '\0';
	member = json_object_object_get(json, key);
	if (member || !(schema->nodetype & (LYS_LIST | LYS_LEAFLIST)))
		return member;

	if (len && key[len - 1] == 'y')
		strlcpy(key + len - 1, "ies", sizeof("ies"));
	else
		strlcpy(key + len, "s", sizeof("s"));
	member = json_object_object_get(json, key);
	/* The summary has a tally, "neighbors", beside the list. */
	return lys_find_child(schema->parent, schema->module, key, 0, 0, 0)
		       ? NULL
		       : member;
}

static bool is_output(const struct lysc_node *schema)
{
	return schema->flags & LYS_IS_OUTPUT;
}

static void add_term(struct lyd_node *parent, const struct lysc_node *schema,
		     struct json_object *value)
{
	lyd_new_term(parent, NULL, schema->name, json_object_get_string(value),
		     is_output(schema), NULL);
}

static const char *key_value(struct json_object *json,
			     const struct lysc_node *leaf)
{
	return lysc_is_key(leaf)
		       ? json_object_get_string(member_for(json, leaf))
		       : NULL;
}

static void add_entry(struct lyd_node *parent, const struct lysc_node *schema,
		      struct json_object *json)
{
	const struct lysc_node *first = lysc_node_child(schema);
	struct lyd_node *entry;

	if (schema->nodetype == LYS_LEAFLIST)
		add_term(parent, schema, json);
	else if (!lyd_new_list(parent, NULL, schema->name, is_output(schema),
			       &entry, key_value(json, first),
			       key_value(json, first->next)))
		tree_add_json(entry, json);
}

/* For a list of a key and one more leaf, JSON has just "key": value. */
static void add_pair(struct lyd_node *parent, const struct lysc_node *schema,
		     const char *key, struct json_object *value)
{
	struct lyd_node *entry;

	if (!lyd_new_list(parent, NULL, schema->name, is_output(schema), &entry,
			  key))
		add_term(entry, lysc_node_child(schema)->next, value);
}

static void add_entries(struct lyd_node *parent, const struct lysc_node *schema,
			struct json_object *all)
{
	if (json_object_is_type(all, json_type_array)) {
		for (size_t i = 0; i < json_object_array_length(all); i++)
			add_entry(parent, schema,
				  json_object_array_get_idx(all, i));
		return;
	}
	json_object_object_foreach(all, key, value) {
		if (json_object_is_type(value, json_type_object))
			add_entry(parent, schema, value);
		else
			add_pair(parent, schema, key, value);
	}
}

void tree_add_json(struct lyd_node *parent, struct json_object *json)
{
	const struct lysc_node *schema = NULL;
	struct lyd_node *container;

	while ((schema = lys_getnext(schema, parent->schema, NULL,
				     LYS_GETNEXT_OUTPUT))) {
		struct json_object *member = member_for(json, schema);

		if (!member || lysc_is_key(schema))
			continue;
		if (schema->nodetype == LYS_LEAF)
			add_term(parent, schema, member);
		else if (schema->nodetype != LYS_CONTAINER)
			add_entries(parent, schema, member);
		else if (!lyd_new_inner(parent, NULL, schema->name,
					is_output(schema), &container))
			tree_add_json(container, member);
	}
}
