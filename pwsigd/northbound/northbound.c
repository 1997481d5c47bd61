// SPDX-License-Identifier: GPL-2.0-or-later
/* Joins the YANG module, its callbacks and the commands to libfrr. */
#include "pwsigd/northbound/northbound.h"

#include "pwsigd/compat/northbound.h"
#include "pwsigd/northbound/cli/cli.h"
#include "pwsigd/northbound/config/apply.h"
#include "pwsigd/northbound/config/pending.h"
#include "pwsigd/northbound/config/file.h"
#include "pwsigd/compat/libfrr/log_filter.h"
#include "pwsigd/northbound/rpc.h"
#include "pwsigd/northbound/state/notify.h"
#include "pwsigd/compat/libfrr/paced_output.h"
#include "pwsigd/northbound/state/state.h"
#include "pwsigd/pwsigd.h"

DEFINE_MTYPE_STATIC(PWSIGD, CALLBACKS, "Northbound callbacks");

/* An entry of frr_yang_module_info.nodes that can be written to. */
struct callbacks_entry {
	char *xpath;
	struct nb_callbacks cbs;
	uint32_t priority;
};

struct frr_yang_module_info frr_pwsigd_info = {
	.name = PWSIG_MODULE,
	.nodes = { [YANG_MODULE_MAX_NODES] = {} },
};

static struct callbacks_entry *const entries = (void *)frr_pwsigd_info.nodes;
static size_t entry_count;

static_assert(sizeof(*entries) == sizeof(frr_pwsigd_info.nodes[0]),
	      "libfrr's table has another layout");

static LY_ERR add_entry(struct lysc_node *schema, void *arg, ly_bool *skip)
{
	struct callbacks_entry *entry = &entries[entry_count];
	char xpath[XPATH_MAXLEN];

	if (schema->nodetype & (LYS_CHOICE | LYS_CASE))
		return LY_SUCCESS;
	entry_count++;
	assert(entry_count < YANG_MODULE_MAX_NODES);
	yang_snode_get_path(schema, YANG_PATH_DATA, xpath, sizeof(xpath));
	entry->xpath = XSTRDUP(MTYPE_CALLBACKS, xpath);
	state_callbacks(schema, &entry->cbs);
	if (schema->flags & LYS_CONFIG_W)
		entry->priority = config_callbacks(schema, &entry->cbs);
	if (schema->nodetype == LYS_RPC)
		rpc_callbacks(&entry->cbs);
	*skip = schema->nodetype == LYS_RPC || schema->nodetype == LYS_NOTIF;
	return LY_SUCCESS;
}

/*
 * frr_init() wants callbacks listed for every node before it loads the module.
 * They follow from a node's place and kind, so a private copy of the schema
 * gives the list.
 */
__attribute__((constructor)) static void northbound_preinit(void)
{
	struct ly_ctx *context = compat_yang_context();
	const struct lys_module *schema;

	schema = ly_ctx_load_module(context, PWSIG_MODULE, NULL, NULL);
	assert(schema);
	lysc_module_dfs_full(schema, add_entry, NULL);
	ly_ctx_destroy(context);
	log_filter_init();
}

void northbound_init(struct frr_daemon_info *daemon)
{
	config_apply_defaults();
	pending_init();
	cli_init();
	config_file_init(daemon);
	notify_init();
}

void northbound_finish(void)
{
	paced_output_finish();
	pending_finish();
	state_callbacks_finish();
	state_finish();
	for (size_t i = 0; i < entry_count; i++)
		XFREE(MTYPE_CALLBACKS, entries[i].xpath);
}
