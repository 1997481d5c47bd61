// SPDX-License-Identifier: GPL-2.0-or-later
/* The two framings of RFC 6242. */
#include "pwsigd/pwsigd.h"

#include "pwsigd/manage/netconf/framing.h"

#include "pwsigd/manage/common/refusal.h"

DEFINE_MTYPE_STATIC(PWSIGD, NETCONF_REQUEST, "NETCONF request");

static void append(struct framer *framer, char octet)
{
	if (framer->len == framer->size) {
		framer->size = 2 * framer->size ?: 1024;
		framer->message = XREALLOC(MTYPE_NETCONF_REQUEST,
					   framer->message, framer->size);
	}
	framer->message[framer->len++] = octet;
}

static enum frame finish(struct framer *framer)
{
	append(framer, '\0');
	/* XML has no NUL, and the parser would stop at one. */
	return strlen(framer->message) == framer->len - 1 ? FRAME_WHOLE
							  : FRAME_MALFORMED;
}

static enum frame take_delimited(struct framer *framer, char octet)
{
	const size_t mark = strlen(END_OF_MESSAGE);

	append(framer, octet);
	if (framer->len >= mark && !memcmp(framer->message + framer->len - mark,
					   END_OF_MESSAGE, mark)) {
		framer->len -= mark;
		return finish(framer);
	}
	return framer->len < REQUEST_LIMIT + mark ? FRAME_PARTIAL
						  : FRAME_TOO_BIG;
}

static enum frame take_header(struct framer *framer, char octet)
{
	const char *size = framer->header + 2;
	size_t at = framer->header_len++;
	char *end;

	/* Some clients end their hello with a newline. */
	if (at == 1 && octet == '\n' && !framer->len)
		at = --framer->header_len - 1;
	if (at == sizeof(framer->header) - 1 || (at < 2 && octet != "\n#"[at]))
		return FRAME_MALFORMED;
	framer->header[at] = octet;
	if (at < 2 || octet != '\n')
		return FRAME_PARTIAL;

	framer->header[at] = '\0';
	framer->header_len = 0;
	if (strmatch(size, "#"))
		return framer->len ? finish(framer) : FRAME_MALFORMED;
	framer->due = strtoul(size, &end, 10);
	if (*size < '1' || *size > '9' || *end)
		return FRAME_MALFORMED;
	return framer->due <= REQUEST_LIMIT - framer->len ? FRAME_PARTIAL
							  : FRAME_TOO_BIG;
}

enum frame framer_take(struct framer *framer, const char **at, const char *end)
{
	enum frame frame = FRAME_PARTIAL;

	while (frame == FRAME_PARTIAL && *at < end) {
		char octet = *(*at)++;

		if (!framer->chunked) {
			frame = take_delimited(framer, octet);
		} else if (!framer->due) {
			frame = take_header(framer, octet);
		} else {
			append(framer, octet);
			framer->due--;
		}
	}
	return frame;
}

void framer_reset(struct framer *framer)
{
	XFREE(MTYPE_NETCONF_REQUEST, framer->message);
	*framer = (struct framer){ .chunked = framer->chunked };
}
