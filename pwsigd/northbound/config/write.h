// SPDX-License-Identifier: GPL-2.0-or-later
/* From the YANG tree to lines of configuration. */
#ifndef PWSIGD_NORTHBOUND_CONFIG_WRITE_H
#define PWSIGD_NORTHBOUND_CONFIG_WRITE_H

#include "pwsigd/northbound/config/tree.h"

void config_write(struct vty *vty, const struct lyd_node *pwsig,
		  bool with_defaults);
/* What differs between two `pwsig` nodes, under frr-reload's headings. */
void config_write_difference(struct vty *vty, const struct lyd_node *from,
			     const struct lyd_node *to);

#endif
