// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/xconnect/neighbor_view.h"

DEFINE_HOOK(neighbor_state_changed, (const struct neighbor_view *view), (view));
DEFINE_HOOK(neighbor_address_asked,
	    (const struct ipaddr *peer, const struct ipaddr *address),
	    (peer, address));
DEFINE_HOOK(neighbor_addresses_counted, (const struct ipaddr *peer), (peer));
DEFINE_HOOK(neighbor_addresses_changed, (const struct ipaddr *peer), (peer));

bool neighbor_has_address(const struct ipaddr *peer,
			  const struct ipaddr *address)
{
	return hook_call(neighbor_address_asked, peer, address) > 0;
}

size_t neighbor_address_count(const struct ipaddr *peer)
{
	return hook_call(neighbor_addresses_counted, peer);
}

void neighbor_announce_addresses(const struct ipaddr *peer)
{
	hook_call(neighbor_addresses_changed, peer);
}

void neighbor_announce_state(const struct neighbor_view *view)
{
	hook_call(neighbor_state_changed, view);
}
