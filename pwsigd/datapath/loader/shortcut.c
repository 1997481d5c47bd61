// SPDX-License-Identifier: GPL-2.0-or-later
/* Derives a circuit's shortcuts from its table; see bpf/shortcut.h. */
#include "pwsigd/datapath/loader/loader.h"

_Static_assert(sizeof(union table_cell) == 32, "two cells to a cache line");

static bool is_simple(const struct table_end *end, uint8_t framing)
{
	if (end->type == TABLE_PORT)
		return end->link.ethernet;
	return !(framing & FRAMING_SEQUENCING) &&
	       (end->type == TABLE_MPLS ||
		(end->type == TABLE_L2TP && !end->peer.ipv6));
}

static bool has_shortcut(const struct table_circuit *table,
			 const struct table_end *from,
			 const struct table_end *to)
{
	if (!table->carry)
		return false;
	if (from->type == TABLE_MPLS && to->type == TABLE_MPLS)
		return true;
	return table->payload == PAYLOAD_RAW &&
	       (from->type == TABLE_PORT) != (to->type == TABLE_PORT) &&
	       is_simple(from, from->receive) && is_simple(to, to->send);
}

static void describe(struct table_shortcut *way, const struct table_end *from,
		     const struct table_end *to)
{
	struct table_key key = dp_end_key(from, 0);

	way->from = from->type;
	way->to = to->type;
	way->id = key.id;
	way->in_vlan = key.scope;
	if (to->type == TABLE_PORT) {
		way->target = to->link.ifindex;
		way->mtu = to->link.mtu;
		way->out_vlan = to->vlan;
		way->framing = from->receive;
	} else {
		way->target = to->path;
		way->remote_id = to->remote_id;
		way->lease = to->lease;
		way->framing = to->send;
	}
	way->checksum = shortcut_checksum(way);
}

void dp_shortcuts_remove(uint32_t id)
{
	for (int side = 0; side < 2; side++)
		*dp_cells_shortcut(REF(id, side)) = (struct table_shortcut){};
}

void dp_shortcuts_write(const struct table_circuit *table)
{
	for (int side = 0; side < 2; side++) {
		const struct table_end *from = &table->ends[side],
				       *to = &table->ends[!side];
		struct table_shortcut way = {};

		if (has_shortcut(table, from, to))
			describe(&way, from, to);
		*dp_cells_shortcut(REF(table->id, side)) = way;
	}
}

void dp_shortcut_hint(const struct table_circuit *table, int side)
{
	const struct table_end *end = &table->ends[side];
	struct table_key key = dp_end_key(end, 0);

	dp_objects.hints->refs[hint_slot(end->type, key.id, key.scope)] =
		REF(table->id, side);
}
