// SPDX-License-Identifier: GPL-2.0-or-later
/* For the few jobs that hold the event loop: large commits and listings. */
#ifndef PWSIGD_NORTHBOUND_BUSY_H
#define PWSIGD_NORTHBOUND_BUSY_H

/* Cheap enough for every turn of a loop. It changes no cross-connect. */
void keep_sessions_alive(void);

#endif
