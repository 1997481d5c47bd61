// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/xconnect/neighbor_view.h"

DEFINE_HOOK(neighbor_state_changed, (const struct neighbor_view *view), (view));

void neighbor_announce_state(const struct neighbor_view *view)
{
	hook_call(neighbor_state_changed, view);
}
