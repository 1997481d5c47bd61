// SPDX-License-Identifier: GPL-2.0-or-later
#ifndef PWSIGD_COMPAT_VTY_H
#define PWSIGD_COMPAT_VTY_H

#include "pwsigd/compat.h"

#include "lib/vty.h"

/* From a certain size on, FRR 10's vty_out() would start sending by itself. */
static inline void compat_hold_output(struct vty *vty)
{
#ifndef PWSIGD_FRR_8
	vty->buf_size_intermediate = UINT64_MAX;
#endif
}

/* A vty without a descriptor, whose output stays in its buffer. */
static inline struct vty *compat_buffered_vty(void)
{
	struct vty *vty = vty_new();

	compat_hold_output(vty);
	return vty;
}

#endif
