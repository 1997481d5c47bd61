// SPDX-License-Identifier: GPL-2.0-or-later
/* The kind of end for L2TPv3 with configured IDs and no control connection. */
#ifndef PWSIGD_ENDS_L2TP_STATIC_SESSION_H
#define PWSIGD_ENDS_L2TP_STATIC_SESSION_H

#include "pwsigd/xconnect/end.h"

extern const struct end_kind static_session_kind;

#endif
