// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/xconnect/tag_match.h"

#include "lib/printfrr.h"

#define S_VLAN "s-vlan "
#define INNER_VLAN " inner-vlan "

/* Moves `text` past the number. Zero if there is no valid ID. */
static uint16_t read_id(const char **text)
{
	unsigned long id;
	char *end;

	if (!isdigit((unsigned char)**text))
		return 0;
	id = strtoul(*text, &end, 10);
	*text = end;
	return id <= VLAN_ID_MAX ? id : 0;
}

/* Joins it with the ranges that it touches. False if the list is full. */
static bool add_range(struct vlan_list *list, struct vlan_range range)
{
	struct vlan_list sum = {};
	size_t i = 0;

	while (i < list->count && list->ranges[i].last + 1 < range.first)
		sum.ranges[sum.count++] = list->ranges[i++];
	for (; i < list->count && list->ranges[i].first <= range.last + 1;
	     i++) {
		range.first = MIN(range.first, list->ranges[i].first);
		range.last = MAX(range.last, list->ranges[i].last);
	}
	if (sum.count + list->count - i >= VLAN_RANGES_MAX)
		return false;
	sum.ranges[sum.count++] = range;
	while (i < list->count)
		sum.ranges[sum.count++] = list->ranges[i++];
	*list = sum;
	return true;
}

const char *vlan_list_parse(const char *text, struct vlan_list *list)
{
	*list = (struct vlan_list){};
	do {
		struct vlan_range range;

		range.first = range.last = read_id(&text);
		if (*text == '-') {
			text++;
			range.last = read_id(&text);
		}
		if (!range.first || !range.last || (*text && *text != ','))
			return "a list has IDs from 1 to 4094, and is like 10, 100-199 or 10,20,30-39";
		if (range.first > range.last)
			return "a range begins with its lower ID";
		if (!add_range(list, range))
			return "a list has at most 16 separate IDs or ranges";
	} while (*text++);
	return NULL;
}

static bool has_any_of(const struct vlan_list *list, struct vlan_range range)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->ranges[i].first <= range.last &&
		    range.first <= list->ranges[i].last)
			return true;
	return false;
}

bool vlan_list_has(const struct vlan_list *list, uint16_t id)
{
	return has_any_of(list, (struct vlan_range){ id, id });
}

/* A list that is absent asks nothing of a frame. */
static bool lists_overlap(const struct vlan_list *a, const struct vlan_list *b)
{
	for (size_t i = 0; i < a->count; i++)
		if (has_any_of(b, a->ranges[i]))
			return true;
	return !a->count || !b->count;
}

unsigned int tag_match_removes(const struct tag_match *match)
{
	if (match->keep_tags || !vlan_list_is_single(&match->outer))
		return 0;
	return 1 + vlan_list_is_single(&match->inner);
}

bool tag_match_is_plain(const struct tag_match *match)
{
	return match->kind == TAGS_WHOLE_PORT ||
	       (match->kind == TAGS_VLAN && !match->inner.count &&
		tag_match_removes(match));
}

unsigned int tag_match_specificity(const struct tag_match *match)
{
	if (match->kind == TAGS_WHOLE_PORT || match->kind == TAGS_OTHER)
		return 0;
	return match->inner.count ? 2 : 1;
}

bool tag_match_overlaps(const struct tag_match *a, const struct tag_match *b)
{
	if (!tag_match_specificity(a) || !tag_match_specificity(b))
		return true;
	return a->kind == b->kind && lists_overlap(&a->outer, &b->outer) &&
	       lists_overlap(&a->inner, &b->inner);
}

static void write_list(struct fbuf *out, const char *keyword,
		       const struct vlan_list *list)
{
	for (size_t i = 0; i < list->count; i++) {
		const struct vlan_range *range = &list->ranges[i];

		bprintfrr(out, "%s%u", i ? "," : keyword, range->first);
		if (range->last != range->first)
			bprintfrr(out, "-%u", range->last);
	}
}

static const char *write_match(const struct tag_match *match, const char *vlan,
			       char text[TAG_MATCH_TEXT_SIZE])
{
	struct fbuf out = { text, text, TAG_MATCH_TEXT_SIZE - 1 };

	if (match->kind == TAGS_UNTAGGED || match->kind == TAGS_OTHER)
		bputs(&out, match->kind == TAGS_OTHER ? "other" : "untagged");
	write_list(&out, match->kind == TAGS_VLAN ? vlan : S_VLAN,
		   &match->outer);
	write_list(&out, INNER_VLAN, &match->inner);
	*out.pos = '\0';
	return text;
}

const char *tag_match_text(const struct tag_match *match,
			   char out[TAG_MATCH_TEXT_SIZE])
{
	return write_match(match, "vlan ", out);
}

const char *tag_match_key(const struct tag_match *match,
			  char out[TAG_MATCH_TEXT_SIZE])
{
	return match->kind ? write_match(match, "", out) : "0";
}

const char *tag_match_parse(const char *key, struct tag_match *match)
{
	bool service = !strncmp(key, S_VLAN, strlen(S_VLAN));
	char outer[TAG_MATCH_TEXT_SIZE], *inner;

	*match = (struct tag_match){};
	if (strmatch(key, "untagged"))
		match->kind = TAGS_UNTAGGED;
	else if (strmatch(key, "other"))
		match->kind = TAGS_OTHER;
	if (match->kind || strmatch(key, "0"))
		return NULL;

	match->kind = service ? TAGS_S_VLAN : TAGS_VLAN;
	if (strlcpy(outer, key + (service ? strlen(S_VLAN) : 0),
		    sizeof(outer)) >= sizeof(outer))
		return "it is too long";
	inner = strstr(outer, INNER_VLAN);
	if (!inner)
		return vlan_list_parse(outer, &match->outer);
	*inner = '\0';
	return vlan_list_parse(outer, &match->outer)
		       ?: vlan_list_parse(inner + strlen(INNER_VLAN),
					  &match->inner);
}
