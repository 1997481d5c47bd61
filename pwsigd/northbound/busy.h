// SPDX-License-Identifier: GPL-2.0-or-later
/* For the few jobs that hold the event loop: large commits and listings. */
#ifndef PWSIGD_NORTHBOUND_BUSY_H
#define PWSIGD_NORTHBOUND_BUSY_H

/* Sends LDP's Hellos and KeepAlives if due. Cheap enough for any loop. */
void keep_sessions_alive(void);

#endif
