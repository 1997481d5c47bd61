// SPDX-License-Identifier: GPL-2.0-or-later
/* The content of <edit-config> (RFC 6241 7.2). */
#ifndef PWSIGD_MANAGE_NETCONF_EDIT_H
#define PWSIGD_MANAGE_NETCONF_EDIT_H

#include "pwsigd/compat/manage.h"
#include "pwsigd/manage/common/refusal.h"

enum operation {
	OP_MERGE,
	OP_REPLACE,
	OP_CREATE,
	OP_DELETE,
	OP_REMOVE,
	OP_NONE
};

struct errors {
	struct refusal list[16];
	size_t count;
};

struct changes {
	/* The <config> element. */
	const struct lyd_node *config;
	enum operation default_operation;
	/* Leave out the elements that fail, and apply the others. */
	bool continue_on_error;
};

/* False if there is no operation of that name. */
bool operation_named(const char *name, enum operation *operation);

/* Changes a `pwsig` tree, which is to be thrown away if this returns false. */
bool changes_apply(const struct changes *changes, struct lyd_node *root,
		   struct errors *errors);

#endif
