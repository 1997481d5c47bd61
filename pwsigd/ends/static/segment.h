// SPDX-License-Identifier: GPL-2.0-or-later
/* An MPLS segment whose labels are configured. */
#ifndef PWSIGD_ENDS_STATIC_SEGMENT_H
#define PWSIGD_ENDS_STATIC_SEGMENT_H

#include "pwsigd/ends/static/status.h"

void static_segment_init(void);

#endif
