// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/oam/fec_index.h"

#include "pwsigd/pwsigd.h"

#include "lib/typesafe.h"

DEFINE_MTYPE_STATIC(PWSIGD, FEC_ENTRY, "Segment by FEC");

PREDECL_RBTREE_UNIQ(entries);

struct entry {
	const struct pw_fec *fec;
	const struct end *end;
	struct entries_item item;
};

static int entry_cmp(const struct entry *a, const struct entry *b)
{
	int order = pw_fec_cmp(a->fec, b->fec);

	return order ? order : numcmp((uintptr_t)a->end, (uintptr_t)b->end);
}

DECLARE_RBTREE_UNIQ(entries, struct entry, item, entry_cmp);

static struct entries_head entries = INIT_RBTREE_UNIQ(entries);

void fec_index_add(const struct end *end)
{
	struct entry key = { &end->config.fec, end }, *entry;

	if (!end_is_mpls(end) || key.fec->kind == PW_FEC_NONE ||
	    entries_find(&entries, &key))
		return;
	entry = XMALLOC(MTYPE_FEC_ENTRY, sizeof(*entry));
	*entry = key;
	entries_add(&entries, entry);
}

void fec_index_remove(const struct end *end)
{
	struct entry key = { &end->config.fec, end };
	struct entry *entry = entries_find(&entries, &key);

	if (!entry)
		return;
	entries_del(&entries, entry);
	XFREE(MTYPE_FEC_ENTRY, entry);
}

bool fec_index_has(const struct echo_target *target)
{
	struct pw_fec ours = pw_fec_reversed(&target->fec);
	struct entry key = { &ours };

	for (struct entry *entry = entries_find_gteq(&entries, &key);
	     entry && !pw_fec_cmp(entry->fec, &ours);
	     entry = entries_next(&entries, entry))
		if (entry->end->facts.local_id &&
		    target_names(target, entry->end))
			return true;
	return false;
}
