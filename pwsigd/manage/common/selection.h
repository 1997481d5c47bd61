// SPDX-License-Identifier: GPL-2.0-or-later
/* Cuts a private data tree down to what a filter selects. */
#ifndef PWSIGD_MANAGE_COMMON_SELECTION_H
#define PWSIGD_MANAGE_COMMON_SELECTION_H

#include "pwsigd/compat/manage.h"
#include "pwsigd/manage/common/refusal.h"

/* Selects the node with all below it, and the way to it. */
void select_node(struct lyd_node *node);
/* To be asked before select_xpath(). */
bool xpath_is_safe(const char *xpath, struct refusal *refusal);
bool select_xpath(struct lyd_node *tree, const char *xpath,
		  struct refusal *refusal);
/* Frees all that is not selected, and returns the first node that is left. */
struct lyd_node *keep_selected(struct lyd_node *tree);

#endif
