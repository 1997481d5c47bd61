// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ldp/withdrawal.h"

#include "pwsigd/pwsigd.h"

DEFINE_MTYPE_STATIC(PWSIGD, LDP_WITHDRAWAL, "LDP withdrawal");

/* Some are never answered, such as one with Wrong C-bit. */
#define ANSWER_SECONDS 60

struct withdrawal {
	struct pw_fec fec;
	uint16_t pw_type;
	unsigned int unanswered;
	time_t last_sent;
	struct ldp_withdrawals_item item;
};

static int withdrawal_cmp(const struct withdrawal *a,
			  const struct withdrawal *b)
{
	return pw_fec_cmp(&a->fec, &b->fec) ?: numcmp(a->pw_type, b->pw_type);
}

DECLARE_RBTREE_UNIQ(ldp_withdrawals, struct withdrawal, item, withdrawal_cmp);

static struct withdrawal *find(struct ldp_session *session,
			       const struct ldp_fec *fec)
{
	struct withdrawal key = { fec->pw, fec->pw_type };
	struct withdrawal *found =
		ldp_withdrawals_find(&session->withdrawals, &key);

	if (found && monotime(NULL) - found->last_sent > ANSWER_SECONDS)
		found->unanswered = 0;
	return found;
}

void ldp_withdrawal_sent(struct ldp_session *session, const struct ldp_fec *fec)
{
	struct withdrawal *entry = find(session, fec);

	if (!entry) {
		entry = XMALLOC(MTYPE_LDP_WITHDRAWAL, sizeof(*entry));
		*entry = (struct withdrawal){ fec->pw, fec->pw_type };
		ldp_withdrawals_add(&session->withdrawals, entry);
	}
	entry->unanswered++;
	entry->last_sent = monotime(NULL);
}

bool ldp_withdrawal_take(struct ldp_session *session, const struct ldp_fec *fec)
{
	struct withdrawal *entry = find(session, fec);
	bool outstanding = entry && entry->unanswered;

	if (outstanding)
		entry->unanswered--;
	if (entry && !entry->unanswered) {
		ldp_withdrawals_del(&session->withdrawals, entry);
		XFREE(MTYPE_LDP_WITHDRAWAL, entry);
	}
	return outstanding;
}

void ldp_withdrawals_forget(struct ldp_session *session)
{
	struct withdrawal *entry;

	while ((entry = ldp_withdrawals_pop(&session->withdrawals)))
		XFREE(MTYPE_LDP_WITHDRAWAL, entry);
}
