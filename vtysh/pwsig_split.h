// SPDX-License-Identifier: GPL-2.0-or-later
/* Separates pwsigd's lines from the rest of a file. */

#ifndef VTYSH_PWSIG_SPLIT_H
#define VTYSH_PWSIG_SPLIT_H

#include <stdbool.h>
#include <stdio.h>

/*
 * Each line goes where `vtysh -b` would send it, so vtysh must not be connected
 * to any daemon. The lines of `block` keep their numbers. Returns false after
 * reporting lines that no daemon knows.
 */
bool vtysh_pwsig_split(FILE *file, FILE *block, FILE *rest);

#endif
