// SPDX-License-Identifier: GPL-2.0-or-later
/* Warnings of what the host may do to a pseudowire's frames. */
#ifndef PWSIGD_FORWARD_HAZARDS_H
#define PWSIGD_FORWARD_HAZARDS_H

#include "pwsigd/forward/circuit.h"

void hazards_visit(const struct circuit *circuit,
		   void (*visit)(const char *warning, void *arg), void *arg);

#endif
