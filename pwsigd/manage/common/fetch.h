// SPDX-License-Identifier: GPL-2.0-or-later
/* Gives a client's thread its own copy of configuration and state. */
#ifndef PWSIGD_MANAGE_COMMON_FETCH_H
#define PWSIGD_MANAGE_COMMON_FETCH_H

#include "pwsigd/manage/common/scope.h"

enum content {
	CONTENT_CONFIG = 1 << 0,
	/* With state, a copy never has the passwords. */
	CONTENT_STATE = 1 << 1,
};

/* Says, on the loop, which configuration is to be read. */
typedef const struct nb_config *config_source(void);

const struct nb_config *running_source(void);

/* A `pwsig` tree to free, or NULL if the daemon is ending. */
struct lyd_node *fetch(config_source *source, const struct scope *scope,
		       enum content content);

#endif
