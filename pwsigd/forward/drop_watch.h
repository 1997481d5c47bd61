// SPDX-License-Identifier: GPL-2.0-or-later
/* Notices a segment that drops every packet that it receives. */
#ifndef PWSIGD_FORWARD_DROP_WATCH_H
#define PWSIGD_FORWARD_DROP_WATCH_H

#include "pwsigd/xconnect/end.h"

/* The counters when a run of drops began. All zero is no run. */
struct drop_watch {
	/* The label or session ID that the segment had. */
	uint32_t local_id;
	/* The latest, as an index of drop_causes. */
	int cause;
	uint64_t delivered, dropped;
	struct timeval began;
};

/* False unless the segment has such a run now. */
bool drop_watch_warning(const struct end *segment, char *out, size_t size);
void drop_watch_init(void);

#endif
