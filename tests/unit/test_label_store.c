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

static void visit(uint32_t label, uint8_t flags)
{
	assert_in_range(label, LABEL, LABEL + 1);
	visited++;
}

static bool open_store(void)
{
	bool inherited = label_store_open();

	label_store_visit(visit);
	return inherited;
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
	struct label_record record = {};
	uint8_t key[LABEL_KEY_SIZE];
	uint32_t label;

	label_key_of(SPAN(user, sizeof(user)), key);
	label = label_store_find(key, &record);
	*flags = record.flags;
	return label;
}

static void format_1_opens(void **state)
{
	uint8_t flags = 0, no_key[LABEL_KEY_SIZE] = {};

	leave_file(format_1_header);
	assert_true(open_store());
	assert_int_equal(visited, 2);
	assert_int_equal(find(&flags), LABEL);
	assert_true(flags & LABEL_PLAIN);
	assert_false(flags & LABEL_TYPED);
	assert_int_equal(label_store_find(no_key, &(struct label_record){}), 0);
}

static void format_1_of_a_clean_stop_opens(void **state)
{
	char old[sizeof(path) + 4];
	uint8_t flags;

	leave_file(format_1_header);
	snprintf(old, sizeof(old), "%s.old", path);
	assert_int_equal(rename(path, old), 0);
	assert_false(open_store());
	assert_int_equal(visited, 2);
	assert_int_equal(find(&flags), 0);
}

static void format_2_is_written(void **state)
{
	struct label_record record = { .pw_type = { 0, 5 }, .flags = 0x0F };
	char written[16];
	int fd;

	assert_false(open_store());
	label_key_of(SPAN(user, sizeof(user)), record.key);
	assert_true(label_store_write(LABEL, &record, false));

	fd = open(path, O_RDONLY);
	assert_int_equal(read(fd, written, 16), 16);
	assert_memory_equal(written, "pwsigd labels 2\n", 16);
	assert_int_equal(pread(fd, written, 16, (off_t)16 * LABEL), 16);
	assert_memory_equal(written, format_1_records, 13);
	assert_memory_equal(written + 13, "\x00\x05\x0F", 3);
	close(fd);
}

static void a_file_that_is_cut_short_does_no_harm(void **state)
{
	leave_file(format_1_header);
	assert_int_equal(truncate(path, (off_t)16 * LABEL + 24), 0);
	assert_true(open_store());
	assert_int_equal(visited, 1);

	assert_int_equal(truncate(path, 0), 0);
	assert_true(label_store_write(LABEL, &(struct label_record){}, true));
}

static void another_format_starts_afresh(void **state)
{
	uint8_t flags;

	leave_file("pwsigd labels 3\n");
	assert_false(open_store());
	assert_int_equal(visited, 0);
	assert_int_equal(find(&flags), 0);
}

static void a_file_with_foreign_records_starts_afresh(void **state)
{
	int fd;

	leave_file(format_1_header);
	fd = open(path, O_WRONLY);
	assert_int_equal(pwrite(fd, "some other file.", 16, (off_t)32 * LABEL),
			 16);
	close(fd);
	assert_false(open_store());
	assert_int_equal(visited, 0);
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
		TEST(format_1_of_a_clean_stop_opens),
		TEST(format_2_is_written),
		TEST(a_file_that_is_cut_short_does_no_harm),
		TEST(another_format_starts_afresh),
		TEST(a_file_with_foreign_records_starts_afresh),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
