// SPDX-License-Identifier: GPL-2.0-or-later
/* Copies XML and adds to its start tags. Bad XML stays bad. */
#include "pwsigd/manage/netconf/schemas.h"

#include "pwsigd/manage/netconf/namespaces.h"
#include "pwsigd/northbound/config/tree.h"

#define XML_SPACE " \t\r\n"
#define PWSIG_NAMESPACE "http://frrouting.org/yang/pwsigd"

struct copier {
	const char *start, *at;
	FILE *out;
	size_t tags;
	char root_prefix[32];
	bool is_subscription;
};

struct name {
	char prefix[32], local[32];
};

static bool is_at(const struct copier *c, const char *text)
{
	return !strncmp(c->at, text, strlen(text));
}

static void copy_span(struct copier *c, size_t len)
{
	fwrite(c->at, 1, len, c->out);
	c->at += len;
}

static void copy_between(struct copier *c, const char *start, const char *end)
{
	const char *found = strstr(c->at + strlen(start), end);

	copy_span(c, found ? (size_t)(found - c->at) + strlen(end)
			   : strlen(c->at));
}

static struct name copy_name(struct copier *c)
{
	size_t len = strcspn(c->at, XML_SPACE "=/>'\"");
	const char *colon = memchr(c->at, ':', len);
	const char *local = colon ? colon + 1 : c->at;
	struct name name;

	snprintf(name.prefix, sizeof(name.prefix), "%.*s",
		 colon ? (int)(colon - c->at) : 0, c->at);
	snprintf(name.local, sizeof(name.local), "%.*s",
		 (int)(c->at + len - local), local);
	copy_span(c, len);
	return name;
}

/* Returns whether the attributes declare `prefix`, or with "" the default. */
static bool copy_attributes(struct copier *c, const char *prefix)
{
	bool found = false;

	for (;;) {
		char quote[2] = "";
		const char *declared = NULL;
		struct name name;

		copy_span(c, strspn(c->at, XML_SPACE));
		name = copy_name(c);
		copy_span(c, strspn(c->at, XML_SPACE "="));
		if (*c->at != '\'' && *c->at != '"')
			return found;
		if (strmatch(*name.prefix ? name.prefix : name.local, "xmlns"))
			declared = *name.prefix ? name.local : "";
		found |= declared && strmatch(declared, prefix);

		quote[0] = *c->at;
		copy_span(c, 1);
		if (declared && is_at(c, quote))
			fputs(NC_NS_BASE, c->out);
		copy_between(c, "", quote);
	}
}

static void copy_start_tag(struct copier *c)
{
	struct name name;

	copy_span(c, strlen("<"));
	name = copy_name(c);
	if (++c->tags == 2)
		c->is_subscription =
			strmatch(name.local, "create-subscription");

	if (c->tags == 1) {
		strlcpy(c->root_prefix, name.prefix, sizeof(c->root_prefix));
		if (!copy_attributes(c, ""))
			fputs(" xmlns=\"" NC_NS_BASE "\"", c->out);
		/* Ansible gives an XPath no way to declare its prefixes. */
		if (!strstr(c->start, "xmlns:" PWSIG_MODULE))
			fputs(" xmlns:" PWSIG_MODULE "=\"" PWSIG_NAMESPACE "\"",
			      c->out);
	} else if (!copy_attributes(c, name.prefix) && c->is_subscription &&
		   strmatch(name.local, "filter") && *name.prefix &&
		   strmatch(name.prefix, c->root_prefix)) {
		fprintf(c->out, " xmlns:%s=\"" NC_NS_NOTIF "\"", name.prefix);
	}
}

char *mend_namespaces(const char *xml)
{
	char *copy = NULL;
	size_t len;
	struct copier c = { xml, xml, open_memstream(&copy, &len) };

	assert(c.out);
	while (*c.at) {
		if (is_at(&c, "<!--"))
			copy_between(&c, "<!--", "-->");
		else if (is_at(&c, "<![CDATA["))
			copy_between(&c, "<![CDATA[", "]]>");
		else if (is_at(&c, "<?"))
			copy_between(&c, "<?", "?>");
		else if (is_at(&c, "</"))
			copy_between(&c, "</", ">");
		else if (is_at(&c, "<"))
			copy_start_tag(&c);
		else
			copy_span(&c, strcspn(c.at, "<"));
	}
	fclose(c.out);
	if (c.tags)
		return copy;
	free(copy);
	return NULL;
}
