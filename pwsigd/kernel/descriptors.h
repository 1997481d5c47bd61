// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The limit on open files. Sessions and streams stop short of it, so that
 * vtysh, zebra and the kernel can still be reached.
 */
#ifndef PWSIGD_KERNEL_DESCRIPTORS_H
#define PWSIGD_KERNEL_DESCRIPTORS_H

#include <stdbool.h>

/* Before frr_init(), which sizes its tables by the limit. */
void descriptors_raise_limit(void);

/*
 * Takes the result of a call that opens a descriptor for a session or stream.
 * One from the reserve is closed, and gives -1 with EMFILE. Any thread may ask.
 */
int descriptor_within_budget(int fd);

/*
 * Sets descriptors aside for a stream, which opens some of them only later.
 * That leaves some for sessions, without which no stream could run.
 */
bool descriptors_allot(unsigned int count);
void descriptors_return(unsigned int count);

/* Like safe_strerror(), but names the limit if that is the cause. */
const char *descriptor_strerror(int error);

#endif
