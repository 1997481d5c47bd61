// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ple/monitor.h"

#define SEVERE_PERCENT 15

void monitor_init(struct monitor *m, const struct line *line,
		  struct ple_counters *counters, uint64_t now)
{
	*m = (struct monitor){
		.line = line,
		.counters = counters,
		.second_ends = now + SECOND,
	};
}

static void note_time(struct defect_times *times, bool declared)
{
	clock_gettime(CLOCK_REALTIME,
		      declared ? &times->declared : &times->cleared);
}

void monitor_set_plos(struct monitor *m, bool plos)
{
	if (plos != m->plos)
		note_time(&m->plos_times, plos);
	m->counters->plos_events += plos && !m->plos;
	m->plos = plos;
	m->second.plos |= plos;
}

/* The counters may have been cleared since these seconds were added. */
static void take_back(uint64_t *counter, uint64_t seconds)
{
	*counter = *counter > seconds ? *counter - seconds : 0;
}

static void count_available(struct availability *a, struct second_counts *c,
			    unsigned int enter, bool errored, bool severe)
{
	c->errored += errored;
	c->severely_errored += severe;
	a->run = severe ? a->run + 1 : 0;
	if (a->run < enter)
		return;
	take_back(&c->errored, a->run);
	take_back(&c->severely_errored, a->run);
	c->unavailable += a->run;
	*a = (struct availability){ .unavailable = true };
}

static void count_unavailable(struct availability *a, struct second_counts *c,
			      unsigned int leave, bool errored, bool severe)
{
	c->unavailable++;
	a->run = severe ? 0 : a->run + 1;
	a->errored_in_run = severe ? 0 : a->errored_in_run + errored;
	if (a->run < leave)
		return;
	take_back(&c->unavailable, a->run);
	c->errored += a->errored_in_run;
	*a = (struct availability){};
}

static void count_second(const struct line *line, struct availability *a,
			 struct second_counts *c, bool errored, bool severe)
{
	if (a->unavailable)
		count_unavailable(a, c, line->unavailable_leave, errored,
				  severe);
	else
		count_available(a, c, line->unavailable_enter, errored, severe);
}

static bool loss_exceeds(const struct second *s, unsigned int percent)
{
	return 100 * s->lost > percent * (s->lost + s->played);
}

/* The RFC does not say when DEG clears; it takes as many good seconds. */
static void judge_degradation(struct monitor *m)
{
	uint32_t most = m->line->degrade_packets;
	bool bad = loss_exceeds(&m->second, m->line->degrade_percent) ||
		   (most && m->second.lost > most);

	/* Silence is for PLOS to report, and has no ratio. */
	if (!m->second.played && !m->second.lost)
		return;
	m->deg_run = bad == m->deg ? 0 : m->deg_run + 1;
	if (m->deg_run < m->line->degrade_seconds)
		return;
	m->deg = bad;
	note_time(&m->deg_times, bad);
	m->deg_run = 0;
	m->counters->deg_events += bad;
}

static void end_second(struct monitor *m)
{
	const struct second *s = &m->second;
	bool severe = s->plos || m->deg || loss_exceeds(s, SEVERE_PERCENT);

	judge_degradation(m);
	severe |= m->deg;
	count_second(m->line, &m->near_end, &m->counters->near_end,
		     severe || s->lost, severe);
	count_second(m->line, &m->far_end, &m->counters->far_end, s->r_bit,
		     s->r_bit);
	m->rate = s->played * m->line->payload_size * 8 / 1000;
	m->second = (struct second){ .plos = m->plos };
}

void monitor_advance(struct monitor *m, uint64_t now)
{
	for (; m->second_ends <= now; m->second_ends += SECOND)
		end_second(m);
}
