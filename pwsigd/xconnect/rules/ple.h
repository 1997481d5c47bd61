// SPDX-License-Identifier: GPL-2.0-or-later
/* Private Line Emulation: its services, and the rules for signalling them. */
#ifndef PWSIGD_XCONNECT_RULES_PLE_H
#define PWSIGD_XCONNECT_RULES_PLE_H

#include "pwsigd/xconnect/end.h"

struct ple_service {
	const char *name;
	/* As signalled, in kbit/s. */
	uint32_t bit_rate;
	bool byte_aligned;
};

/* Ends with an entry that has no name. */
extern const struct ple_service ple_services[];

/*
 * In any letter case, and by either half of a name such as "OC3/STM1". NULL if
 * there is no such service.
 */
const struct ple_service *ple_service_find(const char *name);

/* What a configuration comes to, with the defaults filled in. */
struct ple_terms {
	/* In kbit/s: what is signalled, and what the line really runs at. */
	uint32_t bit_rate, line_rate;
	bool byte_aligned;
	uint16_t payload_size;
};

/* False if neither a service nor a rate is configured. */
bool ple_terms_of(const struct ple_config *config, struct ple_terms *terms);

/* `id_type` is the code point of the Endpoint-ID parameter. */
void ple_add_params(const struct ple_config *config, uint8_t id_type,
		    struct blob *params);

/*
 * Checks the PLE parameters of `end`'s peer. On a mismatch it adds the cause to
 * `objection` and returns the LDP status code to release with, otherwise 0.
 */
uint32_t ple_check(const struct ple_config *config, uint8_t id_type,
		   const struct end *end, struct cause *objection);

#endif
