// SPDX-License-Identifier: GPL-2.0-or-later
/* MPLS segments by their FEC, to tell a wrong label from an unknown FEC. */
#ifndef PWSIGD_OAM_FEC_INDEX_H
#define PWSIGD_OAM_FEC_INDEX_H

#include "pwsigd/oam/target.h"

/* Both do nothing for other ends, and may be repeated. */
void fec_index_add(const struct end *end);
void fec_index_remove(const struct end *end);

/* Whether some segment that has a local label goes by this FEC. */
bool fec_index_has(const struct echo_target *target);

#endif
