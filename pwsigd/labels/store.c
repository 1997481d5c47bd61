// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The file is a sparse array of records by label, with a header in place of
 * the reserved labels. It is mapped, so a record costs no system call and is
 * safe once it is stored. doc/restart.md has the format.
 */
#include "pwsigd/labels/store.h"

#include "pwsigd/compat/libfrr.h"
#include "pwsigd/pwsigd.h"

#include "lib/mpls.h"
#include "lib/sha256.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/file.h>
#include <sys/mman.h>

DEFINE_MTYPE_STATIC(PWSIGD, LABEL_INDEX, "Labels of the predecessor");

#define RECORDS_PER_PAGE 256
#define PAGE_OCTETS (RECORDS_PER_PAGE * sizeof(struct label_record))
#define PAGE_COUNT ((MPLS_LABEL_MAX + 1) / RECORDS_PER_PAGE)
#define FILE_OCTETS (PAGE_COUNT * PAGE_OCTETS)

static const char header[] = "pwsigd labels 1\n";

struct index_entry {
	struct label_record record;
	uint32_t label;
};

static int file = -1;
static struct label_record *records;
/* A store into a hole would kill the daemon if the file system were full. */
static bool page_allocated[PAGE_COUNT];
static struct index_entry *predecessor;
static size_t predecessor_count;

static const char *store_path(void)
{
	static char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/pwsigd.labels", frr_runstatedir);
	return path;
}

static const char *bequest_path(void)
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

static void index_page(size_t page, const struct label_record *found)
{
	predecessor = XREALLOC(MTYPE_LABEL_INDEX, predecessor,
			       (predecessor_count + RECORDS_PER_PAGE) *
				       sizeof(*predecessor));
	for (size_t i = 0; i < RECORDS_PER_PAGE; i++)
		if (found[i].flags & LABEL_RECORDED)
			predecessor[predecessor_count++] = (struct index_entry){
				found[i], page * RECORDS_PER_PAGE + i
			};
}

static bool read_predecessor(int fd)
{
	struct label_record found[RECORDS_PER_PAGE];
	char start[sizeof(header)];
	ssize_t len = pread(fd, start, sizeof(start), 0);

	if (len <= 0)
		return false;
	if (len != sizeof(start) || memcmp(start, header, sizeof(header))) {
		zlog_warn("%s has an unknown format; labels start afresh",
			  store_path());
		return false;
	}
	for (size_t page = 1; page < PAGE_COUNT; page++)
		if (pread(fd, found, PAGE_OCTETS,
			  (off_t)(page * PAGE_OCTETS)) == PAGE_OCTETS)
			index_page(page, found);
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

static bool map_file(bool afresh)
{
	void *mapped;

	if (afresh && (ftruncate(file, 0) < 0 ||
		       pwrite(file, header, sizeof(header), 0) < 0))
		return false;
	if (ftruncate(file, FILE_OCTETS) < 0)
		return false;
	mapped = mmap(NULL, FILE_OCTETS, PROT_READ | PROT_WRITE, MAP_SHARED,
		      file, 0);
	records = mapped == MAP_FAILED ? NULL : mapped;
	return records != NULL;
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

bool label_store_open(void (*visit)(uint32_t label))
{
	bool inherited;

	file = open_locked(O_CREAT);
	inherited = file >= 0 && read_predecessor(file);
	if (file < 0 || !map_file(!inherited))
		complain(errno);
	for (size_t i = 0; i < predecessor_count; i++)
		visit(predecessor[i].label);
	if (predecessor_count)
		qsort(predecessor, predecessor_count, sizeof(*predecessor),
		      key_cmp);
	return inherited;
}

void label_store_take_bequest(void (*visit)(uint32_t label))
{
	int fd = open(bequest_path(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW);

	if (fd < 0)
		return;
	read_predecessor(fd);
	close(fd);
	for (size_t i = 0; i < predecessor_count; i++)
		visit(predecessor[i].label);
	label_store_forget_predecessor();
	unlink(bequest_path());
}

static bool allocate(size_t page)
{
	int error;

	if (page_allocated[page])
		return true;
	error = posix_fallocate(file, (off_t)(page * PAGE_OCTETS), PAGE_OCTETS);
	if (error)
		complain(error);
	page_allocated[page] = !error;
	return !error;
}

/* Wherever a crash cuts this short, no half key counts as a whole one. */
void label_store_write(uint32_t label, const struct label_record *record)
{
	size_t page = label / RECORDS_PER_PAGE;

	if (!records || !page || !allocate(page))
		return;
	if (key_cmp(records[label].key, record->key)) {
		records[label].flags &= ~LABEL_IN_USE;
		atomic_signal_fence(memory_order_seq_cst);
		memcpy(records[label].key, record->key, LABEL_KEY_SIZE);
		atomic_signal_fence(memory_order_seq_cst);
	}
	records[label].flags = record->flags;
}

uint32_t label_store_find(const uint8_t key[LABEL_KEY_SIZE], uint8_t *flags)
{
	const struct index_entry *entry =
		predecessor_count ? bsearch(key, predecessor, predecessor_count,
					    sizeof(*predecessor), key_cmp)
				  : NULL;

	if (!entry || !(entry->record.flags & LABEL_IN_USE))
		return 0;
	*flags = entry->record.flags;
	return entry->label;
}

void label_store_forget_predecessor(void)
{
	XFREE(MTYPE_LABEL_INDEX, predecessor);
	predecessor_count = 0;
}

void label_store_bequeath(void)
{
	if (records && rename(store_path(), bequest_path()) < 0)
		complain(errno);
}

void label_store_close(void)
{
	label_store_forget_predecessor();
	if (records)
		munmap(records, FILE_OCTETS);
	records = NULL;
	memset(page_allocated, 0, sizeof(page_allocated));
	if (file < 0)
		return;
	unlink(store_path());
	close(file);
	file = -1;
}

int label_store_purge(void)
{
	unlink(bequest_path());
	file = open_locked(0);
	if (file < 0)
		return errno == ENOENT ? 0 : errno;
	label_store_close();
	return 0;
}
