// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Shows the programs that the daemon is alive, so that they can stop sending
 * on leased labels when it is not. A thread does it, as the event loop may be
 * busy with a large configuration. Each daemon has a generation of its own,
 * and so does not prolong what it has inherited.
 */
#include "pwsigd/datapath/loader/loader.h"

#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>

#define HEARTBEAT_MSEC 250

static bool inherited[TABLE_GENERATIONS];
static uint8_t generation;
static pthread_t thread;
static int stop_signal = -1;

uint8_t dp_generation(void)
{
	return generation;
}

void dp_generation_inherit(uint8_t old)
{
	inherited[old] = true;
}

static void beat(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	__atomic_store_n(&dp_objects.shared->alive_at[generation],
			 now.tv_sec * 1000000000ULL + now.tv_nsec,
			 __ATOMIC_RELAXED);
}

static void *keep_beating(void *arg)
{
	struct pollfd stop = { stop_signal, POLLIN };

	while (poll(&stop, 1, HEARTBEAT_MSEC) <= 0)
		beat();
	return NULL;
}

static void choose_generation(void)
{
	const bool *unused = memchr(inherited, false, sizeof(inherited));

	if (!unused)
		datapath_sweep();
	generation = unused ? unused - inherited : 0;
	memset(inherited, false, sizeof(inherited));
}

int dp_lease_start(void)
{
	sigset_t all, before;
	int error;

	choose_generation();
	beat();
	stop_signal = eventfd(0, EFD_CLOEXEC);
	if (stop_signal < 0)
		return -errno;
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	error = pthread_create(&thread, NULL, keep_beating, NULL);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (error) {
		close(stop_signal);
		stop_signal = -1;
	}
	return -error;
}

void dp_lease_stop(void)
{
	if (stop_signal < 0)
		return;
	eventfd_write(stop_signal, 1);
	pthread_join(thread, NULL);
	close(stop_signal);
	stop_signal = -1;
}
