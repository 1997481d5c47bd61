// SPDX-License-Identifier: GPL-2.0-or-later
/* Fills in refusals. */
#include "pwsigd/compat/manage.h"

#include "pwsigd/manage/common/refusal.h"

/* The length of the printable UTF-8 character at `text`, or 0. */
static size_t printable_length(const unsigned char *text)
{
	static const uint32_t lowest[] = { [2] = 0xa0, 0x800, 0x10000 };
	size_t len = *text >= 0xf0 ? 4 : *text >= 0xe0 ? 3 : 2;
	uint32_t code = *text & (0xff >> len);

	if (*text < 0xc0)
		return *text >= ' ' && *text <= '~';
	for (size_t i = 1; i < len; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}
	if (code < lowest[len] || code > 0x10ffff ||
	    (code >= 0xd800 && code <= 0xdfff) || (code & 0xfffe) == 0xfffe)
		return 0;
	return len;
}

/* The text quotes a client, and may have been cut within a character. */
static void make_printable(char *text)
{
	while (*text) {
		size_t len = printable_length((unsigned char *)text);

		if (!len)
			*text = '?';
		text += len ?: 1;
	}
}

static void copy(char *to, size_t size, const char *text)
{
	strlcpy(to, text ?: "", size);
	make_printable(to);
}

bool refuse(struct refusal *refusal, enum cause cause, const char *format, ...)
{
	va_list ap;

	refusal->cause = cause;
	va_start(ap, format);
	vsnprintf(refusal->message, sizeof(refusal->message), format, ap);
	va_end(ap);
	make_printable(refusal->message);
	return false;
}

bool refuse_as_libyang_says(struct refusal *refusal, enum cause cause,
			    const struct ly_ctx *context)
{
	const struct ly_err_item *error = ly_err_last(context);
	const char *place = error ? libyang_error_place(error) : NULL;
	const char *start = place ? strchr(place, '/') : NULL;

	refuse(refusal, cause, "%s", error ? error->msg : "Invalid input");
	/* libyang 2 wraps the path in a sentence, with quotes around it. */
	if (start) {
		refusal_set_path(refusal, start);
		if (start != place)
			*strchrnul(refusal->path, '"') = '\0';
	}
	ly_err_clean((struct ly_ctx *)context, NULL);
	return false;
}

bool refuse_at_shutdown(struct refusal *refusal)
{
	return refuse(refusal, CAUSE_IN_USE, "pwsigd is shutting down");
}

void refusal_locate(struct refusal *refusal, const struct lyd_node *node,
		    const char *child)
{
	char *path = lyd_path(node, LYD_PATH_STD, NULL, 0);

	snprintf(refusal->path, sizeof(refusal->path), "%s%s%s", path ?: "",
		 child ? "/" : "", child ?: "");
	make_printable(refusal->path);
	free(path);
}

void refusal_set_path(struct refusal *refusal, const char *path)
{
	copy(refusal->path, sizeof(refusal->path), path);
}

void refusal_blame(struct refusal *refusal, const char *element,
		   const char *qualifier)
{
	copy(refusal->element, sizeof(refusal->element), element);
	copy(refusal->qualifier, sizeof(refusal->qualifier), qualifier);
}
