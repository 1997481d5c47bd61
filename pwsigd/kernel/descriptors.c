// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/compat.h"

#include "pwsigd/kernel/descriptors.h"

#include "lib/libfrr.h"

#include <sys/resource.h>

/* FRR's service starts with 1024, and a stream alone takes five. */
#define USUAL_LIMIT 65536
#define RESERVE 64
/* What streams leave: that, the daemon's own, and some for sessions. */
#define NOT_FOR_STREAMS 160

static rlim_t allotted;

static struct rlimit present_limit(void)
{
	struct rlimit limit = {};

	getrlimit(RLIMIT_NOFILE, &limit);
	return limit;
}

/* libfrr aborts on a descriptor beyond --limit-fds, so that is exact. */
void descriptors_raise_limit(void)
{
	struct rlimit old = present_limit();
	rlim_t wanted =
		frr_get_fd_limit() ?: MAX(old.rlim_cur, (rlim_t)USUAL_LIMIT);

	/* A container may forbid raising the hard limit. */
	if (setrlimit(RLIMIT_NOFILE,
		      &(struct rlimit){ wanted, MAX(wanted, old.rlim_max) }))
		setrlimit(RLIMIT_NOFILE,
			  &(struct rlimit){ old.rlim_max, old.rlim_max });
}

/* The kernel gives the lowest free number, so all below `fd` are in use. */
int descriptor_within_budget(int fd)
{
	if (fd < 0 || (rlim_t)fd + RESERVE < present_limit().rlim_cur)
		return fd;
	close(fd);
	errno = EMFILE;
	return -1;
}

bool descriptors_allot(unsigned int count)
{
	if (allotted + count + NOT_FOR_STREAMS > present_limit().rlim_cur)
		return false;
	allotted += count;
	return true;
}

void descriptors_return(unsigned int count)
{
	allotted -= count;
}

const char *descriptor_strerror(int error)
{
	static char text[128];

	if (error != EMFILE)
		return safe_strerror(error);
	snprintf(
		text, sizeof(text),
		"pwsigd has reached its limit of %ju open files; raise it with --limit-fds",
		(uintmax_t)present_limit().rlim_cur);
	return text;
}
