// SPDX-License-Identifier: GPL-2.0-or-later
/* Takes the place of zebra's label manager: the lowest free label, at once. */
#include "pwsigd/labels/labels.h"

#define FIRST_LABEL 16

static struct label_claim {
	bool taken;
} claims[64];

struct label_claim *label_claim_for(struct span user,
				    struct label_heritage *heritage,
				    void (*changed)(void *arg), void *arg)
{
	struct label_claim *claim = claims;

	while (claim->taken)
		claim++;
	claim->taken = true;
	*heritage = (struct label_heritage){};
	return claim;
}

uint32_t label_claim_value(const struct label_claim *claim)
{
	return FIRST_LABEL + (claim - claims);
}

const char *label_claim_problem(const struct label_claim *claim)
{
	abort();
}

void label_claim_record(struct label_claim *claim, struct label_framing framing,
			unsigned int rest)
{
}

void label_released(uint32_t value, uint32_t peer)
{
}

void label_quarantine(struct label_claim **claim, unsigned int seconds,
		      uint32_t peer)
{
	if (*claim)
		(*claim)->taken = false;
	*claim = NULL;
}
