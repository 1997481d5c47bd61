// SPDX-License-Identifier: GPL-2.0-or-later
/* Local labels, from zebra's label manager. Nothing here waits for zebra. */
#ifndef PWSIGD_LABELS_LABELS_H
#define PWSIGD_LABELS_LABELS_H

#include "pwsigd/wire/octets.h"

struct label_claim;

/*
 * Asks for the label `wanted`, or for any with 0. The claim may have its label
 * on return. Later, and never from within a call of this interface, `changed`
 * says that it has got or lost one: zebra answered, or restarted.
 */
struct label_claim *label_claim(uint32_t wanted, void (*changed)(void *arg),
				void *arg);
/* 0 while the claim has no label. */
uint32_t label_claim_value(const struct label_claim *claim);
/* Why it has none, as a sentence for the operator. */
const char *label_claim_problem(const struct label_claim *claim);
/* Nobody else gets the label during the hold-down (RFC 8077 section 7.4). */
void label_unclaim(struct label_claim **claim);

/* How the packets that come to a label are to be read. */
struct label_framing {
	/* 0 if it is not known. */
	uint16_t pw_type;
	bool control_word, flow_label;
};

/*
 * Any label, or the one that the same `user` had before a restart. `heritage`
 * says which, and what was recorded.
 */
struct label_heritage {
	bool inherited;
	struct label_framing framing;
};
struct label_claim *label_claim_for(struct span user,
				    struct label_heritage *heritage,
				    void (*changed)(void *arg), void *arg);
/* A peer is about to learn the label, and a successor must know that. */
void label_claim_record(struct label_claim *claim,
			struct label_framing framing);
/* Like label_unclaim(), for a label that `peer` may go on using for a time. */
void label_quarantine(struct label_claim **claim, unsigned int seconds,
		      uint32_t peer);
/* That peer has stopped using it, so the hold-down is enough. */
void label_released(uint32_t value, uint32_t peer);

/* Reserves a predecessor's labels. False if there was no predecessor. */
bool labels_inherit(void);
/* Those that nobody has claimed go into quarantine. */
void labels_sweep(void);

void labels_init(void);
void labels_finish(void);

#endif
