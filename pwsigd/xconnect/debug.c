// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/xconnect/debug.h"

#include "pwsigd/xconnect/xconnect.h"

static struct subjects {
	size_t count;
	struct debug_subject list[DEBUG_SUBJECTS_MAX];
} active, configured;

/* The count if it is not there. */
static size_t index_of(const struct subjects *set, const char *xconnect,
		       const struct ipaddr *peer)
{
	size_t i = 0;

	while (i < set->count &&
	       !(*xconnect ? !strcmp(set->list[i].xconnect, xconnect)
			   : !*set->list[i].xconnect &&
				     address_equal(&set->list[i].peer, peer)))
		i++;
	return i;
}

static bool change(struct subjects *set, const struct debug_subject *subject,
		   bool on)
{
	size_t i = index_of(set, subject->xconnect, &subject->peer);

	if (on && i == DEBUG_SUBJECTS_MAX)
		return false;
	if (on && i == set->count)
		set->list[set->count++] = *subject;
	else if (!on && i < set->count)
		set->list[i] = set->list[--set->count];
	return true;
}

bool debug_subject_set(const struct debug_subject *subject, bool on)
{
	struct subjects before = active;

	if (change(&active, subject, on) &&
	    (!subject->saved || change(&configured, subject, on)))
		return true;
	active = before;
	return false;
}

void debug_subjects_clear(bool saved_too)
{
	active.count = 0;
	if (saved_too)
		configured.count = 0;
}

const struct debug_subject *debug_subject_at(size_t index, bool saved)
{
	const struct subjects *set = saved ? &configured : &active;

	return index < set->count ? &set->list[index] : NULL;
}

bool peer_is_debugged(const struct ipaddr *peer)
{
	return index_of(&active, "", peer) < active.count;
}

bool end_is_debugged(const struct end *end)
{
	return index_of(&active, end->xconnect->name, &end->config.peer) <
		       active.count ||
	       peer_is_debugged(&end->config.peer);
}

static bool has_fec(const struct end *end, struct in_addr peer_id,
		    const struct pw_fec *fec)
{
	struct pw_fec reversed = pw_fec_reversed(fec);

	return end->facts.peer_id.s_addr == peer_id.s_addr &&
	       (!pw_fec_cmp(&end->config.fec, fec) ||
		!pw_fec_cmp(&end->config.fec, &reversed));
}

bool fec_is_debugged(struct in_addr peer_id, const struct pw_fec *fec)
{
	for (size_t i = 0; i < active.count && fec->kind; i++) {
		const struct xconnect *xc =
			xconnect_find(active.list[i].xconnect);

		if (!xc)
			continue;
		xconnect_each_member(xc, end)
			if (has_fec(end, peer_id, fec))
				return true;
	}
	return false;
}

void debug_derivation(const struct xconnect *xc)
{
	const struct kept_cause *cause = &xc->verdict.cause;
	bool debugged = debug_topics & DEBUG_XCONNECT;

	xconnect_each_member(xc, end) {
		if (!end_is_debugged(end))
			continue;
		debugged = true;
		if (end_is_segment(end))
			zlog_debug(
				"xconnect %s segment %s: local ID %u, remote ID %u, local status 0x%x, remote status 0x%x, %sestablished",
				xc->name, end->config.name, end->facts.local_id,
				end->facts.remote_id, end->plan.status,
				end->facts.remote_status,
				end->plan.established ? "" : "not ");
	}
	if (!debugged ||
	    (xc->history_len && xc->history[0].reason == cause->reason))
		return;
	if (cause->reason)
		zlog_debug("xconnect %s: now %s: %s", xc->name,
			   reason_token(cause->reason), cause->detail);
	else
		zlog_debug("xconnect %s: now up", xc->name);
}
