// SPDX-License-Identifier: GPL-2.0-or-later
/* What a key of the state is called in YANG and in metrics. */
#ifndef PWSIGD_NORTHBOUND_STATE_NAMES_H
#define PWSIGD_NORTHBOUND_STATE_NAMES_H

#include "pwsigd/compat.h"

#define KEY_SIZE 64
#define METRIC_NAME_SIZE 160

/* "inPackets" is in-packets. Returns `name`. */
const char *yang_name(const char *key, char name[KEY_SIZE]);
/*
 * Appends "_receive_packets" for "inPackets". Prometheus wants seconds and
 * bytes, so it returns the factor by which a value must be scaled.
 */
double metric_name_append(char name[METRIC_NAME_SIZE], const char *key);
bool has_suffix(const char *text, const char *suffix);

#endif
