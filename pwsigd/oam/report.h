// SPDX-License-Identifier: GPL-2.0-or-later
/* The parts that the output of ping and trace has in common. */
#ifndef PWSIGD_OAM_REPORT_H
#define PWSIGD_OAM_REPORT_H

#include "pwsigd/oam/probe.h"

/* A command that cannot start. Returns its result. */
int report_refusal(struct vty *vty, bool json, const char *why);

/* The first line, or the JSON object with an empty array named `list`. */
void report_begin(struct probe *probe, const char *command, const char *list);
/* Appends to that array, and returns the new element. */
struct json_object *report_outcome(struct probe *probe, const char *list,
				   const struct outcome *outcome);
/* Completes the answer, and writes what the terminal has yet to see of it. */
void report_end(struct probe *probe, bool success, const char *error);

void report_ms(struct json_object *json, const char *key, double ms);
/* Adds "fec", "sender" and "receiver", as far as they are known. */
void report_target(struct json_object *json, const struct echo_target *target);
/* "pw-id 7", or "no FEC". Returns `out`. */
const char *target_fec_text(const struct echo_target *target,
			    char out[PW_FEC_TEXT_SIZE]);

#endif
