// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps passwords out of what libfrr logs: commands, slow commands, the failed
 * lines of a file and the northbound's debugging. libfrr has no hook for this,
 * but its targets share one formatted text, which the first of them can change.
 */
#include "pwsigd/compat/libfrr/log_filter.h"

#include "pwsigd/northbound/config/text.h"

#include "lib/log.h"

static void filter(struct zlog_target *target, struct zlog_msg *messages[],
		   size_t count)
{
	for (size_t i = 0; i < count; i++) {
		const struct xref_logmsg *origin = zlog_msg_xref(messages[i]);
		const char *text;
		size_t len;

		/* The daemon's own messages speak of passwords, but hold none.
		 */
		if (origin && strstr(origin->xref.file, "pwsigd/"))
			continue;
		text = zlog_msg_text(messages[i], &len);
		mask_password((char *)text, len);
	}
}

void log_filter_init(void)
{
	static struct zlog_target target = {
		.prio_min = LOG_DEBUG,
		.logfn = filter,
	};

	zlog_target_replace(NULL, &target);
}
