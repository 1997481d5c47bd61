// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The YANG module's operational state, served from what `show ... json` would
 * say. A list entry is a JSON object, and the leaf `in-packets` is its member
 * "inPackets".
 */
#include "pwsigd/northbound/state.h"

#include "pwsigd/northbound/describe.h"

/* libfrr goes depth first, so it needs one outermost entry at a time. */
static struct json_object *snapshot;

static const void *keep(struct json_object *json)
{
	json_object_put(snapshot);
	snapshot = json;
	return json;
}

static struct json_object *member(const void *entry, const char *key)
{
	return json_object_object_get(entry, key);
}

/* Follows the containers between a list entry and the node. */
static struct json_object *find(struct json_object *entry,
				const struct lysc_node *schema)
{
	char key[64];
	size_t len = 0;

	if (schema->nodetype == LYS_LIST ||
	    (schema->parent->flags & LYS_CONFIG_W))
		return entry;
	for (const char *c = schema->name; *c && len < sizeof(key) - 1; c++)
		key[len++] = *c == '-' ? toupper(*++c) : *c;
	key[len] = '\0';
	return member(find(entry, schema->parent), key);
}

static struct yang_data *get_leaf(struct nb_cb_get_elem_args *args)
{
	const struct nb_node *node = nb_node_find(args->xpath);
	struct json_object *value = (struct json_object *)args->list_entry;

	/* FRR 8.4 loses its way in a query that has list keys. */
	if (!node || (!value && node->parent_list))
		return NULL;
	if (!value) {
		struct report summary = report_to_json();

		describe_summary(&summary);
		keep(value = summary.json);
	}
	if (node->snode->nodetype == LYS_LEAF)
		value = find(value, node->snode);
	return value ? yang_data_new(args->xpath, json_object_get_string(value))
		     : NULL;
}

static int get_keys(struct nb_cb_get_keys_args *args)
{
	static const char *const names[] = { "name", "address", "protocol" };
	bool named = member(args->list_entry, "name");
	struct yang_list_keys *keys = args->keys;

	keys->num = named ? 1 : 2;
	for (size_t i = 0; i < keys->num; i++)
		strlcpy(keys->key[i],
			report_member(args->list_entry, names[i + !named]),
			sizeof(keys->key[i]));
	return NB_OK;
}

/* The element of an array or object after `previous`; NULL gives the first. */
static const void *next_in(struct json_object *all, const void *previous)
{
	bool due = !previous;

	if (json_object_is_type(all, json_type_array)) {
		for (size_t i = 0; i < json_object_array_length(all); i++) {
			if (due)
				return json_object_array_get_idx(all, i);
			due = json_object_array_get_idx(all, i) == previous;
		}
	} else if (all) {
		struct json_object_iter at;

		json_object_object_foreachC(all, at)
		{
			if (due)
				return at.val;
			due = at.val == previous;
		}
	}
	return NULL;
}

static const void *xconnect_entry(struct xconnect *xc)
{
	struct report r;

	if (!xc)
		return NULL;
	r = report_to_json();
	xconnect_settle(xc);
	describe_xconnect(&r, xc);
	return keep(r.json);
}

static const void *next_xconnect(struct nb_cb_get_next_args *args)
{
	const char *last = report_member(args->list_entry, "name");

	return xconnect_entry(xconnect_next(last ? xconnect_find(last) : NULL));
}

static const void *lookup_xconnect(struct nb_cb_lookup_entry_args *args)
{
	return xconnect_entry(xconnect_find(args->keys->key[0]));
}

static const void *tunnel_entry(const struct tunnel *tunnel)
{
	struct report r;

	if (!tunnel)
		return NULL;
	r = report_to_json();
	describe_tunnel(&r, tunnel);
	return keep(r.json);
}

static const void *next_tunnel(struct nb_cb_get_next_args *args)
{
	const char *last = report_member(args->list_entry, "name");

	return tunnel_entry(tunnel_next(last ? tunnel_find(last) : NULL));
}

static const void *lookup_tunnel(struct nb_cb_lookup_entry_args *args)
{
	return tunnel_entry(tunnel_find(args->keys->key[0]));
}

static void add_neighbor(const struct neighbor_view *view, void *all)
{
	struct report r = report_element(all, "neighbors", NULL);

	describe_neighbor(&r, view);
}

static const void *next_neighbor(struct nb_cb_get_next_args *args)
{
	if (!args->list_entry) {
		struct report all = report_to_json();

		neighbors_visit(add_neighbor, &all);
		keep(all.json);
	}
	return next_in(member(snapshot, "neighbors"), args->list_entry);
}

static const void *lookup_neighbor(struct nb_cb_lookup_entry_args *args)
{
	struct nb_cb_get_next_args at = {};

	while ((at.list_entry = next_neighbor(&at)))
		if (strmatch(report_member(at.list_entry, "address"),
			     args->keys->key[0]) &&
		    strmatch(report_member(at.list_entry, "protocol"),
			     args->keys->key[1]))
			break;
	return at.list_entry;
}

/* libfrr does not tell these callbacks which list they serve. */
#define NEXT_IN(key)                                                       \
	static const void *next_in_##key(struct nb_cb_get_next_args *args) \
	{                                                                  \
		return next_in(member(args->parent_list_entry, #key),      \
			       args->list_entry);                          \
	}

NEXT_IN(attachments)
NEXT_IN(segments)
NEXT_IN(warnings)
NEXT_IN(path)

static const void *lookup_attachment(struct nb_cb_lookup_entry_args *args)
{
	return member(member(args->parent_list_entry, "attachments"),
		      args->keys->key[0]);
}

static const void *lookup_segment(struct nb_cb_lookup_entry_args *args)
{
	return member(member(args->parent_list_entry, "segments"),
		      args->keys->key[0]);
}

static const struct state_list {
	const char *parent, *name;
	const void *(*next)(struct nb_cb_get_next_args *args);
	const void *(*lookup)(struct nb_cb_lookup_entry_args *args);
} lists[] = {
	{ "pwsig", "xconnect", next_xconnect, lookup_xconnect },
	{ "pwsig", "tunnel", next_tunnel, lookup_tunnel },
	{ "state", "neighbor", next_neighbor, lookup_neighbor },
	{ "state", "attachment", next_in_attachments, lookup_attachment },
	{ "state", "segment", next_in_segments, lookup_segment },
	{ "state", "warning", next_in_warnings },
	{ "segment", "path", next_in_path },
};

void state_callbacks(const struct lysc_node *schema, struct nb_callbacks *cbs)
{
	if ((schema->flags & LYS_CONFIG_R) &&
	    (schema->nodetype & LYD_NODE_TERM))
		cbs->get_elem = get_leaf;

	for (size_t i = 0; schema->parent && i < array_size(lists); i++) {
		if (!strmatch(schema->parent->name, lists[i].parent) ||
		    !strmatch(schema->name, lists[i].name))
			continue;
		cbs->get_next = lists[i].next;
		cbs->lookup_entry = lists[i].lookup;
		cbs->get_keys = lists[i].lookup ? get_keys : NULL;
	}
}

void state_finish(void)
{
	keep(NULL);
}
