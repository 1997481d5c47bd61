// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/compat/libfrr/log_filter.h"

#include "lib/log.h"

static void (*mask_password)(char *text, size_t len);

static void filter(struct zlog_target *target, struct zlog_msg *messages[],
		   size_t count)
{
	for (size_t i = 0; i < count; i++) {
		const struct xref_logmsg *origin = zlog_msg_xref(messages[i]);
		const char *text;
		size_t len;

		/* The daemon's own messages hold no passwords. */
		if (origin && strstr(origin->xref.file, "pwsigd/"))
			continue;
		text = zlog_msg_text(messages[i], &len);
		mask_password((char *)text, len);
	}
}

void log_filter_init(void (*mask)(char *text, size_t len))
{
	static struct zlog_target target = {
		.prio_min = LOG_DEBUG,
		.logfn = filter,
	};

	mask_password = mask;
	zlog_target_replace(NULL, &target);
}
