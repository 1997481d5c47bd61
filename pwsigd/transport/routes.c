// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/transport/routes.h"

#include "pwsigd/kernel/links.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/config.h"
#include "pwsigd/zebra/client.h"

DEFINE_MTYPE_STATIC(PWSIGD, TRACKED_ADDRESS, "Tracked address");

/* Seconds that ldpd gets to put its labels on a route that has changed. */
#define LABEL_WAIT 10

PREDECL_RBTREE_UNIQ(tracked_table);

struct tracked_address {
	struct prefix prefix;
	/* The route in use, and the one that zebra reported last. */
	struct route route, reported;
	/* `route` is from a zebra that has since restarted. */
	bool inherited;
	/* Runs while `reported` has moved and lacks its labels. */
	struct event *label_wait;
	struct route_watches_head watches;
	struct tracked_table_item item;
};

static int tracked_cmp(const struct tracked_address *a,
		       const struct tracked_address *b)
{
	return prefix_cmp(&a->prefix, &b->prefix);
}

DECLARE_RBTREE_UNIQ(tracked_table, struct tracked_address, item, tracked_cmp);
DECLARE_DLIST(route_watches, struct route_watch, item);

static struct tracked_table_head table = INIT_RBTREE_UNIQ(table);
static struct event *relearning;

static struct tracked_address *find(const struct prefix *prefix)
{
	return tracked_table_find(
		&table, &(struct tracked_address){ .prefix = *prefix });
}

static void send_tracking(const struct tracked_address *tracked, int command)
{
	/* zebra ignores an unregistration that has a flag set. */
	bool via_default = command == ZEBRA_NEXTHOP_REGISTER;

	zclient_send_rnh(pwsigd_zclient, command, &tracked->prefix,
			 SAFI_UNICAST, false, via_default, VRF_DEFAULT);
}

void route_watch_start(struct route_watch *watch, const struct ipaddr *address)
{
	struct prefix prefix = zebra_host_prefix(address);
	struct tracked_address *tracked = find(&prefix);

	if (!tracked) {
		tracked = XCALLOC(MTYPE_TRACKED_ADDRESS, sizeof(*tracked));
		tracked->prefix = prefix;
		route_watches_init(&tracked->watches);
		tracked_table_add(&table, tracked);
		send_tracking(tracked, ZEBRA_NEXTHOP_REGISTER);
	}
	watch->tracked = tracked;
	route_watches_add_tail(&tracked->watches, watch);
}

void route_watch_stop(struct route_watch *watch)
{
	struct tracked_address *tracked = watch->tracked;

	if (!tracked)
		return;
	watch->tracked = NULL;
	route_watches_del(&tracked->watches, watch);
	if (route_watches_count(&tracked->watches))
		return;
	send_tracking(tracked, ZEBRA_NEXTHOP_UNREGISTER);
	event_cancel(&tracked->label_wait);
	tracked_table_del(&table, tracked);
	XFREE(MTYPE_TRACKED_ADDRESS, tracked);
}

const struct route *route_watched(const struct route_watch *watch)
{
	return &watch->tracked->route;
}

static void read_hop(struct route_hop *hop, const struct zapi_nexthop *nexthop,
		     bool host_route)
{
	hop->ifindex = nexthop->ifindex;
	if (nexthop->type == NEXTHOP_TYPE_IPV4 ||
	    nexthop->type == NEXTHOP_TYPE_IPV4_IFINDEX) {
		hop->gateway.ipa_type = IPADDR_V4;
		hop->gateway.ipaddr_v4 = nexthop->gate.ipv4;
	} else if (nexthop->type != NEXTHOP_TYPE_IFINDEX) {
		hop->gateway.ipa_type = IPADDR_V6;
		hop->gateway.ipaddr_v6 = nexthop->gate.ipv6;
	}
	if (ipaddr_is_zero(&hop->gateway))
		hop->gateway.ipa_type = IPADDR_NONE;
	for (size_t i = 0; i < nexthop->label_num; i++)
		if (nexthop->labels[i] != MPLS_LABEL_IMPLICIT_NULL)
			hop->labels[hop->label_count++] = nexthop->labels[i];
	/* Implicit null for a subnet says only that the gateway is on it. */
	hop->labelled = hop->label_count || (nexthop->label_num && host_route);
}

static void read_route(struct route *route, const struct zapi_route *report)
{
	bool host_route = is_host_route(&report->prefix);

	/* The padding is cleared too, since routes are compared as memory. */
	memset(route, 0, sizeof(*route));
	route->known = true;
	route->prefix_len = report->prefix.prefixlen;
	route->interior = report->type == ZEBRA_ROUTE_OSPF ||
			  report->type == ZEBRA_ROUTE_OSPF6 ||
			  report->type == ZEBRA_ROUTE_ISIS;
	route->metric = report->metric;
	for (size_t i = 0; i < report->nexthop_num; i++) {
		const struct zapi_nexthop *nexthop = &report->nexthops[i];

		if (nexthop->type != NEXTHOP_TYPE_BLACKHOLE &&
		    nexthop->ifindex && route->count < DP_NEXTHOPS_MAX)
			read_hop(&route->hops[route->count++], nexthop,
				 host_route);
	}
}

