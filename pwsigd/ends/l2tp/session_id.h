// SPDX-License-Identifier: GPL-2.0-or-later
/* Local session IDs, which are unique in the router, static or not. */
#ifndef PWSIGD_ENDS_L2TP_SESSION_ID_H
#define PWSIGD_ENDS_L2TP_SESSION_ID_H

#include "pwsigd/xconnect/end.h"

#include "lib/typesafe.h"

PREDECL_RBTREE_UNIQ(session_ids);

struct session_id {
	/* 0 while none is held. */
	uint32_t value;
	struct end *end;
	struct session_ids_item item;
};

/* Both give up the ID that is held. False if `value` is taken. */
bool session_id_reserve(struct session_id *id, uint32_t value);
void session_id_reserve_random(struct session_id *id);
void session_id_release(struct session_id *id);
struct end *session_id_owner(uint32_t value);

#endif
