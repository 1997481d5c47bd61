// SPDX-License-Identifier: GPL-2.0-or-later
/* Keeps passwords out of what libfrr logs. */
#ifndef PWSIGD_COMPAT_LIBFRR_LOG_FILTER_H
#define PWSIGD_COMPAT_LIBFRR_LOG_FILTER_H

#include "pwsigd/compat.h"

/* Before any other log target is set up. */
void log_filter_init(void);

#endif
