// SPDX-License-Identifier: GPL-2.0-or-later
/* This router's addresses, each reported once however many links have it. */

#include "pwsigd/kernel/links.h"
#include "pwsigd/kernel/netlink.h"
#include "pwsigd/pwsigd.h"

DEFINE_MTYPE_STATIC(PWSIGD, ADDRESS, "Local address");
DEFINE_HOOK(local_address_changed, (const struct ipaddr *address, bool added),
	    (address, added));

PREDECL_RBTREE_UNIQ(assignments);

struct assignment {
	struct ipaddr address;
	ifindex_t ifindex;
	uint8_t prefix_len;
	unsigned int generation;
	bool leased, link_local;
	struct assignments_item item;
};

static int assignment_cmp(const struct assignment *a,
			  const struct assignment *b)
{
	int order = ipaddr_cmp(&a->address, &b->address);

	if (!order)
		order = numcmp(a->ifindex, b->ifindex);
	return order ? order : numcmp(a->prefix_len, b->prefix_len);
}

DECLARE_RBTREE_UNIQ(assignments, struct assignment, item, assignment_cmp);

static struct assignments_head table = INIT_RBTREE_UNIQ(table);
static unsigned int generation;

static bool is_assigned(const struct ipaddr *address)
{
	const struct assignment *first = assignments_find_gteq(
		&table, &(struct assignment){ .address = *address });

	return first && address_equal(&first->address, address);
}

void local_addresses_visit(void (*visit)(const struct ipaddr *address,
					 void *arg),
			   void *arg)
{
	const struct assignment *entry, *previous = NULL;

	frr_each(assignments_const, &table, entry) {
		if (!previous ||
		    !address_equal(&previous->address, &entry->address))
			visit(&entry->address, arg);
		previous = entry;
	}
}

void link_addresses_visit(ifindex_t ifindex,
			  void (*visit)(const struct link_address *address,
					void *arg),
			  void *arg)
{
	const struct assignment *entry;

	frr_each(assignments_const, &table, entry)
		if (entry->ifindex == ifindex && !entry->link_local)
			visit(&(struct link_address){ entry->address,
						      entry->prefix_len,
						      entry->leased },
			      arg);
}

static void add_assignment(const struct assignment *key)
{
	struct assignment *entry = XMALLOC(MTYPE_ADDRESS, sizeof(*entry));
	bool known = is_assigned(&key->address);

	*entry = *key;
	assignments_add(&table, entry);
	if (!known)
		hook_call(local_address_changed, &entry->address, true);
}

static void remove_assignment(struct assignment *entry)
{
	assignments_del(&table, entry);
	if (!is_assigned(&entry->address))
		hook_call(local_address_changed, &entry->address, false);
	XFREE(MTYPE_ADDRESS, entry);
}

static bool is_loopback(const struct ipaddr *address)
{
	return IS_IPADDR_V4(address)
		       ? address_octets(address).data[0] == IN_LOOPBACKNET
		       : IN6_IS_ADDR_LOOPBACK(&address->ipaddr_v6);
}

static int on_message(const struct nlmsghdr *message)
{
	const struct ifaddrmsg *info = netlink_header(message, sizeof(*info));
	bool present = message->nlmsg_type == RTM_NEWADDR;
	struct assignment key, *entry;
	struct span value;

	if ((!present && message->nlmsg_type != RTM_DELADDR) || !info)
		return 0;
	/* If both are given, IFA_ADDRESS is the far end of a point-to-point
	 * link. */
	value = netlink_attribute(message, sizeof(*info), IFA_LOCAL);
	if (!value.len)
		value = netlink_attribute(message, sizeof(*info), IFA_ADDRESS);
	key = (struct assignment){ netlink_address(info->ifa_family, value),
				   info->ifa_index,
				   info->ifa_prefixlen,
				   generation,
				   !(info->ifa_flags & IFA_F_PERMANENT),
				   info->ifa_scope == RT_SCOPE_LINK };
	if (IS_IPADDR_NONE(&key.address) || is_loopback(&key.address))
		return 0;
	/* Nothing can be bound to an address that is still being checked. */
	if (info->ifa_flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED))
		present = false;

	entry = assignments_find(&table, &key);
	if (entry && present) {
		entry->generation = generation;
		entry->leased = key.leased;
	} else if (entry) {
		remove_assignment(entry);
	} else if (present) {
		add_assignment(&key);
	}
	return 0;
}

static int on_resync(void)
{
	struct assignment *entry;

	generation++;
	if (netlink_dump(RTM_GETADDR, sizeof(struct ifaddrmsg)))
		return 0;
	frr_each_safe(assignments, &table, entry)
		if (entry->generation != generation)
			remove_assignment(entry);
	return 0;
}

void addresses_init(void)
{
	hook_register(netlink_message, on_message);
	hook_register(netlink_resync, on_resync);
}

void addresses_finish(void)
{
	struct assignment *entry;

	while ((entry = assignments_pop(&table)))
		XFREE(MTYPE_ADDRESS, entry);
}
