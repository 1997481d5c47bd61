// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Usage: forwarding_sender socket|kernel|xdp FILE PROCESSOR MILLISECONDS
 *
 * Sends frames, and prints for how many seconds. A packet socket goes round
 * and round the frames of FILE. The kernel repeats the first by itself, as
 * pktgen would, which leaves more of the processor to what is measured.
 * With "xdp" it arrives without a socket buffer, as from a network card.
 */
#define _GNU_SOURCE
#include <err.h>
#include <errno.h>
#include <linux/bpf.h>
#include <linux/if_packet.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#define RECORDS_MAX 16384
#define BATCH 64

static struct record {
	int32_t ifindex;
	uint32_t len;
	uint8_t frame[88];
} records[RECORDS_MAX];

static volatile sig_atomic_t time_is_up;

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static size_t read_records(const char *path)
{
	FILE *file = fopen(path, "r");
	size_t count;

	if (!file)
		err(1, "%s", path);
	count = fread(records, sizeof(records[0]), RECORDS_MAX, file);
	if (fclose(file) || !count)
		errx(1, "%s holds no frame", path);
	return count;
}

static void pin(long processor)
{
	cpu_set_t one;

	CPU_ZERO(&one);
	CPU_SET(processor, &one);
	if (sched_setaffinity(0, sizeof(one), &one) < 0)
		err(1, "processor %ld", processor);
}

static int open_socket(void)
{
	int fd = socket(AF_PACKET, SOCK_RAW, 0), on = 1;

	if (fd < 0 ||
	    setsockopt(fd, SOL_PACKET, PACKET_QDISC_BYPASS, &on, sizeof(on)))
		err(1, "packet socket");
	return fd;
}

static void send_batch(int fd, size_t count)
{
	static struct sockaddr_ll addresses[BATCH];
	static struct mmsghdr messages[BATCH];
	static struct iovec parts[BATCH];
	static size_t next;

	for (int i = 0; i < BATCH; i++) {
		struct record *record = &records[next];

		next = next + 1 < count ? next + 1 : 0;
		addresses[i].sll_ifindex = record->ifindex;
		parts[i] = (struct iovec){ record->frame, record->len };
		messages[i].msg_hdr = (struct msghdr){
			.msg_name = &addresses[i],
			.msg_namelen = sizeof(addresses[i]),
			.msg_iov = &parts[i],
			.msg_iovlen = 1,
		};
	}
	if (sendmmsg(fd, messages, BATCH, 0) < 0 && errno != ENOBUFS &&
	    errno != EINTR)
		err(1, "sendmmsg");
}

static int bpf(enum bpf_cmd command, union bpf_attr *attributes)
{
	long result =
		syscall(SYS_bpf, command, attributes, sizeof(*attributes));

	if (result < 0 && errno != EINTR)
		err(1, "bpf");
	return (int)result;
}

/* return bpf_clone_redirect(skb, ifindex, 0), or bpf_redirect(ifindex, 0). */
static int load_repeater(bool xdp)
{
	const struct bpf_insn program[] = {
		{ .code = BPF_ALU64 | BPF_MOV,
		  .dst_reg = xdp ? 1 : 2,
		  .imm = records[0].ifindex },
		{ .code = BPF_ALU64 | BPF_MOV, .dst_reg = xdp ? 2 : 3 },
		{ .code = BPF_JMP | BPF_CALL,
		  .imm = xdp ? BPF_FUNC_redirect : BPF_FUNC_clone_redirect },
		{ .code = BPF_JMP | BPF_EXIT },
	};
	static union bpf_attr load;

	load.prog_type = xdp ? BPF_PROG_TYPE_XDP : BPF_PROG_TYPE_SCHED_CLS;
	load.insns = (uintptr_t)program;
	load.insn_cnt = sizeof(program) / sizeof(program[0]);
	load.license = (uintptr_t) "GPL";
	return bpf(BPF_PROG_LOAD, &load);
}

/* Until a signal comes. */
static void repeat(int program, bool xdp)
{
	static union bpf_attr run;

	run.test.prog_fd = program;
	run.test.flags = xdp ? BPF_F_TEST_XDP_LIVE_FRAMES : 0;
	run.test.data_in = (uintptr_t)records[0].frame;
	run.test.data_size_in = records[0].len;
	run.test.repeat = UINT32_MAX;
	bpf(BPF_PROG_TEST_RUN, &run);
}

static void note_time_up(int signal_number)
{
	time_is_up = signal_number;
}

/* It repeats, in case it comes just before a system call. */
static void set_alarm(long milliseconds)
{
	struct sigaction action = { .sa_handler = note_time_up };
	struct itimerval timer = { { 0, 10000 },
				   { milliseconds / 1000,
				     milliseconds % 1000 * 1000 } };

	sigaction(SIGALRM, &action, NULL);
	setitimer(ITIMER_REAL, &timer, NULL);
}

int main(int argc, char **argv)
{
	bool in_kernel, xdp;
	double start;
	size_t count;
	int fd;

	if (argc != 5)
		errx(2,
		     "arguments: socket|kernel|xdp FILE PROCESSOR MILLISECONDS");
	xdp = strcmp(argv[1], "xdp") == 0;
	in_kernel = xdp || strcmp(argv[1], "kernel") == 0;
	count = read_records(argv[2]);
	pin(strtol(argv[3], NULL, 10));
	fd = in_kernel ? load_repeater(xdp) : open_socket();

	set_alarm(strtol(argv[4], NULL, 10));
	start = now();
	if (in_kernel)
		repeat(fd, xdp);
	while (!time_is_up)
		send_batch(fd, count);
	printf("%f\n", now() - start);
	return 0;
}
