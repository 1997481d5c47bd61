// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A zebra that restarts while we are dead or hung forgets our labels, and the
 * programs cannot see that. So they stop after the reconnect time, and go on
 * only when zebra has granted the labels again.
 */
#include "pwsigd/forward/label_lease.h"

#include "pwsigd/datapath/datapath.h"
#include "pwsigd/datapath/dataplane.h"
#include "pwsigd/datapath/lease.h"
#include "pwsigd/labels/labels.h"
#include "pwsigd/xconnect/xconnect.h"
#include "pwsigd/zebra/client.h"

/* The order of the hook's listeners; the pool has the default of 1000. */
#define AFTER_THE_POOL 2000

static bool held, explained;

void label_lease_explain(struct cause *why)
{
	if (held || !settings.ebpf)
		return;
	explained = true;
	cause_add(
		why, REASON_NO_LOCAL_LABEL,
		"zebra has not confirmed our labels for too long, so nothing is received on them; see that zebra runs");
}

/* While there is no zebra, nobody else can be given a label either. */
static bool labels_are_ours(void)
{
	if (!zebra_is_connected())
		return lease_holds(LEASE_LOCAL_LABELS);
	return labels_are_confirmed() && !zebra_has_hung_up();
}

static int renew(void)
{
	bool was_held = held;

	if (labels_are_ours())
		lease_extend(LEASE_LOCAL_LABELS,
			     MAX(settings.reconnect_time * 1000U,
				 LEASE_SHORTEST_MSEC));
	held = lease_holds(LEASE_LOCAL_LABELS);
	if (held ? explained : was_held)
		xconnects_all_changed();
	explained &= !held;
	return 0;
}

static int on_answer(bool granted)
{
	return renew();
}

static int on_label_lost(uint32_t label)
{
	if (dataplane_is_running())
		datapath_label_lost(label);
	return 0;
}

void label_lease_init(void)
{
	hook_register(leases_due, renew);
	hook_register_prio(zebra_labels_answered, AFTER_THE_POOL, on_answer);
	hook_register(label_lost, on_label_lost);
}
