// SPDX-License-Identifier: GPL-2.0-or-later
/* The output of a command that goes on after it has returned to vtysh. */
#ifndef PWSIGD_OAM_STREAM_H
#define PWSIGD_OAM_STREAM_H

#include "pwsigd/compat.h"

#include "lib/vty.h"

struct stream_out;

/*
 * NULL after telling the user why not. `interrupted` is called at most once,
 * on Ctrl-C or when vtysh is gone.
 */
struct stream_out *stream_out_open(struct vty *vty,
				   void (*interrupted)(void *arg), void *arg);
void stream_out_printf(struct stream_out *out, const char *format, ...)
	PRINTFRR(2, 3);
/* What is still unwritten follows in the background. */
void stream_out_close(struct stream_out **out, bool success);

void streams_finish(void);

#endif
