// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/transport/transport.h"

#include "pwsigd/pwsigd.h"

DEFINE_MTYPE_STATIC(PWSIGD, TRANSPORT, "Transport");

/* Seconds that an unused transport is kept, in case its segment is only
 * restarting. */
#define LINGER_TIME 2

PREDECL_DLIST(transport_list);
PREDECL_RBTREE_UNIQ(peer_table);

struct transport {
	struct hops hops;
	struct dp_path *path;
	/* The data path has the present next hops. */
	bool path_current;
	struct transport_users_head users, followers;
	bool owned;
	struct event *linger;
	struct transport_list_item item;

	/* The rest is only for the route to a peer. */
	struct hop_target target;
	struct resolver *resolver;
	struct peer_table_item by_peer;
};

static int peer_cmp(const struct transport *a, const struct transport *b)
{
	int order = ipaddr_cmp(&a->target.address, &b->target.address);

	return order ? order : numcmp(a->target.rule, b->target.rule);
}

DECLARE_DLIST(transport_users, struct transport_user, item);
DECLARE_DLIST(transport_list, struct transport, item);
DECLARE_RBTREE_UNIQ(peer_table, struct transport, by_peer, peer_cmp);

static struct transport_list_head all = INIT_DLIST(all);
static struct peer_table_head peers = INIT_RBTREE_UNIQ(peers);

struct transport *transport_new(void)
{
	struct transport *transport =
		XCALLOC(MTYPE_TRANSPORT, sizeof(*transport));

	transport_users_init(&transport->users);
	transport_users_init(&transport->followers);
	transport->owned = true;
	transport_list_add_tail(&all, transport);
	return transport;
}

static void unload(struct transport *transport)
{
	if (transport->path)
		datapath_path_free(&transport->path);
	transport->path_current = false;
}

static void transport_free(struct transport *transport)
{
	event_cancel(&transport->linger);
	unload(transport);
	if (transport->resolver)
		peer_table_del(&peers, transport);
	resolver_free(&transport->resolver);
	transport_list_del(&all, transport);
	XFREE(MTYPE_TRANSPORT, transport);
}

static void linger_over(struct event *event)
{
	transport_free(EVENT_ARG(event));
}

static void check_use(struct transport *transport)
{
	if (transport->owned || transport_users_count(&transport->users) ||
	    transport_users_count(&transport->followers))
		event_cancel(&transport->linger);
	else
		event_add_timer(master, linger_over, transport, LINGER_TIME,
				&transport->linger);
}

void transport_release(struct transport **transport)
{
	(*transport)->owned = false;
	check_use(*transport);
	*transport = NULL;
}

static bool load_path(struct transport *transport, struct cause *why)
{
	struct dp_nexthop nexthops[DP_NEXTHOPS_MAX];

	for (size_t i = 0; i < transport->hops.count; i++)
		nexthops[i] = transport->hops.hop[i].dp;
	transport->path_current = datapath_path_set(transport->path, nexthops,
						    transport->hops.count, why);
	return transport->path_current;
}

struct dp_path *transport_path(struct transport *transport, struct cause *why)
{
	if (!transport->hops.count)
		return NULL;
	if (!transport->path)
		transport->path = datapath_path_new(why);
	if (transport->path && !transport->path_current)
		load_path(transport, why);
	return transport->path_current ? transport->path : NULL;
}

static void mark(struct transport_users_head *users)
{
	struct transport_user *user;

	frr_each(transport_users, users, user)
		end_changed(user->end);
}

void transport_set(struct transport *transport, const struct hops *hops)
{
	bool same_way = hops_same_way(hops, &transport->hops);
	bool same_state = hops_same_state(hops, &transport->hops);

	transport->hops = *hops;
	/* After a failure each segment loads the path again, which gives it the
	 * cause. */
	if (!same_way && transport->path &&
	    !load_path(transport, &(struct cause){}))
		same_state = false;
	if (!same_state)
		mark(&transport->users);
	if (!same_state || !same_way)
		mark(&transport->followers);
}

const struct hops *transport_hops(const struct transport *transport)
{
	return &transport->hops;
}

static void on_route(void *arg)
{
	struct transport *transport = arg;

	transport_set(transport, resolver_hops(transport->resolver));
}

struct transport *transport_to_peer(const struct ipaddr *peer, bool mpls)
{
	struct transport key, *transport;

	key.target = (struct hop_target){ mpls ? HOPS_MPLS : HOPS_IP, *peer };
	transport = peer_table_find(&peers, &key);
	if (transport)
		return transport;
	transport = transport_new();
	transport->owned = false;
	transport->target = key.target;
	transport->resolver = resolver_new(&key.target, on_route, transport);
	peer_table_add(&peers, transport);
	on_route(transport);
	return transport;
}

static struct transport_users_head *list_of(const struct transport_user *user)
{
	return user->follows_hops ? &user->transport->followers
				  : &user->transport->users;
}

void transport_use(struct transport_user *user, struct transport *transport,
		   struct end *end, bool follows_hops)
{
	if (user->transport == transport && user->follows_hops == follows_hops)
		return;
	if (user->transport) {
		transport_users_del(list_of(user), user);
		check_use(user->transport);
	}
	*user = (struct transport_user){ transport, end, follows_hops };
	if (transport) {
		transport_users_add_tail(list_of(user), user);
		check_use(transport);
	}
}

void transports_unload(void)
{
	struct transport *transport;

	frr_each(transport_list, &all, transport)
		unload(transport);
}

void transports_finish(void)
{
	struct transport *transport;

	while ((transport = transport_list_first(&all)))
		transport_free(transport);
}
