// SPDX-License-Identifier: GPL-2.0-or-later
/* The YANG module and the commands, as main() sees them. */
#ifndef PWSIGD_NORTHBOUND_NORTHBOUND_H
#define PWSIGD_NORTHBOUND_NORTHBOUND_H

#include "pwsigd/compat.h"

#include "lib/libfrr.h"
#include "lib/northbound.h"

extern struct frr_yang_module_info frr_pwsigd_info;

/* The daemon's own file has been read, or one that vtysh sent. */
DECLARE_HOOK(config_loaded, (), ());

/* Before frr_init() drops privileges, so that root can check its own files. */
void config_open_for_check(const char *path);
/* After frr_init() and all other parts, before the configuration is read. */
void northbound_init(struct frr_daemon_info *daemon);
void northbound_finish(void);

#endif
