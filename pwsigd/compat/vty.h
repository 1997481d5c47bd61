// SPDX-License-Identifier: GPL-2.0-or-later
#ifndef PWSIGD_COMPAT_VTY_H
#define PWSIGD_COMPAT_VTY_H

#include "pwsigd/compat.h"

#include "lib/vty.h"

/* A vty without a descriptor, whose output stays in its buffer. */
static inline struct vty *compat_buffered_vty(void)
{
	struct vty *vty = vty_new();

#ifndef PWSIGD_FRR_8
	/* Past this size, libfrr would try to send it, and close the vty. */
	vty->buf_size_intermediate = UINT32_MAX;
#endif
	return vty;
}

#endif
