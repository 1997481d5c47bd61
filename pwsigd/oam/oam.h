// SPDX-License-Identifier: GPL-2.0-or-later
/* VCCV ping and trace, and static MPLS segments with their status. */
#ifndef PWSIGD_OAM_OAM_H
#define PWSIGD_OAM_OAM_H

#include "pwsigd/xconnect/end.h"

/* The router-wide counters of OAM packets. */
void oam_describe(struct detail_sink *sink);

/* Also installs the ping and traceroute commands. */
void oam_init(void);
void oam_finish(void);

#endif
