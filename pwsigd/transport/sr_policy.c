// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * zebra tells its clients only that a policy has changed: not which policies
 * exist already, and never the segment list. But it resolves a route whose next
 * hop has a colour to the policy's whole label stack. So each policy gets such
 * a route, to an address that carries no traffic, and that address is tracked.
 */
#include "pwsigd/transport/sr_policy.h"

#include "pwsigd/pwsigd.h"
#include "pwsigd/transport/routes.h"
#include "pwsigd/zebra/client.h"

DEFINE_MTYPE_STATIC(PWSIGD, SR_POLICY, "SR policy");

/* In 127.0.0.0/8, and in the discard prefix 100::/64 of RFC 6666. */
#define PROBE_NET_V4 0x7F800000
#define PROBE_NET_V6 0x01000000
#define PROBE_HOST_MASK 0x007FFFFF
/* Seconds. zebra is silent when only the first segment's next hop changes. */
#define REFRESH_INTERVAL 2

struct sr_policy {
	struct ipaddr endpoint, probe;
	uint32_t color;
	struct route_watch watch;
	struct event *refresh;
};

/* Without recursion the route cannot fall back on the shortest path. */
static void send_route(const struct sr_policy *policy, uint8_t command)
{
	struct zapi_route route = {
		.type = PWSIGD_ROUTE_TYPE,
		.instance = PWSIGD_INSTANCE,
		.safi = SAFI_UNICAST,
		.vrf_id = VRF_DEFAULT,
		.message = ZAPI_MESSAGE_NEXTHOP | ZAPI_MESSAGE_SRTE,
		.prefix = zebra_host_prefix(&policy->probe),
		.nexthop_num = 1,
	};
	struct zapi_nexthop *nexthop = &route.nexthops[0];

	nexthop->type =
		zebra_address(&policy->endpoint, &nexthop->gate) == AF_INET
			? NEXTHOP_TYPE_IPV4
			: NEXTHOP_TYPE_IPV6;
	nexthop->srte_color = policy->color;
	zclient_route_send(command, pwsigd_zclient, &route);
}

static void refresh_due(struct event *event);

static void refresh(struct sr_policy *policy)
{
	send_route(policy, ZEBRA_ROUTE_ADD);
	event_add_timer(master, refresh_due, policy, REFRESH_INTERVAL,
			&policy->refresh);
}

static void refresh_due(struct event *event)
{
	refresh(EVENT_ARG(event));
}

static void on_route(struct route_watch *watch)
{
	refresh(container_of(watch, struct sr_policy, watch));
}

static void on_policy(struct route_watch *watch, uint32_t color)
{
	struct sr_policy *policy = container_of(watch, struct sr_policy, watch);

	if (color == policy->color)
		refresh(policy);
}

static struct ipaddr next_probe(const struct ipaddr *endpoint)
{
	static uint32_t serial;
	uint32_t host = ++serial & PROBE_HOST_MASK;
	struct ipaddr probe = { .ipa_type = endpoint->ipa_type };

	if (IS_IPADDR_V4(endpoint)) {
		probe.ipaddr_v4.s_addr = htonl(PROBE_NET_V4 | host);
	} else {
		probe.ipaddr_v6.s6_addr32[0] = htonl(PROBE_NET_V6);
		probe.ipaddr_v6.s6_addr32[2] = htonl(PWSIGD_INSTANCE);
		probe.ipaddr_v6.s6_addr32[3] = htonl(host);
	}
	return probe;
}

struct sr_policy *sr_policy_new(const struct ipaddr *endpoint, uint32_t color)
{
	struct sr_policy *policy = XCALLOC(MTYPE_SR_POLICY, sizeof(*policy));

	policy->endpoint = *endpoint;
	policy->probe = next_probe(endpoint);
	policy->color = color;
	policy->watch.changed = on_route;
	policy->watch.policy_changed = on_policy;
	route_watch_start(&policy->watch, endpoint);
	refresh(policy);
	return policy;
}

void sr_policy_free(struct sr_policy **slot)
{
	struct sr_policy *policy = *slot;

	if (!policy)
		return;
	event_cancel(&policy->refresh);
	route_watch_stop(&policy->watch);
	send_route(policy, ZEBRA_ROUTE_DELETE);
	XFREE(MTYPE_SR_POLICY, *slot);
}

const struct ipaddr *sr_policy_address(const struct sr_policy *policy)
{
	return &policy->probe;
}
