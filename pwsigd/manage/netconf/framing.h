// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Collects whole messages from a client (RFC 6242 4). libnetconf2 would wait
 * for the rest of a message, and take one of any size.
 */
#ifndef PWSIGD_MANAGE_NETCONF_FRAMING_H
#define PWSIGD_MANAGE_NETCONF_FRAMING_H

#include <stdbool.h>
#include <stddef.h>

#define END_OF_MESSAGE "]]>]]>"

enum frame {
	FRAME_PARTIAL,
	FRAME_WHOLE,
	FRAME_TOO_BIG,
	FRAME_MALFORMED
};

struct framer {
	bool chunked;
	/* The message so far; a string once it is whole. */
	char *message;

	size_t len, size;
	/* What is missing of the present chunk. */
	size_t due;
	char header[sizeof("\n#4294967295\n")];
	size_t header_len;
};

/* Takes octets up to the end of one message, and advances `*at` past them. */
enum frame framer_take(struct framer *framer, const char **at, const char *end);
/* Frees the message, to start on the next. */
void framer_reset(struct framer *framer);

#endif
