// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Takes over from a predecessor. Its tc filters hold its programs, and those
 * hold the maps. It may have died between any two writes.
 */
#include "pwsigd/datapath/loader/loader.h"

#include <bpf/libbpf.h>

#define MAPS_MAX 16
#define ROUTER_MAP "pwsig_router"
#define SCRATCH_MAP "pwsig_cpu"

struct old_maps {
	uint32_t count;
	int fds[MAPS_MAX];
	struct bpf_map_info infos[MAPS_MAX];
};

static void old_maps_add(struct old_maps *old, uint32_t id)
{
	uint32_t size = sizeof(old->infos[0]);
	int fd = bpf_map_get_fd_by_id(id);

	if (fd < 0)
		return;
	bpf_obj_get_info_by_fd(fd, &old->infos[old->count], &size);
	old->fds[old->count++] = fd;
}

/* Each of our programs holds all the maps, so the first one will do. */
static void note_program(ifindex_t ifindex, uint32_t program_id, void *arg)
{
	struct old_maps *old = arg;
	uint32_t ids[MAPS_MAX];
	struct bpf_prog_info info = { .nr_map_ids = MAPS_MAX,
				      .map_ids = (uintptr_t)ids };
	uint32_t size = sizeof(info);
	int fd = old->count ? -1 : bpf_prog_get_fd_by_id(program_id);

	if (fd < 0)
		return;
	if (bpf_obj_get_info_by_fd(fd, &info, &size) == 0)
		for (uint32_t i = 0; i < info.nr_map_ids && i < MAPS_MAX; i++)
			old_maps_add(old, ids[i]);
	close(fd);
}

/* The descriptor of the old map that has this one's name and shape, or -1. */
static int counterpart(const struct old_maps *old, const struct bpf_map *map)
{
	for (uint32_t i = 0; i < old->count; i++) {
		const struct bpf_map_info *info = &old->infos[i];

		if (strmatch(info->name, bpf_map__name(map)) &&
		    info->type == bpf_map__type(map) &&
		    info->key_size == bpf_map__key_size(map) &&
		    info->value_size == bpf_map__value_size(map) &&
		    info->max_entries == bpf_map__max_entries(map))
			return old->fds[i];
	}
	return -1;
}

/*
 * The constants that the compiler puts in a map belong to one build, and a
 * processor's scratch space to the packets under way.
 */
static bool is_state(const struct bpf_map *map)
{
	return !bpf_map__is_internal(map) &&
	       !strmatch(bpf_map__name(map), SCRATCH_MAP);
}

static bool has_our_format(const struct old_maps *old,
			   const struct bpf_object *object)
{
	const struct bpf_map *map;
	struct table_router router;
	uint32_t key = 0;

	bpf_object__for_each_map(map, object)
		if (is_state(map) && counterpart(old, map) < 0)
			return false;
	map = bpf_object__find_map_by_name(object, ROUTER_MAP);
	return bpf_map_lookup_elem(counterpart(old, map), &key, &router) == 0 &&
	       router.format == TABLE_FORMAT;
}

bool dp_inherit_maps(struct bpf_object *object)
{
	struct old_maps old = {};
	struct bpf_map *map;
	bool suitable;

	tc_visit(note_program, &old);
	suitable = has_our_format(&old, object);
	if (old.count && !suitable)
		zlog_warn(
			"An earlier pwsigd's forwarding entries have another format; starting without them");
	bpf_object__for_each_map(map, object)
		if (suitable && is_state(map))
			suitable = bpf_map__reuse_fd(
					   map, counterpart(&old, map)) == 0;
	for (uint32_t i = 0; i < old.count; i++)
		close(old.fds[i]);
	return suitable;
}

/* A stream ends with its daemon, and a half-written circuit is of no use. */
static bool is_worth_keeping(const struct table_circuit *table)
{
	for (uint32_t side = 0, ref; side < 2; side++) {
		struct table_key key = dp_end_key(&table->ends[side], 0);

		if (table->ends[side].type == TABLE_STREAM ||
		    (key.kind != KEY_NONE && (!dp_index_find(key, &ref) ||
					      ref != REF(table->id, side))))
			return false;
	}
	return table->ends[0].type != TABLE_NONE ||
	       table->ends[1].type != TABLE_NONE;
}

static bool inherit_circuit(const void *id)
{
	struct table_circuit table;

	if (bpf_map_lookup_elem(dp_objects.circuits, id, &table))
		return false;
	if (!is_worth_keeping(&table)) {
		dp_shortcuts_remove(table.id);
		return false;
	}
	dp_circuit_inherit(&table);
	for (int side = 0; side < 2; side++) {
		const struct table_end *end = &table.ends[side];

		if (end->type == TABLE_PORT)
			dp_port_inherit(&end->link);
		if (end->type == TABLE_L2TP)
			dp_peer_hold(&end->peer);
		if (end->lease)
			dp_generation_inherit(end->generation);
		/* Its path may be gone, and the ID must not come back. */
		dp_path_inherit(end->path);
	}
	return true;
}

static bool end_has_key(uint32_t ref, struct table_key key)
{
	const struct dp_circuit *circuit = dp_circuit_find(REF_CIRCUIT(ref));

	for (int i = 0; circuit && i < END_KEYS; i++)
		if (dp_key_equal(
			    key,
			    dp_end_key(&circuit->table.ends[REF_SIDE(ref)], i)))
			return true;
	return false;
}

static bool inherit_key(const void *opaque)
{
	const struct table_key *key = opaque;
	uint32_t value;

	if (!dp_index_find(*key, &value))
		return false;
	if (key->kind == KEY_LINK)
		dp_link_inherit((ifindex_t)key->id, value);
	else if (key->kind == KEY_TUNNEL)
		dp_tunnel_label_inherit(key->id);
	else
		return end_has_key(value, *key);
	return true;
}

static bool inherit_path(const void *id)
{
	dp_path_inherit(*(const uint32_t *)id);
	return true;
}

static bool state_has_circuit(const void *id)
{
	return dp_circuit_find(*(const uint32_t *)id);
}

static bool peer_reset(const void *peer)
{
	bpf_map_update_elem(dp_objects.peers, peer, &(uint32_t){ 0 },
			    BPF_EXIST);
	return true;
}

static bool peer_has_sessions(const void *peer)
{
	uint32_t sessions = 0;

	bpf_map_lookup_elem(dp_objects.peers, peer, &sessions);
	return sessions;
}

void dp_inherit_entries(void)
{
	dp_map_filter(dp_objects.peers, peer_reset);
	dp_map_filter(dp_objects.circuits, inherit_circuit);
	dp_map_filter(dp_objects.index, inherit_key);
	dp_map_filter(dp_objects.paths, inherit_path);
	dp_map_filter(dp_objects.states, state_has_circuit);
	dp_map_filter(dp_objects.peers, peer_has_sessions);
	zlog_notice("Took over %zu circuits from an earlier pwsigd",
		    datapath_stale_count());
}