static bool has_label(const struct route *route)
{
	for (size_t i = 0; i < route->count; i++)
		if (route->hops[i].labelled)
			return true;
	return false;
}

static bool has_live_link(const struct route *route)
{
	for (size_t i = 0; i < route->count; i++) {
		const struct link *link = link_by_index(route->hops[i].ifindex);

		if (link && link->enabled && link->carrier)
			return true;
	}
	return false;
}

/* A new zebra has no route at first, then a wider one or one without labels. */
static bool is_being_relearned(const struct tracked_address *tracked)
{
	const struct route *old = &tracked->route, *new = &tracked->reported;

	return tracked->inherited && has_live_link(old) &&
	       (!new->count || new->prefix_len < old->prefix_len ||
		(has_label(old) && !has_label(new)));
}

static bool lacks_only_labels(const struct tracked_address *tracked)
{
	const struct route *old = &tracked->route, *new = &tracked->reported;

	return new->count &&new->prefix_len ==
		       old->prefix_len &&has_label(old) &&
	       !has_label(new) && has_live_link(old);
}

static bool has_moved(const struct route *old, const struct route *new)
{
	if (old->count != new->count || old->metric != new->metric)
		return true;
	for (size_t i = 0; i < old->count; i++)
		if (old->hops[i].ifindex != new->hops[i].ifindex ||
		    !address_equal(&old->hops[i].gateway,
				   &new->hops[i].gateway))
			return true;
	return false;
}

static void follow_report(struct tracked_address *tracked)
{
	struct route_watch *watch;

	if (!tracked->reported.known || is_being_relearned(tracked) ||
	    (tracked->label_wait && lacks_only_labels(tracked)))
		return;
	tracked->inherited = false;
	event_cancel(&tracked->label_wait);
	if (span_equal(SPAN(&tracked->reported, sizeof(struct route)),
		       SPAN(&tracked->route, sizeof(struct route))))
		return;
	memcpy(&tracked->route, &tracked->reported, sizeof(struct route));
	pwsig_debug(DEBUG_FORWARD, "%pFX has %zu next hops", &tracked->prefix,
		    tracked->route.count);
	frr_each(route_watches, &tracked->watches, watch)
		watch->changed(watch);
}

static void no_labels_came(struct event *event)
{
	follow_report(EVENT_ARG(event));
}

static int on_report(const struct prefix *prefix,
		     const struct zapi_route *report)
{
	struct tracked_address *tracked = find(prefix);
	struct route_watch *watch;

	if (!tracked)
		return 0;
	if (report->message & ZAPI_MESSAGE_SRTE) {
		frr_each(route_watches, &tracked->watches, watch)
			if (watch->policy_changed)
				watch->policy_changed(watch,
						      report->srte_color);
		return 0;
	}
	read_route(&tracked->reported, report);
	/*
	 * Whenever an IGP changes a route, zebra has it without labels until
	 * ldpd has caught up. If only the labels go, they were withdrawn.
	 */
	if (lacks_only_labels(tracked) &&
	    has_moved(&tracked->route, &tracked->reported))
		event_add_timer(master, no_labels_came, tracked, LABEL_WAIT,
				&tracked->label_wait);
	follow_report(tracked);
	return 0;
}

static void relearning_over(struct event *event)
{
	struct tracked_address *tracked;

	frr_each(tracked_table, &table, tracked) {
		tracked->inherited = false;
		follow_report(tracked);
	}
}

static int on_zebra_up(void)
{
	struct tracked_address *tracked;

	frr_each(tracked_table, &table, tracked) {
		tracked->inherited = true;
		tracked->reported.known = false;
		send_tracking(tracked, ZEBRA_NEXTHOP_REGISTER);
	}
	event_cancel(&relearning);
	event_add_timer(master, relearning_over, NULL, settings.recovery_time,
			&relearning);
	return 0;
}

static int on_link_changed(const char *name, ifindex_t ifindex)
{
	struct tracked_address *tracked;

	frr_each(tracked_table, &table, tracked)
		if (tracked->inherited || tracked->label_wait)
			follow_report(tracked);
	return 0;
}

void routes_init(void)
{
	hook_register(zebra_route_reported, on_report);
	hook_register(zebra_session_up, on_zebra_up);
	hook_register(link_changed, on_link_changed);
}
