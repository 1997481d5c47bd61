// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/transport/cores.h"

#include "pwsigd/datapath/dataplane.h"
#include "pwsigd/ends/port/ports.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/xconnect.h"

#include "lib/jhash.h"

DEFINE_MTYPE_STATIC(PWSIGD, CORE, "Core interface");
DEFINE_HOOK(cores_changed, (), ());

/* Seconds for which the rest of the network may still use an old route. */
#define LINGER_TIME 10

PREDECL_RBTREE_UNIQ(core_table);
PREDECL_RBTREE_UNIQ(core_names);

struct core {
	ifindex_t ifindex;
	unsigned int holders;
	struct event *linger;
	/* See core_confirm(); with a digest of the addresses that it had. */
	bool confirmed;
	uint32_t addresses;
	/* What the data path has, if `installed`. */
	bool installed;
	struct dp_link link;
	struct cause problem;
	struct core_table_item item;
};

/* A `core-interface` line. */
struct core_name {
	char name[IFNAMSIZ];
	struct core_names_item item;
};

static int core_cmp(const struct core *a, const struct core *b)
{
	return numcmp(a->ifindex, b->ifindex);
}

static int name_cmp(const struct core_name *a, const struct core_name *b)
{
	return strcmp(a->name, b->name);
}

DECLARE_RBTREE_UNIQ(core_table, struct core, item, core_cmp);
DECLARE_RBTREE_UNIQ(core_names, struct core_name, item, name_cmp);

static struct core_table_head table = INIT_RBTREE_UNIQ(table);
static struct core_names_head names = INIT_RBTREE_UNIQ(names);
static struct event *deferred_sync;

static struct core_name *name_find(const char *name)
{
	struct core_name key;

	strlcpy(key.name, name, sizeof(key.name));
	return core_names_find(&names, &key);
}

static struct core *core_find(ifindex_t ifindex)
{
	return core_table_find(&table, &(struct core){ .ifindex = ifindex });
}

static struct core *core_get(ifindex_t ifindex)
{
	struct core *core = core_find(ifindex);

	if (!core) {
		core = XCALLOC(MTYPE_CORE, sizeof(*core));
		core->ifindex = ifindex;
		core_table_add(&table, core);
	}
	return core;
}

static void uninstall(struct core *core)
{
	if (core->installed)
		datapath_core_remove(core->ifindex);
	core->installed = false;
}

static void install(struct core *core, const struct link *link,
		    struct cause *why)
{
	if (core->installed && dp_link_equal(&core->link, &link->dp))
		return;
	if (datapath_core_add(&link->dp, why)) {
		core->installed = true;
		core->link = link->dp;
		return;
	}
	if (!cause_equal(why, &core->problem))
		zlog_warn("Cannot receive pseudowires on %s: %s", link->name,
			  why->detail);
	dataplane_retry_later();
}

static void core_free(struct core *core)
{
	uninstall(core);
	event_cancel(&core->linger);
	core_table_del(&table, core);
	XFREE(MTYPE_CORE, core);
}

static void add_to_digest(const struct link_address *own, void *digest)
{
	struct span octets = address_octets(&own->address);

	*(uint32_t *)digest += jhash(octets.data, octets.len, own->prefix_len);
}

static uint32_t digest_of_addresses(const struct core *core)
{
	uint32_t digest = 0;

	link_addresses_visit(core->ifindex, add_to_digest, &digest);
	return digest;
}

void core_confirm(struct core *core)
{
	if (!core->confirmed)
		core->addresses = digest_of_addresses(core);
	core->confirmed = true;
}

static bool is_as_confirmed(const struct core *core, const struct link *link)
{
	return link && link->enabled && link->carrier &&
	       !port_is_attachment(link->name) &&
	       digest_of_addresses(core) == core->addresses;
}

/* Frees the entry if no route or `core-interface` line needs it. */
static void core_sync(struct core *core)
{
	const struct link *link = link_by_index(core->ifindex);
	struct cause why = {};

	core->confirmed = core->confirmed && is_as_confirmed(core, link);
	if (!core->holders && !core->linger && !core->confirmed &&
	    !(link && name_find(link->name))) {
		core_free(core);
		return;
	}
	if (link && !link->loopback && !port_is_attachment(link->name) &&
	    dataplane_start(NULL))
		install(core, link, &why);
	else
		uninstall(core);
	core->problem = why;
	hook_call(cores_changed);
}

