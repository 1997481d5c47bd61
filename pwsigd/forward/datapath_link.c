// SPDX-License-Identifier: GPL-2.0-or-later
/* The interfaces that the programs are attached to, and what for. */
#include "pwsigd/forward/datapath_private.h"

#include "lib/typesafe.h"

#include <linux/if_packet.h>

PREDECL_HASH(attached_links);

struct attached_link {
	struct attached_links_item item;
	ifindex_t ifindex;
	bool ethernet;

	/* What is wanted. */
	bool core;
	size_t ports;

	/* What has been done. */
	struct dp_filters filters;
	bool promiscuous;
	uint32_t flags;
	/* Someone may have removed the filters. */
	bool suspect;
};

static int link_cmp(const struct attached_link *a,
		    const struct attached_link *b)
{
	return numcmp(a->ifindex, b->ifindex);
}

static uint32_t link_hash(const struct attached_link *link)
{
	return link->ifindex * 0x9E3779B1U;
}

DECLARE_HASH(attached_links, struct attached_link, item, link_cmp, link_hash);

static struct attached_links_head links = INIT_HASH(links);

/*
 * Promiscuity that a socket asks for is counted apart from the operator's own,
 * and ends with the process.
 */
static int membership_socket = -1;

static struct attached_link *link_find(ifindex_t ifindex)
{
	struct attached_link key = { .ifindex = ifindex };

	return attached_links_find(&links, &key);
}

static struct attached_link *link_get(ifindex_t ifindex, bool ethernet)
{
	struct attached_link *link = link_find(ifindex);

	if (!link) {
		link = XCALLOC(MTYPE_DATAPATH, sizeof(*link));
		link->ifindex = ifindex;
		attached_links_add(&links, link);
	}
	link->ethernet = ethernet;
	return link;
}

static struct table_key link_key(const struct attached_link *link)
{
	return (struct table_key){ KEY_LINK, link->ifindex };
}

static int set_promiscuous(struct attached_link *link, bool on)
{
	struct packet_mreq request = {
		.mr_ifindex = link->ifindex,
		.mr_type = PACKET_MR_PROMISC,
	};

	if (link->promiscuous == on)
		return 0;
	if (setsockopt(membership_socket, SOL_PACKET,
		       on ? PACKET_ADD_MEMBERSHIP : PACKET_DROP_MEMBERSHIP,
		       &request, sizeof(request)) < 0)
		return -errno;
	link->promiscuous = on;
	return 0;
}

static int link_attach(struct attached_link *link)
{
	uint32_t flags = (link->ethernet ? LINK_ETHERNET : 0) |
			 (link->core ? LINK_CORE : 0) |
			 (link->ports ? LINK_PORT : 0);
	int error = 0;

	if (flags == link->flags)
		return 0;
	if (!link->filters.ingress_priority)
		frr_with_privs(&pwsigd_privs)
			error = dp_filters_attach(&link->filters, link->ifindex,
						  dp_objects.ingress,
						  dp_objects.egress);
	if (!error)
		error = set_promiscuous(link, link->ports && link->ethernet);
	if (!error)
		error = dp_index_set(link_key(link), flags);
	link->flags = error ? 0 : flags;
	return error;
}

static bool link_ensure(struct attached_link *link, struct cause *why)
{
	char name[IF_NAMESIZE] = "a lost link";
	int error = link_attach(link);

	if (!error)
		return true;
	if_indextoname(link->ifindex, name);
	return dp_fail(why, error, "attach a tc filter to %s", name);
}

static void link_detach(struct attached_link *link)
{
	set_promiscuous(link, false);
	frr_with_privs(&pwsigd_privs)
		dp_filters_detach(&link->filters, link->ifindex);
	dp_index_remove(link_key(link));
	link->flags = 0;
}

/* One use has ended. */
static void link_reduce(struct attached_link *link)
{
	if (link->core || link->ports) {
		if (link->flags)
			link_attach(link);
		return;
	}
	link_detach(link);
	attached_links_del(&links, link);
	XFREE(MTYPE_DATAPATH, link);
}

bool datapath_core_add(const struct dp_link *core, struct cause *why)
{
	struct attached_link *link = link_get(core->ifindex, core->ethernet);

	link->core = true;
	if (link_ensure(link, why))
		return true;
	datapath_core_remove(core->ifindex);
	return false;
}

void datapath_core_remove(ifindex_t ifindex)
{
	struct attached_link *link = link_find(ifindex);

	if (!link)
		return;
	link->core = false;
	link_reduce(link);
}

/* zebra says the same of a renamed interface, which still has our filters. */
void datapath_link_gone(ifindex_t ifindex)
{
	struct attached_link *link = link_find(ifindex);

	if (!link)
		return;
	link_detach(link);
	datapath_core_remove(ifindex);
}

bool dp_port_hold(const struct table_link *port, struct cause *why)
{
	struct attached_link *link =
		link_get((ifindex_t)port->ifindex, port->ethernet);

	link->ports++;
	return link_ensure(link, why);
}

void dp_port_release(ifindex_t ifindex)
{
	struct attached_link *link = link_find(ifindex);

	link->ports--;
	link_reduce(link);
}

bool dp_port_is_attached(ifindex_t ifindex)
{
	return link_find(ifindex)->flags & LINK_PORT;
}

bool dp_links_suspect(ifindex_t ifindex)
{
	struct attached_link *link = link_find(ifindex);

	if (link)
		link->suspect = true;
	if (ifindex)
		return link;
	frr_each(attached_links, &links, link)
		link->suspect = true;
	return true;
}

static bool link_repair(struct attached_link *link)
{
	char name[IF_NAMESIZE];
	int error;

	if (!link->flags || !if_indextoname(link->ifindex, name) ||
	    dp_filters_are_present(&link->filters, link->ifindex))
		return true;
	zlog_warn("Our tc filters were removed from %s; attaching them again",
		  name);
	dp_filters_detach(&link->filters, link->ifindex);
	error = dp_filters_attach(&link->filters, link->ifindex,
				  dp_objects.ingress, dp_objects.egress);
	if (error)
		zlog_err("Nothing is forwarded from %s: %s", name,
			 safe_strerror(-error));
	return !error;
}

bool dp_links_repair(void)
{
	struct attached_link *link;
	bool done = true;

	frr_each(attached_links, &links, link) {
		link->suspect = link->suspect && !link_repair(link);
		done &= !link->suspect;
	}
	return done;
}

size_t dp_link_count(void)
{
	return attached_links_count(&links);
}

int dp_links_start(void)
{
	membership_socket = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	return membership_socket < 0 ? -errno : 0;
}

void dp_links_stop(void)
{
	struct attached_link *link;

	while ((link = attached_links_pop(&links))) {
		link_detach(link);
		XFREE(MTYPE_DATAPATH, link);
	}
	if (membership_socket >= 0)
		close(membership_socket);
	membership_socket = -1;
}
