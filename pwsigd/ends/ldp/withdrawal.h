// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Our Label Withdraws that the peer has yet to answer. A Release need not name
 * the label, and must then not be taken for the refusal of a newer one. The
 * count is the session's, since the segment may have been made anew meanwhile.
 */
#ifndef PWSIGD_ENDS_LDP_WITHDRAWAL_H
#define PWSIGD_ENDS_LDP_WITHDRAWAL_H

#include "pwsigd/ends/ldp/session.h"

void ldp_withdrawal_sent(struct ldp_session *session,
			 const struct ldp_fec *fec);
/* Counts one off. False if none was outstanding. */
bool ldp_withdrawal_take(struct ldp_session *session,
			 const struct ldp_fec *fec);
void ldp_withdrawals_forget(struct ldp_session *session);

#endif
