// SPDX-License-Identifier: GPL-2.0-or-later
/* The options that hand a file's `pwsig` block to pwsigd whole. */

#include "pwsigd/northbound/config/text.h"
#include "vtysh/pwsig.h"
#include "vtysh/pwsig_split.h"
#include "vtysh/vtysh.h"
#include "vtysh/vtysh_user.h"

#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/wait.h>

/* How long to wait for another vtysh that is loading a file. */
#define BUSY_TRIES 600
#define BUSY_PAUSE_US 100000
/* systemd gives a reload two minutes, of which watchfrr's start may take one.
 */
#define ANSWER_SECONDS 30

int vtysh_pwsig_option;

/* Set while pwsigd is being asked for a file to write it to. */
static FILE *uploading;

static void __attribute__((noreturn)) fail(const char *what)
{
	fprintf(stderr, "%% %s: %s\n", what,
		errno == EILSEQ ? "not valid UTF-16; save it as UTF-8"
				: safe_strerror(errno));
	exit(1);
}

static FILE *scratch_file(void)
{
	FILE *file = fdopen(memfd_create("configuration", 0), "w+");

	if (!file)
		fail("Cannot make a file");
	return file;
}

static void finish_writing(FILE *file)
{
	if (fflush(file) || ferror(file))
		fail("Cannot copy the configuration");
	rewind(file);
}

bool vtysh_pwsig_upload(int fd)
{
	off_t offset = 0;
	ssize_t sent;

	if (!uploading)
		return false;
	do
		sent = sendfile(fd, fileno(uploading), &offset, 1 << 20);
	while (sent > 0);
	if (sent < 0)
		fail("Cannot copy the configuration");
	uploading = NULL;
	return true;
}

/* A vtysh that runs from its build folder has the daemon beside it. */
static const char *daemon_path(void)
{
	static char path[PATH_MAX];

	if (!realpath("/proc/self/exe", path))
		return vtysh_pwsig_daemon;
	*strrchr(path, '/') = '\0';
	strlcat(path, "/../pwsigd/pwsigd", sizeof(path));
	return access(path, X_OK) ? vtysh_pwsig_daemon : path;
}

/* A pwsigd of its own does the check, so none has to be running. */
static bool passes_check(FILE *block)
{
	FILE *messages = scratch_file();
	pid_t child = fork();
	int status, octet;

	if (!child) {
		dup2(fileno(block), STDIN_FILENO);
		dup2(fileno(messages), STDERR_FILENO);
		execl(daemon_path(), "pwsigd", "-C", "-f", "/dev/stdin", NULL);
		fail(daemon_path());
	}
	if (child < 0 || waitpid(child, &status, 0) < 0)
		fail(daemon_path());
	/* Otherwise there are only libfrr's remarks on its log. */
	rewind(messages);
	while (status && (octet = getc(messages)) != EOF)
		putc(octet, stderr);
	fclose(messages);
	return !status;
}

static int try_to_replace(FILE *block, const char *command)
{
	unsigned int streams = vtysh_pwsig_streams;
	int result;

	uploading = block;
	result = vtysh_execute_no_pager("XFRR_pwsig_replace open");
	if (result == CMD_SUCCESS && !uploading)
		result = vtysh_execute_no_pager(command);
	/* vtysh reports success for a command during which the daemon died. */
	if (result == CMD_SUCCESS &&
	    (uploading || vtysh_pwsig_streams == streams))
		return CMD_WARNING_CONFIG_FAILED;
	return result;
}

static void give_up_waiting(int signal)
{
	static const char message[] = "% pwsigd runs, but does not answer\n";
	ssize_t unused __attribute__((unused));

	unused = write(STDERR_FILENO, message, sizeof(message) - 1);
	_exit(1);
}

static bool replace(FILE *block, const char *command)
{
	vtysh_execute_no_pager("enable");
	/* Once pwsigd has the block, only its answer tells what became of it.
	 */
	alarm(0);
	for (int tries = 0; tries < BUSY_TRIES; tries++) {
		int result = try_to_replace(block, command);

		if (result != CMD_WARNING)
			return result == CMD_SUCCESS;
		usleep(BUSY_PAUSE_US);
	}
	fprintf(stderr, "The configuration is locked by another vtysh\n");
	return false;
}

static bool hand_over(FILE *block)
{
	bool running;

	suid_on();
	vtysh_auth();
	signal(SIGALRM, give_up_waiting);
	alarm(ANSWER_SECONDS);
	running = vtysh_connect_all("pwsigd") > 0;
	suid_off();
	if (running)
		return replace(block, vtysh_pwsig_option == VTYSH_PWSIG_TEST
					      ? "XFRR_pwsig_replace test"
					      : "XFRR_pwsig_replace commit");
	alarm(0);
	if (!config_text_count(block, "pwsig"))
		return true;
	fprintf(stderr, "pwsigd is not running; its block is only checked\n");
	return passes_check(block);
}

void vtysh_pwsig_run_options(const char **input_file, const char *default_file,
			     bool checking)
{
	static char rest_path[32];
	const char *path = *input_file ?: default_file, *excess;
	FILE *file, *block, *rest;

	if (!checking && !vtysh_pwsig_option)
		return;
	file = config_text_open(strmatch(path, "-") ? "/dev/stdin" : path);
	if (!file)
		fail(path);
	if ((excess = config_text_excess(file))) {
		fprintf(stderr, "%s\n", excess);
		exit(1);
	}
	/* It is what a failed export leaves, and would delete everything. */
	if (!checking && vtysh_pwsig_option != VTYSH_PWSIG_OMIT &&
	    getc(file) == EOF) {
		fprintf(stderr, "%% %s is empty\n", path);
		exit(1);
	}
	rewind(file);
	block = scratch_file();
	rest = scratch_file();
	if (checking && !config_text_count(file, "pwsig")) {
		rest = file;
	} else if (!vtysh_pwsig_split(file, block, rest)) {
		exit(CMD_ERR_NO_MATCH);
	}
	finish_writing(block);
	finish_writing(rest);

	if (checking && rest != file && !passes_check(block))
		exit(1);
	if (!checking && vtysh_pwsig_option != VTYSH_PWSIG_OMIT)
		exit(!hand_over(block));
	/* FRR's own code goes on with the rest, and a pipe has been used up. */
	snprintf(rest_path, sizeof(rest_path), "/dev/fd/%d", fileno(rest));
	*input_file = rest_path;
}
