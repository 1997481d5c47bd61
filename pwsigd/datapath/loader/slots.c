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

static struct slots {
	int fd;
	/* In circuits. */
	uint32_t capacity;
	union table_slot *memory;
} slots;

static uint32_t per_end(void)
{
	return dp_objects.shared->slots_per_end;
}

static size_t slots_size(const struct slots *array)
{
	return sizeof(*array->memory) * 2 * array->capacity * per_end();
}

/* Takes the descriptor, which may be a negative errno. */
static int slots_open(struct slots *array, int fd, uint32_t capacity)
{
	void *memory;
	int error;

	*array = (struct slots){ fd, capacity };
	if (fd < 0)
		return fd;
	memory = mmap(NULL, slots_size(array), PROT_READ | PROT_WRITE,
		      MAP_SHARED, fd, 0);
	if (memory != MAP_FAILED) {
		array->memory = memory;
		return 0;
	}
	error = -errno;
	close(fd);
	return error;
}

static void slots_close(struct slots *array)
{
	if (array->memory) {
		munmap(array->memory, slots_size(array));
		close(array->fd);
	}
	*array = (struct slots){};
}

static union table_slot *slot_in(const struct slots *array, uint32_t ref,
				 uint32_t kind)
{
	return &array->memory[slot_index(ref, kind, per_end())];
}

struct table_shortcut *dp_slots_shortcut(uint32_t ref)
{
	return &slot_in(&slots, ref, SLOT_SHORTCUT)->shortcut;
}

uint32_t dp_slots_capacity(void)
{
	return slots.memory ? slots.capacity : 0;
}

void dp_slots_clear(uint32_t id)
{
	for (uint32_t ref = REF(id, 0); ref <= REF(id, 1); ref++)
		for (uint32_t kind = 0; kind < per_end(); kind++)
			*slot_in(&slots, ref, kind) = (union table_slot){};
}

struct table_traffic dp_slots_traffic(uint32_t ref)
{
	struct table_traffic sum = {};

	for (uint32_t kind = SLOT_CARRIED; kind < per_end(); kind++) {
		const struct table_traffic *part =
			&slot_in(&slots, ref, kind)->traffic;

		sum.in_packets += part->in_packets;
		sum.in_octets += part->in_octets;
		sum.out_packets += part->out_packets;
		sum.out_octets += part->out_octets;
	}
	return sum;
}

static int replace_with(uint32_t capacity)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = SLOT_MAP_FLAGS);
	struct slots next;
	uint32_t key = 0;
	int error =
		slots_open(&next,
			   bpf_map_create(BPF_MAP_TYPE_ARRAY, "pwsig_slot",
					  sizeof(key), sizeof(union table_slot),
					  2 * capacity * per_end(), &options),
			   capacity);

	if (error)
		return error;
	for (uint32_t ref = 0; ref < 2 * dp_slots_capacity(); ref++)
		slot_in(&next, ref, SLOT_SHORTCUT)->shortcut =
			*dp_slots_shortcut(ref);
	/* This returns when no program uses the old array any more. */
	error = bpf_map_update_elem(dp_objects.slots, &key, &next.fd, BPF_ANY);
	if (error) {
		slots_close(&next);
		return error;
	}
	for (uint32_t ref = 0; ref < 2 * dp_slots_capacity(); ref++)
		slot_in(&next, ref, SLOT_CARRIED)->traffic =
			dp_slots_traffic(ref);
	slots_close(&slots);
	slots = next;
	return 0;
}

int dp_slots_grow(void)
{
	uint32_t capacity =
		dp_slots_capacity() * CAPACITY_FACTOR ?: CAPACITY_FIRST;
	int error = -EPERM;

	if (dp_slots_capacity() == TABLE_CIRCUITS_MAX)
		return -E2BIG;
	frr_with_privs(&pwsigd_privs)
		error = replace_with(
			MIN(capacity, (uint32_t)TABLE_CIRCUITS_MAX));
	return error;
}

int dp_slots_start(void)
{
	struct bpf_map_info info = {};
	uint32_t key = 0, id, size = sizeof(info);
	int fd, processors = libbpf_num_possible_cpus();

	if (processors < 0)
		return processors;
	dp_objects.shared->slots_per_end = SLOT_FIRST_CPU + processors;
	if (bpf_map_lookup_elem(dp_objects.slots, &key, &id))
		return 0;
	fd = bpf_map_get_fd_by_id(id);
	bpf_obj_get_info_by_fd(fd, &info, &size);
	return slots_open(&slots, fd, info.max_entries / (2 * per_end()));
}

void dp_slots_stop(void)
{
	slots_close(&slots);
}
