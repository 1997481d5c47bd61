// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Loads the eBPF programs of each object that is named, and holds them to a
 * budget well inside the verifier's limits. They are attached to nothing.
 */
#include <bpf/libbpf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

/* Of 512 octets, and of a million instructions. */
#define STACK_BUDGET 416
#define INSTRUCTION_BUDGET 200000

/* Linux 6.1 gives each function's frame a multiple of this. */
#define FRAME_STEP 32
#define FUNCTIONS_MAX 256
#define PROGRAMS_MAX 8
#define LOG_STATISTICS 4

struct function {
	size_t start;
	long frame;
};

/* In the order of their instructions, which is that of the verifier's list. */
static struct function functions[FUNCTIONS_MAX + 1];
static char logs[PROGRAMS_MAX][1 << 16];

/* 0 unless the instruction calls a function of the program. */
static size_t callee_of(const struct bpf_insn *code, size_t at)
{
	if (code[at].code != (BPF_JMP | BPF_CALL) ||
	    code[at].src_reg != BPF_PSEUDO_CALL)
		return 0;
	return at + code[at].imm + 1;
}

static int is_called(const struct bpf_insn *code, size_t len, size_t start)
{
	for (size_t at = 0; at < len; at++)
		if (callee_of(code, at) == start)
			return 1;
	return 0;
}

/* The stack that the deepest chain of calls from this function takes. */
/* NOLINTNEXTLINE(misc-no-recursion): eBPF has none, so this ends. */
static long deepest(const struct bpf_insn *code, size_t start)
{
	const struct function *function = functions;
	long below = 0;

	while (function->start != start)
		function++;
	for (size_t at = start; at < function[1].start; at++) {
		long chain = callee_of(code, at)
				     ? deepest(code, callee_of(code, at))
				     : 0;

		below = chain > below ? chain : below;
	}
	return function->frame + below;
}

/* `depths` is the verifier's list, such as "64+0+24". */
static long stack_of(const struct bpf_program *program, char *depths)
{
	const struct bpf_insn *code = bpf_program__insns(program);
	size_t len = bpf_program__insn_cnt(program), count = 0;

	for (size_t at = 0; at < len && count < FUNCTIONS_MAX; at++) {
		long depth;

		if (at && !is_called(code, len, at))
			continue;
		depth = strtol(depths, &depths, 10) ?: 1;
		functions[count++] = (struct function){
			at, (depth + FRAME_STEP - 1) / FRAME_STEP * FRAME_STEP
		};
	}
	functions[count].start = len;
	return deepest(code, 0);
}

/* What follows `words` in the log, or NULL. */
static char *after(char *log, const char *words)
{
	char *found = strstr(log, words);

	return found ? found + strlen(words) : NULL;
}

static int is_within_budget(const char *path, const struct bpf_program *program,
			    char *log)
{
	char *depths = after(log, "stack depth "),
	     *count = after(log, "processed ");
	long stack, instructions;
	struct utsname system;

	if (!depths || !count) {
		printf("%s: the verifier gave no statistics:\n%s", path, log);
		return 0;
	}
	uname(&system);
	stack = stack_of(program, depths);
	instructions = strtol(count, NULL, 10);
	printf("Linux %s, %s, %s: stack %ld of %d, %ld verified instructions of %d\n",
	       system.release,
	       strrchr(path, '/') ? strrchr(path, '/') + 1 : path,
	       bpf_program__name(program), stack, STACK_BUDGET, instructions,
	       INSTRUCTION_BUDGET);
	return stack <= STACK_BUDGET && instructions <= INSTRUCTION_BUDGET;
}

static int check(const char *path)
{
	struct bpf_object *object = bpf_object__open(path);
	struct bpf_program *program;
	size_t count = 0;
	int good, loaded;

	if (!object)
		return 0;
	bpf_object__for_each_program(program, object) {
		bpf_program__set_log_level(program, LOG_STATISTICS);
		bpf_program__set_log_buf(program, logs[count++ % PROGRAMS_MAX],
					 sizeof(logs[0]));
	}
	good = loaded = bpf_object__load(object) == 0;
	count = 0;
	bpf_object__for_each_program(program, object) {
		char *log = logs[count++ % PROGRAMS_MAX];

		if (loaded)
			good &= is_within_budget(path, program, log);
		else
			fputs(log, stdout);
	}
	bpf_object__close(object);
	return good;
}

int main(int argc, char **argv)
{
	int failures = 0;

	for (int i = 1; i < argc; i++)
		failures += !check(argv[i]);
	return failures != 0;
}
