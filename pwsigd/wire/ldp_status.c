// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/wire/ldp_status.h"

static const struct {
	bool fatal;
	const char *text;
} codes[] = {
#define X(name, code, is_fatal, words) [code] = { is_fatal, words },
	LDP_STATUS_CODES(X)
#undef X
};

bool ldp_status_is_fatal(uint32_t code)
{
	return code < array_size(codes) && codes[code].fatal;
}

const char *ldp_status_text(uint32_t code)
{
	if (code < array_size(codes) && codes[code].text)
		return codes[code].text;
	return "unknown status";
}
