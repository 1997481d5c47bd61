// SPDX-License-Identifier: GPL-2.0-or-later
/* Local labels, from zebra's label manager. Nothing here waits for zebra. */
#ifndef PWSIGD_LABELS_LABELS_H
#define PWSIGD_LABELS_LABELS_H

#include "pwsigd/wire/octets.h"

#include "lib/hook.h"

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
	/* 0 for none. zebra may have yet to confirm it. */
	uint32_t label;
	struct label_framing framing;
};
struct label_claim *label_claim_for(struct span user,
				    struct label_heritage *heritage,
				    void (*changed)(void *arg), void *arg);
/*
 * A peer is about to learn the label, and a successor must know that. The peer
 * may go on using it for `rest` seconds after we have gone.
 */
void label_claim_record(struct label_claim *claim, struct label_framing framing,
			unsigned int rest);
/* Like label_unclaim(), for a label that `peer` may go on using for a time. */
void label_quarantine(struct label_claim **claim, unsigned int seconds,
		      uint32_t peer);
/* That peer has stopped using it, so the hold-down is enough. */
void label_released(uint32_t value, uint32_t peer);

/*
 * Reserves a predecessor's labels, before zebra is connected. True if it ended
 * without a clean stop.
 */
bool labels_inherit(void);
/* Adds one that the predecessor's entries receive on. */
void label_inherit(uint32_t value);
/* Those that nobody has claimed begin their rest. */
void labels_sweep(void);

/* zebra is connected, and has answered for all labels that may be in use. */
bool labels_are_confirmed(void);
/* It is zebra's again, or another daemon's. */
DECLARE_HOOK(label_lost, (uint32_t label), (label));
/* NULL, or what is wrong with the record on disk. */
const char *labels_warning(void);

void labels_init(void);
void labels_finish(void);

#endif
