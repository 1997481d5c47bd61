// SPDX-License-Identifier: GPL-2.0-or-later
/* Notices what no event reports: traffic, and warnings that come and go. */
#ifndef PWSIGD_NORTHBOUND_STATE_SURVEY_H
#define PWSIGD_NORTHBOUND_STATE_SURVEY_H

void survey_init(void);
void survey_finish(void);

#endif
