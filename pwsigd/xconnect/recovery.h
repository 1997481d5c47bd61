// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The time after a restart in which a predecessor's entries still forward.
 * A cross-connect that is `recovering` lacks facts that are about to come, so
 * it neither signals their absence as a fault nor replaces what it inherited.
 */
#ifndef PWSIGD_XCONNECT_RECOVERY_H
#define PWSIGD_XCONNECT_RECOVERY_H

#include "pwsigd/xconnect/xconnect.h"

/* Each configured cross-connect has had its chance to claim an entry. */
DECLARE_HOOK(recovery_configured, (), ());
/* What is still inherited is to go. */
DECLARE_HOOK(recovery_ended, (), ());

void recovery_begin(void);
/* A whole configuration has been loaded. */
void recovery_note_configuration(void);
/* Ends it early, if it runs. */
void recovery_end(void);

bool recovery_is_running(void);
/* It runs, and more cross-connects may yet be configured. */
bool recovery_awaits_configuration(void);
/* RFC 3478's forwarding state holding timer; 0 if it does not run. */
uint32_t recovery_msec_left(void);
/* How many cross-connects are recovering. */
size_t recovery_pending(void);
void recovery_describe(struct detail_sink *sink);

/* For a new cross-connect. */
void recovery_enter(struct xconnect *xc);
/* Tunnels start as down, and choosing among them now would move the traffic. */
bool recovery_awaits_tunnels(const struct xconnect *xc);
/* It has nothing to recover, or no longer. */
void recovery_leave(struct xconnect *xc);
/* Leaves if the verdict will not change by waiting. */
void recovery_judge(struct xconnect *xc);
/* No cross-connect is dirty. */
void recovery_settled(void);

#endif
