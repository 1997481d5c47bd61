// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The array that holds each circuit's shortcuts and per-CPU counters. It is
 * mapped into our memory, and replaced by a larger one as circuits are added.
 */
#include "pwsigd/datapath/loader/loader.h"

#include <bpf/libbpf.h>
#include <sys/mman.h>

/* Each replacement waits some milliseconds for the kernel, so make few. */
#define CAPACITY_FIRST 1024
#define CAPACITY_FACTOR 4

static struct cells {
	int fd;
	/* In circuits. */
	uint32_t capacity;
	union table_cell *memory;
} cells;

static uint32_t per_end(void)
{
	return dp_objects.shared->cells_per_end;
}

static size_t cells_size(const struct cells *array)
{
	return sizeof(*array->memory) * 2 * array->capacity * per_end();
}

/* Takes the descriptor, which may be a negative errno. */
static int cells_open(struct cells *array, int fd, uint32_t capacity)
{
	void *memory;
	int error;

	*array = (struct cells){ fd, capacity };
	if (fd < 0)
		return fd;
	memory = mmap(NULL, cells_size(array), PROT_READ | PROT_WRITE,
		      MAP_SHARED, fd, 0);
	if (memory != MAP_FAILED) {
		array->memory = memory;
		return 0;
	}
	error = -errno;
	close(fd);
	return error;
}

static void cells_close(struct cells *array)
{
	if (array->memory) {
		munmap(array->memory, cells_size(array));
		close(array->fd);
	}
	*array = (struct cells){};
}

static union table_cell *cell_in(const struct cells *array, uint32_t ref,
				 uint32_t place)
{
	return &array->memory[cell_index(ref, place, per_end())];
}

struct table_shortcut *dp_cells_shortcut(uint32_t ref)
{
	return &cell_in(&cells, ref, CELL_SHORTCUT)->shortcut;
}

uint32_t dp_cells_capacity(void)
{
	return cells.memory ? cells.capacity : 0;
}

void dp_cells_clear(uint32_t id)
{
	for (uint32_t ref = REF(id, 0); ref <= REF(id, 1); ref++)
		for (uint32_t place = 0; place < per_end(); place++)
			*cell_in(&cells, ref, place) = (union table_cell){};
}

struct table_traffic dp_cells_traffic(uint32_t ref)
{
	struct table_traffic sum = {};

	for (uint32_t place = CELL_CARRIED; place < per_end(); place++) {
		const struct table_traffic *part =
			&cell_in(&cells, ref, place)->traffic;

		sum.in_packets += part->in_packets;
		sum.in_octets += part->in_octets;
		sum.out_packets += part->out_packets;
		sum.out_octets += part->out_octets;
	}
	return sum;
}

static int replace_with(uint32_t capacity)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = CELL_MAP_FLAGS);
	struct cells next;
	uint32_t key = 0;
	int error =
		cells_open(&next,
			   bpf_map_create(BPF_MAP_TYPE_ARRAY, "pwsig_cell",
					  sizeof(key), sizeof(union table_cell),
					  2 * capacity * per_end(), &options),
			   capacity);

	if (error)
		return error;
	for (uint32_t ref = 0; ref < 2 * dp_cells_capacity(); ref++)
		cell_in(&next, ref, CELL_SHORTCUT)->shortcut =
			*dp_cells_shortcut(ref);
	/* This returns when no program uses the old array any more. */
	error = bpf_map_update_elem(dp_objects.cells, &key, &next.fd, BPF_ANY);
	if (error) {
		cells_close(&next);
		return error;
	}
	for (uint32_t ref = 0; ref < 2 * dp_cells_capacity(); ref++)
		cell_in(&next, ref, CELL_CARRIED)->traffic =
			dp_cells_traffic(ref);
	cells_close(&cells);
	cells = next;
	return 0;
}

int dp_cells_grow(void)
{
	uint32_t capacity =
		dp_cells_capacity() * CAPACITY_FACTOR ?: CAPACITY_FIRST;
	int error = -EPERM;

	if (dp_cells_capacity() == TABLE_CIRCUITS_MAX)
		return -E2BIG;
	frr_with_privs(&pwsigd_privs)
		error = replace_with(
			MIN(capacity, (uint32_t)TABLE_CIRCUITS_MAX));
	return error;
}

int dp_cells_start(void)
{
	struct bpf_map_info info = {};
	uint32_t key = 0, id, size = sizeof(info);
	int fd, processors = libbpf_num_possible_cpus();

	if (processors < 0)
		return processors;
	dp_objects.shared->cells_per_end = CELL_FIRST_CPU + processors;
	if (bpf_map_lookup_elem(dp_objects.cells, &key, &id))
		return 0;
	fd = bpf_map_get_fd_by_id(id);
	bpf_obj_get_info_by_fd(fd, &info, &size);
	return cells_open(&cells, fd, info.max_entries / (2 * per_end()));
}

void dp_cells_stop(void)
{
	cells_close(&cells);
}
