// SPDX-License-Identifier: GPL-2.0-or-later
/* The YANG module and the commands, as main() sees them. */
#ifndef PWSIGD_NORTHBOUND_NORTHBOUND_H
#define PWSIGD_NORTHBOUND_NORTHBOUND_H

#include "pwsigd/compat.h"

#include "lib/northbound.h"

extern struct frr_yang_module_info frr_pwsigd_info;

/* After frr_init() and all other parts, before the configuration is read. */
void northbound_init(void);
void northbound_finish(void);

#endif
