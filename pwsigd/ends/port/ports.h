// SPDX-License-Identifier: GPL-2.0-or-later
/* The kind of end that is an interface, or a VLAN on one. */
#ifndef PWSIGD_ENDS_PORT_PORTS_H
#define PWSIGD_ENDS_PORT_PORTS_H

#include "pwsigd/xconnect/end.h"

/* The interface has got its first attachment or lost its last. */
DECLARE_HOOK(port_use_changed, (const char *name), (name));

bool port_is_attachment(const char *name);

void ports_init(void);

#endif
