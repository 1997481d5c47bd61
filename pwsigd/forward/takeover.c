// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/forward/takeover.h"

#include "pwsigd/datapath/datapath.h"
#include "pwsigd/datapath/dataplane.h"
#include "pwsigd/labels/labels.h"
#include "pwsigd/labels/store.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/recovery.h"

static int sweep(void)
{
	struct cause why = {};

	labels_sweep();
	if (dataplane_start(NULL))
		datapath_sweep();
	else if (!datapath_purge(&why))
		zlog_warn("Cannot remove the earlier eBPF programs: %s",
			  why.detail);
	return 0;
}

void takeover_begin(void)
{
	hook_register(recovery_ended, sweep);
	if (labels_inherit())
		recovery_begin();
}

bool takeover_purge(struct cause *why)
{
	int error = label_store_purge();

	if (error == EBUSY)
		cause_add(why, REASON_FORWARDING_FAILED,
			  "pwsigd is running; stop it first");
	else if (error)
		cause_add(why, REASON_FORWARDING_FAILED,
			  "cannot remove the label file: %s",
			  safe_strerror(error));
	return !error && datapath_purge(why);
}
