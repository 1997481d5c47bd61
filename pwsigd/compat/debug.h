// SPDX-License-Identifier: GPL-2.0-or-later
/* compat_on_debug_all() has a function called for `[no] debug all`. */
#ifndef PWSIGD_COMPAT_DEBUG_H
#define PWSIGD_COMPAT_DEBUG_H

#include "pwsigd/compat/libfrr/commands.h"

#include "lib/debug.h"

typedef void debug_all_fn(uint32_t flags, bool on);

#ifdef PWSIGD_FRR_8
static inline void compat_on_debug_all(debug_all_fn *fn)
{
	static struct debug_callbacks callbacks;

	callbacks.debug_set_all = fn;
	debug_init(&callbacks);
}
#else
static debug_all_fn *compat_debug_all;

static inline int compat_run_debug_all(const struct cmd_element *self,
				       struct vty *vty, int argc,
				       struct cmd_token *argv[])
{
	compat_debug_all(DEBUG_NODE2MODE(vty->node),
			 !strmatch(argv[0]->text, "no"));
	return CMD_SUCCESS;
}

/* libfrr's command only sets flags of its own, so ours takes its place. */
static inline void compat_on_debug_all(debug_all_fn *fn)
{
	static const enum node_type nodes[] = { ENABLE_NODE, CONFIG_NODE };
	static struct cmd_element ours;
	const struct cmd_element *stock =
		cli_find_command(CONFIG_NODE, "[no] debug all");

	if (!stock)
		return;
	compat_debug_all = fn;
	ours = *stock;
	ours.func = compat_run_debug_all;
	for (size_t i = 0; i < array_size(nodes); i++) {
		uninstall_element(nodes[i], stock);
		_install_element(nodes[i], &ours);
	}
}
#endif

#endif
