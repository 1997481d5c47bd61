// SPDX-License-Identifier: GPL-2.0-or-later
#ifndef PWSIGD_COMPAT_LIBFRR_H
#define PWSIGD_COMPAT_LIBFRR_H

#include "pwsigd/compat.h"

#include "lib/libfrr.h"

#ifdef PWSIGD_FRR_8
#define frr_runstatedir frr_vtydir
#endif

#endif
