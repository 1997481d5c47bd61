// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Pseudowire packets bypass the kernel's neighbour table, so the kernel would
 * let the entries go stale. Marking them as used makes it check them.
 */
#include "pwsigd/kernel/neighbors.h"

#include "pwsigd/kernel/netlink.h"
#include "pwsigd/pwsigd.h"

#include "lib/prefix.h"
#include "lib/typesafe.h"

DEFINE_MTYPE_STATIC(PWSIGD, LINK_NEIGHBOR, "Next-hop neighbour");
DEFINE_HOOK(link_neighbors_changed, (), ());

#define STATES_FIXED (NUD_PERMANENT | NUD_NOARP)
#define STATES_VALID \
	(STATES_FIXED | NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE)

/* Seconds between checks. */
#define CHECK_VALID 10
#define CHECK_INVALID 1
/* A flushed entry is back within this many checks, and is used meanwhile. */
#define MISSES_MAX 3

PREDECL_RBTREE_UNIQ(neighbor_table);

struct link_neighbor {
	ifindex_t ifindex;
	struct ipaddr address;
	unsigned int holders;

	/* The kernel's entry. */
	uint16_t state;
	bool external;

	bool resolved, is_new;
	uint8_t mac[ETH_ALEN];
	unsigned int misses;
	struct event *check;
	struct neighbor_table_item item;
};

static int neighbor_cmp(const struct link_neighbor *a,
			const struct link_neighbor *b)
{
	return a->ifindex != b->ifindex ? numcmp(a->ifindex, b->ifindex)
					: ipaddr_cmp(&a->address, &b->address);
}

DECLARE_RBTREE_UNIQ(neighbor_table, struct link_neighbor, item, neighbor_cmp);

static struct neighbor_table_head table = INIT_RBTREE_UNIQ(table);

static int request(const struct link_neighbor *neighbor, uint16_t type)
{
	uint32_t buffer[32] = {};
	struct nlmsghdr *message = mnl_nlmsg_put_header(buffer);
	struct ndmsg *info = mnl_nlmsg_put_extra_header(message, sizeof(*info));
	struct span address = address_octets(&neighbor->address);

	message->nlmsg_type = type;
	info->ndm_family = ipaddr_family(&neighbor->address);
	info->ndm_ifindex = neighbor->ifindex;
	if (type == RTM_NEWNEIGH) {
		message->nlmsg_flags = NLM_F_CREATE;
		info->ndm_flags = NTF_USE;
	}
	mnl_attr_put(message, NDA_DST, address.len, address.data);
	return netlink_request(message);
}

static void check_again(struct event *event);

static void refresh(struct link_neighbor *neighbor)
{
	int error = 0;

	if (request(neighbor, RTM_GETNEIGH))
		neighbor->state = NUD_NONE;
	/* Marking would turn someone's fixed entry into an ordinary one. */
	if (!(neighbor->state & STATES_FIXED) &&
	    !(neighbor->state && neighbor->external))
		error = request(neighbor, RTM_NEWNEIGH);
	if (error)
		pwsig_debug(DEBUG_FORWARD, "cannot resolve %pIA: %s",
			    &neighbor->address, safe_strerror(-error));
	event_cancel(&neighbor->check);
	event_add_timer(master, check_again, neighbor,
			neighbor->state & STATES_VALID ? CHECK_VALID
						       : CHECK_INVALID,
			&neighbor->check);
}

static void check_again(struct event *event)
{
	struct link_neighbor *neighbor = EVENT_ARG(event);

	refresh(neighbor);
	if (neighbor->state & STATES_VALID)
		return;
	if (neighbor->is_new ||
	    (neighbor->resolved && ++neighbor->misses > MISSES_MAX)) {
		neighbor->is_new = neighbor->resolved = false;
		hook_call(link_neighbors_changed);
	}
}

static void check_now(struct link_neighbor *neighbor)
{
	event_cancel(&neighbor->check);
	event_add_event(master, check_again, neighbor, 0, &neighbor->check);
}

static void learn(struct link_neighbor *neighbor, const uint8_t *mac)
{
	neighbor->misses = 0;
	if (neighbor->resolved && !memcmp(neighbor->mac, mac, ETH_ALEN))
		return;
	memcpy(neighbor->mac, mac, ETH_ALEN);
	neighbor->resolved = true;
	neighbor->is_new = false;
	hook_call(link_neighbors_changed);
}

static int on_message(const struct nlmsghdr *message)
{
	const struct ndmsg *info = netlink_header(message, sizeof(*info));
	bool gone = message->nlmsg_type == RTM_DELNEIGH;
	struct link_neighbor key, *neighbor;
	struct span mac;
	bool was_valid;

	if ((!gone && message->nlmsg_type != RTM_NEWNEIGH) || !info ||
	    info->ndm_flags & NTF_PROXY)
		return 0;
	key.ifindex = info->ndm_ifindex;
	key.address = netlink_address(
		info->ndm_family,
		netlink_attribute(message, sizeof(*info), NDA_DST));
	neighbor = neighbor_table_find(&table, &key);
	if (!neighbor)
		return 0;

	was_valid = neighbor->state & STATES_VALID;
	neighbor->state = gone ? NUD_NONE : info->ndm_state;
	neighbor->external = info->ndm_flags & NTF_EXT_LEARNED;
	mac = netlink_attribute(message, sizeof(*info), NDA_LLADDR);
	if (neighbor->state & STATES_VALID && mac.len == ETH_ALEN)
		learn(neighbor, mac.data);
	else if (was_valid)
		check_now(neighbor);
	return 0;
}

struct link_neighbor *link_neighbor_hold(ifindex_t ifindex,
					 const struct ipaddr *address)
{
	struct link_neighbor key = { ifindex, *address, .is_new = true };
	struct link_neighbor *neighbor = neighbor_table_find(&table, &key);

	if (!neighbor) {
		neighbor = XMALLOC(MTYPE_LINK_NEIGHBOR, sizeof(*neighbor));
		*neighbor = key;
		neighbor_table_add(&table, neighbor);
		refresh(neighbor);
	}
	neighbor->holders++;
	return neighbor;
}

void link_neighbor_release(struct link_neighbor **slot)
{
	struct link_neighbor *neighbor = *slot;

	*slot = NULL;
	if (!neighbor || --neighbor->holders)
		return;
	event_cancel(&neighbor->check);
	neighbor_table_del(&table, neighbor);
	XFREE(MTYPE_LINK_NEIGHBOR, neighbor);
}

const uint8_t *link_neighbor_mac(const struct link_neighbor *neighbor)
{
	return neighbor->resolved ? neighbor->mac : NULL;
}

bool link_neighbor_is_new(const struct link_neighbor *neighbor)
{
	return neighbor->is_new;
}

static int on_resync(void)
{
	struct link_neighbor *neighbor;

	frr_each(neighbor_table, &table, neighbor)
		check_now(neighbor);
	return 0;
}

void link_neighbors_init(void)
{
	hook_register(netlink_message, on_message);
	hook_register(netlink_resync, on_resync);
}
