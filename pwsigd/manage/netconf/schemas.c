// SPDX-License-Identifier: GPL-2.0-or-later
/* Sets up libyang and libnetconf2. */
#include "pwsigd/manage/netconf/schemas.h"

#include "pwsigd/northbound/config/tree.h"

#define CAPABILITY "urn:ietf:params:netconf:capability:"

/* The texts of yang/, from the build; the first is ietf-netconf. */
extern const char *const netconf_models[];

struct ly_ctx *netconf_context;
static struct ly_ctx *empty_context;

static bool load(const char *text, const char **features)
{
	struct ly_in *in;
	LY_ERR error = ly_in_new_memory(text, &in);

	if (error)
		return false;
	error = lys_parse(netconf_context, in, LYS_IN_YANG, features, NULL);
	ly_in_free(in, false);
	return !error;
}

static bool load_all(void)
{
	const char *features[] = {
		"writable-running",
		"candidate",
		"confirmed-commit",
		"rollback-on-error",
		"validate",
		"startup",
		"xpath",
		NULL,
	};
	void *data;
	ly_module_imp_clb embedded =
		ly_ctx_get_module_imp_clb(ly_native_ctx, &data);

	for (size_t i = 0; netconf_models[i]; i++)
		if (!load(netconf_models[i], i ? NULL : features))
			return false;
	ly_ctx_set_module_imp_clb(netconf_context, embedded, data);
	return ly_ctx_load_module(netconf_context, PWSIG_MODULE, NULL, NULL);
}

static void announce_capabilities(void)
{
	const struct lys_module *library = ly_ctx_get_module_implemented(
		netconf_context, "ietf-yang-library");
	char text[160];

	nc_server_set_capab_withdefaults(NC_WD_EXPLICIT,
					 NC_WD_ALL | NC_WD_TRIM);
	nc_server_set_capability(CAPABILITY "notification:1.0");
	nc_server_set_capability(CAPABILITY "interleave:1.0");
	/* RFC 7950 5.6.4; libnetconf2 announces only that of RFC 8526. */
	snprintf(text, sizeof(text),
		 CAPABILITY "yang-library:1.0?revision=%s&module-set-id=%u",
		 library->revision, ly_ctx_get_change_count(netconf_context));
	nc_server_set_capability(text);
}

bool schemas_init(void)
{
	if (ly_ctx_new(NULL, LY_CTX_DISABLE_SEARCHDIRS | LY_CTX_NO_YANGLIBRARY,
		       &empty_context) ||
	    ly_ctx_new(NULL, LY_CTX_DISABLE_SEARCHDIRS, &netconf_context) ||
	    !load_all() || netconf_library_init(netconf_context))
		return false;
	announce_capabilities();
	return true;
}

void schemas_finish(void)
{
	nc_server_destroy();
	ly_ctx_destroy(netconf_context);
	ly_ctx_destroy(empty_context);
}

void schemas_forget_errors(void)
{
	ly_err_clean(ly_native_ctx, NULL);
	ly_err_clean(netconf_context, NULL);
	ly_err_clean(empty_context, NULL);
}

struct lyd_node *parse_operation(const struct ly_ctx *context, const char *xml,
				 enum lyd_type type)
{
	struct lyd_node *operation = NULL;
	struct ly_in *in;

	if (!xml || ly_in_new_memory(xml, &in))
		return NULL;
	lyd_parse_op(context, NULL, in, LYD_XML, type, &operation, NULL);
	ly_in_free(in, false);
	return operation;
}

struct lyd_node *translate_operation(const struct ly_ctx *context,
				     const struct lyd_node *operation,
				     enum lyd_type type)
{
	struct lyd_node *translated;
	char *xml = NULL;

	lyd_print_mem(&xml, operation, LYD_XML, LYD_PRINT_SHRINK);
	translated = parse_operation(context, xml, type);
	free(xml);
	return translated;
}

struct lyd_node *parse_elements(const char *xml)
{
	struct lyd_node *root = NULL;

	lyd_parse_data_mem(empty_context, xml, LYD_XML,
			   LYD_PARSE_ONLY | LYD_PARSE_OPAQ, 0, &root);
	return root;
}
