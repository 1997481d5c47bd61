// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * FRR 8.4 to 10.3. libfrr logs passwords as part of commands, slow commands and
 * the northbound's debugging, and has no hook to prevent it. Its log targets
 * share one formatted text, so a target that comes first can overwrite them.
 */
#ifndef PWSIGD_COMPAT_LIBFRR_LOG_FILTER_H
#define PWSIGD_COMPAT_LIBFRR_LOG_FILTER_H

#include "pwsigd/compat.h"

/* Call it before any other log target is set up. */
void log_filter_init(void (*mask)(char *text, size_t len));

#endif
