// SPDX-License-Identifier: GPL-2.0-or-later
/* The label file: every released format opens, and nothing else does harm. */
#include "pwsigd/labels/store.h"

#include "pwsigd/compat/libfrr.h"
#include "tests/unit/unit.h"

#include <fcntl.h>

#define LABEL 49152

/* Peer 192.0.2.2 and PW ID 100, and the start of their SHA-256. */
static const uint8_t user[] = { 192, 0, 2, 2, 0, 0, 0, 100 };
static const char format_1_header[] = "pwsigd labels 1\n";
static const char format_1_records[] =
	"\xbf\x55\xcc\x26\x27\x6f\x56\x73\x85\x0a\x8e\xaf\xc7\xc1\xef"
	"\x07"
	"\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x01";

static char path[PATH_MAX];
static size_t visited;

static void visit(uint32_t label)
{
	assert_int_equal(label, LABEL + visited++);
}

static void leave_file(const char *header)
{
	int fd = open(path, O_WRONLY | O_CREAT, 0600);

	assert_true(write(fd, header, strlen(header)) > 0);
	assert_int_equal(pwrite(fd, format_1_records, 32, (off_t)16 * LABEL),
			 32);
	assert_int_equal(ftruncate(fd, 16 << 20), 0);
	close(fd);
}

static uint32_t find(uint8_t *flags)
{
	uint8_t key[LABEL_KEY_SIZE];

	label_key_of(SPAN(user, sizeof(user)), key);
	return label_store_find(key, flags);
}

static void format_1_opens(void **state)
{
	uint8_t flags = 0, no_key[LABEL_KEY_SIZE] = {};

	leave_file(format_1_header);
	assert_true(label_store_open(visit));
	assert_int_equal(visited, 2);
	assert_int_equal(find(&flags), LABEL);
	assert_true(flags & LABEL_PLAIN);
	assert_int_equal(label_store_find(no_key, &flags), 0);
}

static void format_1_is_written(void **state)
{
	struct label_record record = { .flags = 0x07 };
	char written[16];
	int fd;

	assert_false(label_store_open(visit));
	label_key_of(SPAN(user, sizeof(user)), record.key);
	label_store_write(LABEL, &record);

	fd = open(path, O_RDONLY);
	assert_int_equal(read(fd, written, 16), 16);
	assert_memory_equal(written, format_1_header, 16);
	assert_int_equal(pread(fd, written, 16, (off_t)16 * LABEL), 16);
	assert_memory_equal(written, format_1_records, 16);
	close(fd);
}

static void another_format_starts_afresh(void **state)
{
	uint8_t flags;

	leave_file("pwsigd labels 2\n");
	assert_false(label_store_open(visit));
	assert_int_equal(visited, 0);
	assert_int_equal(find(&flags), 0);
}

static int make_folder(void **state)
{
	strlcpy(frr_runstatedir, "/tmp/pwsigd-unit.XXXXXX",
		sizeof(frr_runstatedir));
	visited = 0;
	if (!mkdtemp(frr_runstatedir))
		return -1;
	snprintf(path, sizeof(path), "%s/pwsigd.labels", frr_runstatedir);
	return 0;
}

/* This fails if closing has left the file. */
static int remove_folder(void **state)
{
	label_store_close();
	return rmdir(frr_runstatedir);
}

#define TEST(name) \
	cmocka_unit_test_setup_teardown(name, make_folder, remove_folder)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(format_1_opens),
		TEST(format_1_is_written),
		TEST(another_format_starts_afresh),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
