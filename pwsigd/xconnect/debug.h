// SPDX-License-Identifier: GPL-2.0-or-later
/* Debugging of single cross-connects and peers, whatever the topic. */
#ifndef PWSIGD_XCONNECT_DEBUG_H
#define PWSIGD_XCONNECT_DEBUG_H

#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/end.h"

#define DEBUG_SUBJECTS_MAX 32

/* A name or an address. It need not be configured yet. */
struct debug_subject {
	char xconnect[NAME_SIZE];
	struct ipaddr peer;
	/* It was given in configuration mode. */
	bool saved;
};

/* False if there are too many. */
bool debug_subject_set(const struct debug_subject *subject, bool on);
void debug_subjects_clear(bool saved_too);
/* Those that are on, or saved; NULL beyond the last. */
const struct debug_subject *debug_subject_at(size_t index, bool saved);

bool peer_is_debugged(const struct ipaddr *peer);
/* By its cross-connect's name or by its peer. */
bool end_is_debugged(const struct end *end);
/* Whether a debugged cross-connect has this pseudowire with that router. */
bool fec_is_debugged(struct in_addr peer_id, const struct pw_fec *fec);
/* Logs the facts and plans of a cross-connect that is debugged. */
void debug_derivation(const struct xconnect *xc);

#define pwsig_debug_if(topic, debugged, ...)                \
	do {                                                \
		if ((debug_topics & (topic)) || (debugged)) \
			zlog_debug(__VA_ARGS__);            \
	} while (0)

#endif
