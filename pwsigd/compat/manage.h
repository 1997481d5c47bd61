// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the management modules need to build on FRR 8 with libyang 2 and
 * libnetconf2 2, and on FRR 10 with version 3 of both.
 */
#ifndef PWSIGD_COMPAT_MANAGE_H
#define PWSIGD_COMPAT_MANAGE_H

#include "pwsigd/pwsigd.h"

#include "lib/libfrr.h"
#include "lib/northbound.h"

#include <libyang/libyang.h>

#ifdef LYD_NEW_VAL_OUTPUT

#include "lib/config_paths.h"

#define frr_socket_folder frr_runstatedir
#define FRR_SOCKET_FOLDER_FORMAT FRR_RUNSTATE_PATH "%s%s"

#define LIBYANG_LOG_PARAMETERS                                       \
	LY_LOG_LEVEL level, const char *text, const char *data_path, \
		const char *schema_path, uint64_t line
#define LIBYANG_LOG_ARGUMENTS level, text, data_path, schema_path, line
#define libyang_log_to(callback) ly_set_log_clb(callback)
#define libyang_error_place(error) ((error)->data_path ?: (error)->schema_path)

#define lyd_find_from_root(tree, xpath, set) \
	lyd_find_xpath3(NULL, tree, xpath, LY_VALUE_JSON, NULL, NULL, set)
#define lyd_adopt_output(rpc, name, value, type)  \
	lyd_new_any(rpc, NULL, name, value, type, \
		    LYD_NEW_ANY_USE_VALUE | LYD_NEW_VAL_OUTPUT, NULL)

#define netconf_library_init(context) nc_server_init()
#define netconf_library_accept(in, out, user, context, session) \
	nc_accept_inout(in, out, user, context, session)
#define netconf_capability_free(context, text) free((char *)(text))

#else

#define frr_socket_folder frr_vtydir
#define FRR_SOCKET_FOLDER_FORMAT DAEMON_VTY_DIR

#define LIBYANG_LOG_PARAMETERS \
	LY_LOG_LEVEL level, const char *text, const char *path
#define LIBYANG_LOG_ARGUMENTS level, text, path
#define libyang_log_to(callback) ly_set_log_clb(callback, 1)
#define libyang_error_place(error) ((error)->path)

#define lyd_find_from_root(tree, xpath, set) \
	lyd_find_xpath3(NULL, tree, xpath, NULL, set)
#define lyd_adopt_output(rpc, name, value, type) \
	lyd_new_any(rpc, NULL, name, value, 1, type, 1, NULL)

#define netconf_library_init(context) nc_server_init(context)
#define netconf_library_accept(in, out, user, context, session) \
	nc_accept_inout(in, out, user, session)
#define netconf_capability_free(context, text) lydict_remove(context, text)

#endif

#endif
