// SPDX-License-Identifier: GPL-2.0-or-later
/* A worker's report in the operator's terms. */
#ifndef PWSIGD_ENDS_PLE_REPORT_H
#define PWSIGD_ENDS_PLE_REPORT_H

#include "pwsigd/ends/ple/worker.h"
#include "pwsigd/xconnect/end.h"

/* What keeps the bits of a working function from crossing, if anything. */
void report_explain(const struct worker_report *report, const struct line *line,
		    const struct end *end, struct cause *cause);
void report_describe(const struct worker_report *report,
		     const struct line *line, struct detail_sink *sink);

#endif
