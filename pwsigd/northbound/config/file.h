// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading the daemon's own file, and following one that vtysh sends. */
#ifndef PWSIGD_NORTHBOUND_CONFIG_FILE_H
#define PWSIGD_NORTHBOUND_CONFIG_FILE_H

#include "pwsigd/northbound/northbound.h"

void config_file_init(struct frr_daemon_info *info);
/* Calls the hook config_loaded. */
void config_announce_loaded(void);

#endif
