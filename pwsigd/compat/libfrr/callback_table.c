// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/compat/libfrr/callback_table.h"

#include "pwsigd/pwsigd.h"

DEFINE_MTYPE_STATIC(PWSIGD, CALLBACKS, "Northbound callbacks");

/* An entry of frr_yang_module_info.nodes that can be written to. */
static struct callbacks_entry {
	char *xpath;
	struct nb_callbacks cbs;
	uint32_t priority;
} * entries;
static size_t entry_count;

static LY_ERR add_entry(struct lysc_node *schema, void *arg, ly_bool *skip)
{
	struct callbacks_entry *entry = &entries[entry_count];
	callbacks_fn *callbacks_of = arg;
	char xpath[XPATH_MAXLEN];

	if (schema->nodetype & (LYS_CHOICE | LYS_CASE))
		return LY_SUCCESS;
	entry_count++;
	assert(entry_count < YANG_MODULE_MAX_NODES);
	yang_snode_get_path(schema, YANG_PATH_DATA, xpath, sizeof(xpath));
	entry->xpath = XSTRDUP(MTYPE_CALLBACKS, xpath);
	entry->priority = callbacks_of(schema, &entry->cbs);
	*skip = schema->nodetype == LYS_RPC || schema->nodetype == LYS_NOTIF;
	return LY_SUCCESS;
}

void callback_table_fill(struct frr_yang_module_info *module,
			 callbacks_fn *callbacks_of)
{
	struct ly_ctx *context = compat_yang_context();
	const struct lys_module *schema;

	static_assert(sizeof(*entries) == sizeof(module->nodes[0]),
		      "libfrr's table has another layout");
	entries = (void *)module->nodes;
	schema = ly_ctx_load_module(context, module->name, NULL, NULL);
	assert(schema);
	lysc_module_dfs_full(schema, add_entry, callbacks_of);
	ly_ctx_destroy(context);
}

void callback_table_finish(void)
{
	for (size_t i = 0; i < entry_count; i++)
		XFREE(MTYPE_CALLBACKS, entries[i].xpath);
}