struct core *core_hold(ifindex_t ifindex)
{
	struct core *core = core_get(ifindex);

	event_cancel(&core->linger);
	if (!core->holders++)
		core_sync(core);
	return core;
}

static void linger_over(struct event *event)
{
	core_sync(EVENT_ARG(event));
}

void core_release(struct core **slot)
{
	struct core *core = *slot;

	*slot = NULL;
	if (core && !--core->holders)
		event_add_timer(master, linger_over, core, LINGER_TIME,
				&core->linger);
}

void core_explain(const struct core *core, struct cause *cause)
{
	cause_merge(cause, &core->problem);
}

void cores_sync(void)
{
	struct core *core;

	frr_each_safe(core_table, &table, core)
		core_sync(core);
}

static void sync_now(struct event *event)
{
	cores_sync();
}

void cores_unconfirm(void)
{
	struct core *core;

	frr_each(core_table, &table, core) {
		if (core->confirmed && !core->holders)
			event_add_timer(master, linger_over, core, LINGER_TIME,
					&core->linger);
		core->confirmed = false;
	}
}

/* The work is deferred, as the same commit may still turn eBPF off. */
void core_configure(const char *ifname, bool configured)
{
	const struct link *link = link_by_name(ifname);
	struct core_name *entry = name_find(ifname);

	if (configured && !entry) {
		entry = XCALLOC(MTYPE_CORE, sizeof(*entry));
		strlcpy(entry->name, ifname, sizeof(entry->name));
		core_names_add(&names, entry);
	} else if (!configured && entry) {
		core_names_del(&names, entry);
		XFREE(MTYPE_CORE, entry);
	}
	if (link)
		core_get(link->dp.ifindex);
	event_add_event(master, sync_now, NULL, 0, &deferred_sync);
}

static int on_link_changed(const char *name, ifindex_t ifindex)
{
	struct core *core =
		name_find(name) ? core_get(ifindex) : core_find(ifindex);

	if (!link_by_index(ifindex) && dataplane_is_running()) {
		datapath_link_gone(ifindex);
		if (core)
			core->installed = false;
	}
	if (core)
		core_sync(core);
	return 0;
}

static int on_address_changed(const struct ipaddr *address, bool added)
{
	event_add_event(master, sync_now, NULL, 0, &deferred_sync);
	return 0;
}

static int on_port_use_changed(const char *name)
{
	const struct link *link = link_by_name(name);
	struct core *core = link ? core_find(link->dp.ifindex) : NULL;

	/* An attachment that is only being restarted must not become a core
	 * interface for that moment, so the other way is delayed. */
	if (core && port_is_attachment(name))
		core_sync(core);
	else if (core)
		dataplane_retry_later();
	if (core)
		hook_call(cores_changed);
	return 0;
}

static int on_link_lost(ifindex_t ifindex)
{
	struct core *core = core_find(ifindex);

	if (core) {
		core->installed = false;
		core_sync(core);
	}
	/* Attachments on this link learn of the failure when they are installed
	 * again. */
	xconnects_all_changed();
	return 0;
}

static int on_retry(void)
{
	cores_sync();
	return 0;
}

void cores_describe(struct detail_sink *sink)
{
	char list[1024] = "";
	const struct core *core;

	frr_each(core_table_const, &table, core) {
		const struct link *link = link_by_index(core->ifindex);

		if (!core->installed || !link)
			continue;
		if (*list)
			strlcat(list, " ", sizeof(list));
		strlcat(list, link->name, sizeof(list));
	}
	if (*list)
		sink->text(sink, "coreInterfaces", "Core interfaces", list);
}

void cores_init(void)
{
	hook_register(link_changed, on_link_changed);
	hook_register(local_address_changed, on_address_changed);
	hook_register(port_use_changed, on_port_use_changed);
	hook_register(datapath_link_lost, on_link_lost);
	hook_register(dataplane_retry, on_retry);
}

void cores_finish(void)
{
	struct core_name *entry;
	struct core *core;

	event_cancel(&deferred_sync);
	while ((core = core_table_first(&table)))
		core_free(core);
	while ((entry = core_names_pop(&names)))
		XFREE(MTYPE_CORE, entry);
}
