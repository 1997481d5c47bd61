// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The file is a sparse array of records by label, with a header in place of
 * the reserved labels. Safety does not depend on it: a label that has no
 * record rests, by ranges.c. doc/restart.md has the format.
 */
#include "pwsigd/labels/store.h"

#include "pwsigd/compat/libfrr.h"
#include "pwsigd/pwsigd.h"

#include "lib/mpls.h"
#include "lib/sha256.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/file.h>

DEFINE_MTYPE_STATIC(PWSIGD, LABEL_INDEX, "Labels of the predecessor");

#define RECORDS_PER_PAGE 256
#define PAGE_OCTETS (RECORDS_PER_PAGE * sizeof(struct label_record))
#define PAGE_COUNT ((MPLS_LABEL_MAX + 1) / RECORDS_PER_PAGE)

static const char header[] = "pwsigd labels 2\n";
/* Its records are read as they are. */
static const char format_1_header[] = "pwsigd labels 1\n";

struct index_entry {
	struct label_record record;
	uint32_t label;
};

static int file = -1;
static struct index_entry *predecessor;
static size_t predecessor_count;

static const char *store_path(void)
{
	static char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/pwsigd.labels", frr_runstatedir);
	return path;
}

/* Where the release with format 1 left its records at a clean stop. */
static const char *clean_stop_path(void)
{
	static char path[PATH_MAX + sizeof(".old")];

	snprintf(path, sizeof(path), "%s.old", store_path());
	return path;
}

void label_key_of(struct span user, uint8_t key[LABEL_KEY_SIZE])
{
	uint8_t digest[32];
	SHA256_CTX context;

	SHA256_Init(&context);
	SHA256_Update(&context, user.data, user.len);
	SHA256_Final(digest, &context);
	memcpy(key, digest, LABEL_KEY_SIZE);
}

static int key_cmp(const void *a, const void *b)
{
	return memcmp(a, b, LABEL_KEY_SIZE);
}

/* False if it has a record that no pwsigd writes. */
static bool index_page(size_t page, const struct label_record *found,
		       size_t count)
{
	predecessor = XREALLOC(MTYPE_LABEL_INDEX, predecessor,
			       (predecessor_count + RECORDS_PER_PAGE) *
				       sizeof(*predecessor));
	for (size_t i = 0; i < count; i++) {
		if (!found[i].flags)
			continue;
		if (found[i].flags & ~LABEL_FLAGS_KNOWN ||
		    !(found[i].flags & LABEL_RECORDED))
			return false;
		predecessor[predecessor_count++] =
			(struct index_entry){ found[i],
					      page * RECORDS_PER_PAGE + i };
	}
	return true;
}

static bool read_predecessor(int fd)
{
	struct label_record found[RECORDS_PER_PAGE];
	char start[sizeof(header)];
	ssize_t len = pread(fd, start, sizeof(start), 0);

	if (len <= 0)
		return false;
	if (len != sizeof(start) ||
	    (memcmp(start, header, sizeof(start)) &&
	     memcmp(start, format_1_header, sizeof(start)))) {
		zlog_warn("%s has an unknown format; labels start afresh",
			  store_path());
		return false;
	}
	/* No label of the first page is ever signalled. */
	for (size_t page = 1; page < PAGE_COUNT; page++) {
		len = pread(fd, found, PAGE_OCTETS,
			    (off_t)(page * PAGE_OCTETS));
		if (len <= 0)
			break;
		if (!index_page(page, found, len / sizeof(*found))) {
			zlog_warn("%s is damaged; labels start afresh",
				  store_path());
			label_store_forget_predecessor();
			return false;
		}
	}
	return true;
}

static int open_locked(int flags)
{
	int fd = open(store_path(), O_RDWR | O_CLOEXEC | O_NOFOLLOW | flags,
		      0600);

	if (fd < 0 || !flock(fd, LOCK_EX | LOCK_NB))
		return fd;
	close(fd);
	errno = EBUSY;
	return -1;
}

static void complain(int error)
{
	static bool complained;

	if (!complained)
		zlog_warn(
			"Cannot write %s (%s); a restart will interrupt signalled pseudowires",
			store_path(), safe_strerror(error));
	complained = true;
}

static void read_clean_stop(void)
{
	int fd = open(clean_stop_path(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW);

	if (fd < 0)
		return;
	read_predecessor(fd);
	close(fd);
	for (size_t i = 0; i < predecessor_count; i++)
		predecessor[i].record.flags &= LABEL_RECORDED;
}

bool label_store_open(void)
{
	bool inherited;

	file = open_locked(O_CREAT);
	inherited = file >= 0 && read_predecessor(file);
	if (!inherited)
		read_clean_stop();
	unlink(clean_stop_path());
	if (file < 0 || (!inherited && ftruncate(file, 0) < 0) ||
	    pwrite(file, header, sizeof(header), 0) < 0)
		complain(errno);
	if (predecessor_count)
		qsort(predecessor, predecessor_count, sizeof(*predecessor),
		      key_cmp);
	return inherited;
}

void label_store_visit(void (*visit)(uint32_t label, uint8_t flags))
{
	for (size_t i = 0; i < predecessor_count; i++)
		visit(predecessor[i].label, predecessor[i].record.flags);
}

bool label_store_write(uint32_t label, const struct label_record *record,
		       bool replaces)
{
	if (file < 0)
		return false;
	if (pwrite(file, record, sizeof(*record),
		   (off_t)(label * sizeof(*record))) == sizeof(*record))
		return true;
	complain(errno);
	/* The old record would give the label back to its former user. */
	if (replaces && ftruncate(file, sizeof(header)) < 0)
		unlink(store_path());
	return false;
}

uint32_t label_store_find(const uint8_t key[LABEL_KEY_SIZE],
			  struct label_record *record)
{
	const struct index_entry *entry =
		predecessor_count ? bsearch(key, predecessor, predecessor_count,
					    sizeof(*predecessor), key_cmp)
				  : NULL;

	if (!entry || !(entry->record.flags & LABEL_IN_USE))
		return 0;
	*record = entry->record;
	return entry->label;
}

void label_store_forget_predecessor(void)
{
	XFREE(MTYPE_LABEL_INDEX, predecessor);
	predecessor_count = 0;
}

bool label_store_is_locked(void)
{
	int fd = open_locked(0);

	if (fd >= 0)
		close(fd);
	return fd < 0 && errno == EBUSY;
}

void label_store_close(void)
{
	label_store_forget_predecessor();
	if (file < 0)
		return;
	unlink(store_path());
	close(file);
	file = -1;
}
