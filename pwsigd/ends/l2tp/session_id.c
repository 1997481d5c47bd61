// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/l2tp/session_id.h"

#include "pwsigd/ends/l2tp/random.h"

static int id_cmp(const struct session_id *a, const struct session_id *b)
{
	return numcmp(a->value, b->value);
}

DECLARE_RBTREE_UNIQ(session_ids, struct session_id, item, id_cmp);

static struct session_ids_head ids = INIT_RBTREE_UNIQ(ids);

struct end *session_id_owner(uint32_t value)
{
	struct session_id *id =
		session_ids_find(&ids, &(struct session_id){ .value = value });

	return id ? id->end : NULL;
}

void session_id_release(struct session_id *id)
{
	if (id->value)
		session_ids_del(&ids, id);
	id->value = 0;
}

bool session_id_reserve(struct session_id *id, uint32_t value)
{
	session_id_release(id);
	if (session_id_owner(value))
		return false;
	id->value = value;
	session_ids_add(&ids, id);
	return true;
}

void session_id_reserve_random(struct session_id *id)
{
	while (!session_id_reserve(id, random_id()))
		continue;
}
