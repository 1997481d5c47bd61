// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads and clears the counters of circuits. */
#include "pwsigd/datapath/loader/loader.h"

_Static_assert(DROP_COUNT <= DROP_CAUSES_MAX, "drop causes");

const struct drop_cause drop_causes[] = {
#define X(name, key, label) { key, label },
	DROP_CAUSES(X)
#undef X
		{},
};

static const struct end_counters zero;

struct table_state dp_state_of(const struct dp_circuit *circuit, int side)
{
	struct table_states states = {};

	bpf_map_lookup_elem(dp_objects.states, &circuit->table.id, &states);
	return states.ends[side];
}

static struct end_counters counters_since(const struct dp_circuit *circuit,
					  int side,
					  const struct end_counters *start)
{
	struct table_state state = dp_state_of(circuit, side);
	struct table_traffic in =
		dp_slots_traffic(REF(circuit->table.id, side));
	struct table_traffic out =
		dp_slots_traffic(REF(circuit->table.id, !side));
	struct end_counters counters = {
		.in_packets = in.in_packets - start->in_packets,
		.in_octets = in.in_octets - start->in_octets,
		.out_packets = out.out_packets - start->out_packets,
		.out_octets = out.out_octets - start->out_octets,
		.stray_packets = state.stray_packets - start->stray_packets,
	};
	uint32_t ref = REF(circuit->table.id, side);
	struct table_meter meter = {};

	bpf_map_lookup_elem(dp_objects.meters, &ref, &meter);
	memcpy(counters.drops, state.drops, sizeof(state.drops));
	memcpy(counters.drops + DROP_FIRST_IN_METER, meter.drops,
	       sizeof(meter.drops));
	for (int i = 0; i < DROP_COUNT; i++)
		counters.drops[i] -= start->drops[i];
	return counters;
}

void datapath_counters(const struct dp_circuit *circuit, int end,
		       struct end_counters *counters)
{
	int side = dp_side(circuit, end);

	*counters = counters_since(circuit, side,
				   circuit->cleared ? &circuit->cleared[side]
						    : &zero);
}

void datapath_traffic(const struct dp_circuit *circuit, int end,
		      struct end_counters *counters)
{
	int side = dp_side(circuit, end);
	struct table_traffic in =
		dp_slots_traffic(REF(circuit->table.id, side));
	struct table_traffic out =
		dp_slots_traffic(REF(circuit->table.id, !side));

	counters->in_packets = in.in_packets;
	counters->in_octets = in.in_octets;
	counters->out_packets = out.out_packets;
	counters->out_octets = out.out_octets;
}

/* Writing zeros would race with the programs, and reset their sequences. */
void datapath_clear_counters(struct dp_circuit *circuit)
{
	if (!circuit->cleared)
		circuit->cleared = XMALLOC(MTYPE_DATAPATH, 2 * sizeof(zero));
	for (int side = 0; side < 2; side++)
		circuit->cleared[side] = counters_since(circuit, side, &zero);
}
