// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/port/ports.h"

#include "pwsigd/kernel/links.h"
#include "pwsigd/pwsigd.h"

DEFINE_MTYPE_STATIC(PWSIGD, ATTACHMENT, "Port attachment");
DEFINE_HOOK(port_use_changed, (const char *name), (name));

PREDECL_RBTREE_NONUNIQ(attachments);

struct attachment {
	const char *name;
	uint16_t vlan;
	struct end *end;
	struct attachments_item item;
};

static int attachment_cmp(const struct attachment *a,
			  const struct attachment *b)
{
	int order = strcmp(a->name, b->name);

	return order ? order : numcmp(a->vlan, b->vlan);
}

DECLARE_RBTREE_NONUNIQ(attachments, struct attachment, item, attachment_cmp);

static struct attachments_head table = INIT_RBTREE_NONUNIQ(table);

static struct attachment *if_named(struct attachment *attachment,
				   const char *name)
{
	return attachment && !strcmp(attachment->name, name) ? attachment
							     : NULL;
}

static struct attachment *first_on(const char *name)
{
	struct attachment key = { name };
	struct attachment *before = attachments_find_lt(&table, &key);

	return if_named(before ? attachments_next(&table, before)
			       : attachments_first(&table),
			name);
}

bool port_is_attachment(const char *name)
{
	return first_on(name) != NULL;
}

static void report(struct end *end)
{
	const char *name = end->config.name;
	const struct link *link = link_by_name(name);
	struct cause cause = {};

	if (!link)
		cause_add(&cause, REASON_ATTACHMENT_MISSING,
			  "there is no interface %s", name);
	else if (!link->enabled)
		cause_add(&cause, REASON_ATTACHMENT_DOWN,
			  "interface %s is administratively down", name);
	else if (!link->carrier)
		cause_add(&cause, REASON_ATTACHMENT_DOWN,
			  "interface %s has no carrier", name);
	end->facts.ifindex = link ? link->dp.ifindex : 0;
	/* The last known MTU stands, so that the peer sees only the fault. */
	if (link)
		end->facts.mtu = MIN(link->dp.mtu, (uint32_t)UINT16_MAX);
	end_report_cause(end, &cause, cause.reason ? PW_ATTACHMENT_FAULTS : 0);
	end_changed(end);
}

static int on_link_changed(const char *name, ifindex_t ifindex)
{
	for (struct attachment *attachment = first_on(name); attachment;
	     attachment = if_named(attachments_next(&table, attachment), name))
		report(attachment->end);
	return 0;
}

static void port_start(struct end *end)
{
	struct attachment *attachment =
		XCALLOC(MTYPE_ATTACHMENT, sizeof(*attachment));
	bool first = !port_is_attachment(end->config.name);

	attachment->name = end->config.name;
	attachment->vlan = end->config.vlan;
	attachment->end = end;
	end->state = attachment;
	attachments_add(&table, attachment);
	strlcpy(end->facts.group, end->config.name, sizeof(end->facts.group));
	report(end);
	if (first)
		hook_call(port_use_changed, end->config.name);
}

static void port_stop(struct end *end)
{
	attachments_del(&table, end->state);
	XFREE(MTYPE_ATTACHMENT, end->state);
	if (!port_is_attachment(end->config.name))
		hook_call(port_use_changed, end->config.name);
}

void ports_init(void)
{
	static const struct end_kind kind = {
		.start = port_start,
		.stop = port_stop,
	};

	end_kind_register(KIND_PORT, &kind);
	hook_register(link_changed, on_link_changed);
}
