// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps passwords out of what libfrr logs: commands, slow commands, the failed
 * lines of a file and the northbound's debugging. libfrr has no hook for this,
 * but its targets share one formatted text, which the first of them can change.
 */
#include "pwsigd/northbound/log_filter.h"

#include "lib/log.h"

static bool abbreviates(const char *word, size_t len, const char *keyword)
{
	return len && !strncasecmp(word, keyword, len);
}

/* The offset from which to mask; `len` if there is no need. */
static size_t secret_start(const char *text, size_t len)
{
	static const char keyword[] = "password";
	const char *plain = memmem(text, len, keyword, strlen(keyword));
	size_t end = plain ? plain - text + strlen(keyword) : len;
	/* Words since one that may be `neighbor`, as a set of bits. */
	unsigned int since_neighbor = 0;

	/* Also `nei 192.0.2.1 pass X` and `neighbor 192.0.2.1 pasword X`. */
	for (size_t at = 0; at < end; at++) {
		size_t start = at;

		while (at < end && !isspace((unsigned char)text[at]))
			at++;
		if (at == start)
			continue;
		since_neighbor <<= 1;
		if ((since_neighbor & 4) && tolower(text[start]) == 'p')
			return at;
		since_neighbor |=
			abbreviates(text + start, at - start, "neighbor");
	}
	return end;
}

void mask_password(char *text, size_t len)
{
	for (size_t at = secret_start(text, len) + 1; at < len; at++)
		text[at] = '*';
}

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
