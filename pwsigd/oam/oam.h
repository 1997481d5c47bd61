// SPDX-License-Identifier: GPL-2.0-or-later
/* VCCV ping and trace, and static MPLS segments with their status. */
#ifndef PWSIGD_OAM_OAM_H
#define PWSIGD_OAM_OAM_H

/* Also installs the ping and traceroute commands. */
void oam_init(void);
void oam_finish(void);

#endif
