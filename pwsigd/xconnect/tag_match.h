// SPDX-License-Identifier: GPL-2.0-or-later
/* Which frames of a port an attachment takes, by their VLAN tags. */
#ifndef PWSIGD_XCONNECT_TAG_MATCH_H
#define PWSIGD_XCONNECT_TAG_MATCH_H

#include "pwsigd/compat.h"

#define VLAN_ID_MAX 4094
#define VLAN_RANGES_MAX 16
#define TAG_MATCH_TEXT_SIZE (2 * VLAN_RANGES_MAX * sizeof("1000-2000") + 32)

/* In rising order; no two ranges touch. */
struct vlan_list {
	uint16_t count;
	struct vlan_range {
		uint16_t first, last;
	} ranges[VLAN_RANGES_MAX];
};

enum tag_kind {
	TAGS_WHOLE_PORT,
	TAGS_VLAN,
	TAGS_S_VLAN,
	TAGS_UNTAGGED,
	TAGS_OTHER,
};

/* It has no padding, and what is unused is zero, so memcmp() compares it. */
struct tag_match {
	/* An enum tag_kind. */
	uint8_t kind;
	bool keep_tags;
	struct vlan_list outer, inner;
};

/* Returns NULL, or what is wrong with a text like "10,20,30-39". */
const char *vlan_list_parse(const char *text, struct vlan_list *list);
bool vlan_list_has(const struct vlan_list *list, uint16_t id);

static inline bool vlan_list_is_single(const struct vlan_list *list)
{
	return list->count == 1 &&
	       list->ranges[0].first == list->ranges[0].last;
}

/* One 802.1Q VLAN, or the whole port for 0. */
static inline struct tag_match tag_match_of_vlan(uint16_t id)
{
	return (struct tag_match){ id ? TAGS_VLAN : TAGS_WHOLE_PORT,
				   .outer = { id != 0, { { id, id } } } };
}

static inline bool tag_match_equal(const struct tag_match *a,
				   const struct tag_match *b)
{
	return !memcmp(a, b, sizeof(*a));
}

/* Otherwise it takes the untagged frames, and perhaps more. */
static inline bool tag_match_needs_tag(const struct tag_match *match)
{
	return match->outer.count;
}

/* The whole port, or one 802.1Q VLAN whose tag is removed. */
bool tag_match_is_plain(const struct tag_match *match);
/* How many tags, from the outside in, are removed and put back. */
unsigned int tag_match_removes(const struct tag_match *match);
/* Whether some frame fits both, however specific they are. */
bool tag_match_overlaps(const struct tag_match *a, const struct tag_match *b);
/* Of the matches that a frame fits, the one with the highest value wins. */
unsigned int tag_match_specificity(const struct tag_match *match);

/* The words of the line after the interface, without keep-tags; may be "". */
const char *tag_match_text(const struct tag_match *match,
			   char out[TAG_MATCH_TEXT_SIZE]);
/* The same as the key in YANG, which omits `vlan`, and is "0" for a port. */
const char *tag_match_key(const struct tag_match *match,
			  char out[TAG_MATCH_TEXT_SIZE]);
/* Reads a key. Returns NULL, or what is wrong with it. */
const char *tag_match_parse(const char *key, struct tag_match *match);

#endif
