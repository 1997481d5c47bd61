// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether eBPF forwards. Its programs are loaded when they are first needed. */
#ifndef PWSIGD_DATAPATH_DATAPLANE_H
#define PWSIGD_DATAPATH_DATAPLANE_H

#include "pwsigd/datapath/packet.h"
#include "pwsigd/datapath/datapath.h"

DECLARE_HOOK(oam_received, (struct end * end, const struct oam_packet *packet),
	     (end, packet));
/* Time to try again whatever could not be installed. */
DECLARE_HOOK(dataplane_retry, (), ());

/* False without a cause under `no dataplane ebpf`. `why` may be NULL. */
bool dataplane_start(struct cause *why);
bool dataplane_is_running(void);
/* NULL unless the programs failed to load. */
const char *dataplane_problem(void);
void dataplane_retry_later(void);
/* Everything must have been removed from the data path. */
void dataplane_stop(void);

#endif
