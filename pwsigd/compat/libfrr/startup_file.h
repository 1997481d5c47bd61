// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * FRR 8.4 to 10.3. libfrr's reader of the daemon's own file knows no byte-order
 * mark, and gives every bad line the cause of the last one. The daemon
 * therefore reads the file itself just before, and libfrr gets an empty one.
 */
#ifndef PWSIGD_COMPAT_LIBFRR_STARTUP_FILE_H
#define PWSIGD_COMPAT_LIBFRR_STARTUP_FILE_H

#include "pwsigd/compat/libfrr.h"

/*
 * `read` gets an absolute path. It returns false if the file cannot be opened,
 * which libfrr then reports. `done` is called even if there is no file.
 */
void startup_file_init(struct frr_daemon_info *daemon,
		       bool (*read)(const char *path), void (*done)(void));

#endif
