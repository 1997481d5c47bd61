// SPDX-License-Identifier: GPL-2.0-or-later
/* Stream attachments: PLE interworking in software. */
#ifndef PWSIGD_ENDS_PLE_PLE_H
#define PWSIGD_ENDS_PLE_PLE_H

void ple_init(void);
void ple_finish(void);

#endif
