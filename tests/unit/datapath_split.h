// SPDX-License-Identifier: GPL-2.0-or-later
/* Frames in several buffers, as network cards deliver them and taps do not. */
#ifndef TESTS_UNIT_DATAPATH_SPLIT_H
#define TESTS_UNIT_DATAPATH_SPLIT_H

#include "tests/unit/datapath_rig.h"

/* Like inject(), with `first` octets, at least a header, in the first buffer.
 */
void inject_split(enum wire wire, const struct frame *frame, size_t first);

#endif
