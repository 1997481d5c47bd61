// SPDX-License-Identifier: GPL-2.0-or-later
/* The data path receives on our labels only while zebra keeps them for us. */
#ifndef PWSIGD_FORWARD_LABEL_LEASE_H
#define PWSIGD_FORWARD_LABEL_LEASE_H

#include "pwsigd/xconnect/reason.h"

/* Adds a cause if nothing is received for that reason. */
void label_lease_explain(struct cause *why);

void label_lease_init(void);

#endif
