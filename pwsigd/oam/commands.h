// SPDX-License-Identifier: GPL-2.0-or-later
/* `ping pseudowire` and `traceroute pseudowire`. */
#ifndef PWSIGD_OAM_COMMANDS_H
#define PWSIGD_OAM_COMMANDS_H

void oam_commands_init(void);

#endif
