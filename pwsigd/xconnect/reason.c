// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/xconnect/reason.h"

#include "lib/printfrr.h"

const char *reason_token(enum reason reason)
{
	static const char *const tokens[] = {
#define X(name, token) [REASON_##name] = (token),
		REASONS(X)
#undef X
	};

	return tokens[reason];
}

bool reason_is_disagreement(enum reason reason)
{
	return reason > REASON_INCOMPLETE && reason < REASON_ATTACHMENT_MISSING;
}

static bool outranks(enum reason reason, const struct cause *cause)
{
	return reason && (!cause->reason || reason < cause->reason);
}

void cause_add(struct cause *cause, enum reason reason, const char *format, ...)
{
	va_list args;

	if (!outranks(reason, cause))
		return;
	cause->reason = reason;
	va_start(args, format);
	vsnprintfrr(cause->detail, sizeof(cause->detail), format, args);
	va_end(args);
}

void cause_merge(struct cause *cause, const struct cause *other)
{
	if (outranks(other->reason, cause))
		*cause = *other;
}

bool cause_equal(const struct cause *a, const struct cause *b)
{
	return a->reason == b->reason &&
	       (!a->reason || !strcmp(a->detail, b->detail));
}
