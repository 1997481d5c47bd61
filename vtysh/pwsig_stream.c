// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Commands whose output comes over time, such as ping.
 *
 * pwsigd answers them with a descriptor, on which it then writes text, a NUL
 * and the CMD_* result. On Ctrl-C, vtysh shuts down its own direction, so that
 * a daemon that passed a socket can still add a summary.
 */

#include <zebra.h>

#include <poll.h>

#include "lib/command.h"
#include "lib/monotime.h"
#include "lib/vty.h"

#include "vtysh/pwsig.h"
#include "vtysh/vtysh.h"

#define SUMMARY_WAIT_US 500000

/* vtysh -c exits with 0 after a mere CMD_WARNING. */
#define CMD_FAILED CMD_WARNING_CONFIG_FAILED

struct answer {
	int fd;
	bool text_ended;
	bool has_result;
	int result;
};

unsigned int vtysh_pwsig_streams;
static volatile sig_atomic_t interrupted;

static void note_interrupt(int signal)
{
	interrupted = 1;
}

/* Returns false once nothing more can come. */
static bool read_answer(struct answer *answer)
{
	char text[4096];
	ssize_t length = read(answer->fd, text, sizeof(text) - 1);
	ssize_t used = 0;

	if (length <= 0)
		return length < 0 && (errno == EINTR || errno == EAGAIN);

	if (!answer->text_ended) {
		text[length] = '\0';
		vty_out(vty, "%s", text);
		fflush(vty->of);
		used = strlen(text) + 1;
		answer->text_ended = used <= length;
	}
	if (used < length) {
		answer->has_result = true;
		answer->result = (uint8_t)text[used];
	}
	return !answer->has_result;
}

/* SIGINT gets through only inside ppoll(), so none goes unnoticed. */
static void copy_until_interrupt(struct answer *answer)
{
	struct sigaction action = { .sa_handler = note_interrupt }, old_action;
	struct pollfd input = { .fd = answer->fd, .events = POLLIN };
	sigset_t sigint, old_mask;

	sigemptyset(&sigint);
	sigaddset(&sigint, SIGINT);
	sigprocmask(SIG_BLOCK, &sigint, &old_mask);
	sigaction(SIGINT, &action, &old_action);

	interrupted = 0;
	while (!interrupted) {
		int ready = ppoll(&input, 1, NULL, &old_mask);

		if (ready < 0 ? errno != EINTR : !read_answer(answer))
			break;
	}

	sigprocmask(SIG_SETMASK, &old_mask, NULL);
	sigaction(SIGINT, &old_action, NULL);
}

static void copy_summary(struct answer *answer)
{
	struct pollfd input = { .fd = answer->fd, .events = POLLIN };
	struct timeval start;
	int64_t left;

	vty_out(vty, "\n");
	if (shutdown(answer->fd, SHUT_WR) < 0)
		return;

	monotime(&start);
	while ((left = SUMMARY_WAIT_US - monotime_since(&start, NULL)) > 0)
		if (poll(&input, 1, left / 1000) <= 0 || !read_answer(answer))
			return;
}

int vtysh_pwsig_stream(int daemon, int fd, int result)
{
	struct answer answer = { .fd = fd };

	if (fd < 0)
		return result;
	if (daemon != VTYSH_PWSIGD || vtysh_pwsig_upload(fd) || !vty->of) {
		close(fd);
		return result;
	}

	vtysh_pwsig_streams++;
	fflush(vty->of);
	copy_until_interrupt(&answer);
	if (interrupted && !answer.has_result)
		copy_summary(&answer);
	close(fd);

	if (answer.has_result)
		return answer.result;
	if (!interrupted)
		vty_out(vty, "%% pwsigd stopped before the command finished\n");
	return CMD_FAILED;
}
