// SPDX-License-Identifier: GPL-2.0-or-later
/* The XML of a request, as the client wrote it. */
#include "pwsigd/manage/netconf/element.h"

const char *element_namespace(const struct lyd_node *element)
{
	if (element->schema)
		return element->schema->module->ns;
	return ((const struct lyd_node_opaq *)element)->name.module_ns ?: "";
}

const char *element_text(const struct lyd_node *element)
{
	return lyd_get_value(element) ?: "";
}

const struct lyd_attr *element_attributes(const struct lyd_node *element)
{
	return element->schema ? NULL
			       : ((const struct lyd_node_opaq *)element)->attr;
}

const struct lyd_node *element_child(const struct lyd_node *parent,
				     const char *name)
{
	const struct lyd_node *child;

	LY_LIST_FOR(lyd_child(parent), child)
		if (strmatch(LYD_NAME(child), name))
			return child;
	return NULL;
}
