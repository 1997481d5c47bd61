// SPDX-License-Identifier: GPL-2.0-or-later
/* Circuits: their entries in the maps, and their counters. */
#include "pwsigd/forward/datapath_private.h"

_Static_assert(DROP_COUNT <= DROP_CAUSES_MAX, "drop causes");

/* An end is found by its own ID, and for L2TPv3 also by the peer's. */
#define END_KEYS 2

static struct dp_circuit *circuits[TABLE_CIRCUITS_MAX];
static size_t circuit_count;

struct dp_circuit *dp_circuit_find(uint32_t id)
{
	return id < TABLE_CIRCUITS_MAX ? circuits[id] : NULL;
}

size_t dp_circuit_count(void)
{
	return circuit_count;
}

/* In turn, so that packets under way do not meet their circuit's successor. */
static uint32_t unused_id(void)
{
	static uint32_t id;

	do
		id = (id + 1) % TABLE_CIRCUITS_MAX;
	while (circuits[id]);
	return id;
}

struct dp_circuit *datapath_circuit_new(struct cause *why)
{
	static const struct table_states zero;
	struct dp_circuit *circuit;
	int error = -E2BIG;
	uint32_t id = 0;

	if (circuit_count < TABLE_CIRCUITS_MAX) {
		id = unused_id();
		error = bpf_map_update_elem(dp_objects.states, &id, &zero,
					    BPF_ANY);
	}
	if (error) {
		dp_fail(why, error, "install a circuit");
		return NULL;
	}
	circuit = XCALLOC(MTYPE_DATAPATH, sizeof(*circuit));
	circuit->table.id = id;
	circuits[id] = circuit;
	circuit_count++;
	return circuit;
}

static struct table_state state_of(const struct dp_circuit *circuit, int side)
{
	struct table_states states = {};

	bpf_map_lookup_elem(dp_objects.states, &circuit->table.id, &states);
	return states.ends[side];
}

static uint8_t framing_flags(const struct framing *framing)
{
	uint8_t flags = framing->flow_label ? FRAMING_FLOW_LABEL : 0;

	if (framing->control_word)
		flags |= FRAMING_CONTROL_WORD;
	if (framing->control_word && framing->sequencing)
		flags |= FRAMING_SEQUENCING;
	return flags;
}

static void encode_segment(struct table_end *entry, const struct dp_end *end)
{
	entry->local_id = end->local_id;
	entry->remote_id = end->remote_id;
	entry->send = framing_flags(&end->send);
	entry->receive = framing_flags(&end->receive);
	entry->vlan = end->send_vlan;
	entry->path = end->remote_id ? dp_path_id(end->path) : 0;
}

static void encode_address(__be32 *words, const struct ipaddr *address)
{
	struct span octets = address_octets(address);

	if (octets.len)
		memcpy(words, octets.data, octets.len);
}

static void encode_cookie(struct table_cookie *entry,
			  const struct l2tp_cookie *cookie)
{
	entry->len = cookie->len;
	memcpy(&entry->value, cookie->value, cookie->len);
}

static void encode_end(struct table_end *entry, const struct dp_end *end)
{
	switch (end->type) {
	case DP_NONE:
		break;
	case DP_PORT:
		entry->type = TABLE_PORT;
		entry->link = dp_table_link(&end->link);
		entry->vlan = end->vlan;
		break;
	case DP_STREAM:
		entry->type = TABLE_STREAM;
		break;
	case DP_MPLS:
		entry->type = TABLE_MPLS;
		encode_segment(entry, end);
		entry->count_strays = end->stray != STRAY_ACCEPT;
		entry->drop_strays = end->stray == STRAY_DROP;
		entry->tunnel_id = end->tunnel_id;
		break;
	case DP_L2TP:
		entry->type = TABLE_L2TP;
		encode_segment(entry, end);
		encode_address(entry->peer.local, &end->local_address);
		encode_address(entry->peer.remote, &end->peer_address);
		entry->peer.ipv6 = IS_IPADDR_V6(&end->peer_address);
		entry->peer.local_port = htons(end->local_port);
		entry->remote_port = htons(end->remote_port);
		encode_cookie(&entry->local_cookie, &end->local_cookie);
		encode_cookie(&entry->remote_cookie, &end->remote_cookie);
		break;
	}
}

static enum table_payload payload_of(uint16_t pw_type)
{
	switch (pw_type) {
	case PW_TYPE_ETHERNET:
		return PAYLOAD_RAW;
	case PW_TYPE_ETHERNET_TAGGED:
		return PAYLOAD_TAGGED;
	case PW_TYPE_IP:
		return PAYLOAD_IP;
	default:
		return PAYLOAD_OPAQUE;
	}
}

static bool can_carry(const struct dp_circuit_spec *spec, struct cause *why)
{
	enum table_payload payload = payload_of(spec->pw_type);

	for (int side = 0; side < 2; side++) {
		const struct dp_end *end = &spec->ends[side];
		const char *problem = NULL;

		if (end->type == DP_STREAM && spec->ends[!side].type != DP_MPLS)
			problem = "a stream needs an MPLS segment";
		else if (end->type != DP_PORT)
			continue;
		else if (payload == PAYLOAD_OPAQUE)
			problem =
				"an interface takes pw-type ethernet, ethernet-tagged or ip";
		else if (!end->link.ethernet &&
			 (payload != PAYLOAD_IP || end->vlan))
			problem =
				"an interface that is not Ethernet takes pw-type ip and no VLAN";
		if (problem) {
			cause_add(why, REASON_NO_DATAPLANE,
				  "eBPF cannot forward PW type %u here: %s",
				  spec->pw_type, problem);
			return false;
		}
	}
	return true;
}

/* Sequence numbers and learned addresses last while an end stays the same. */
static void set_epoch(const struct dp_circuit *circuit, int side,
		      struct table_end *entry)
{
	const struct table_end *old = &circuit->table.ends[side];
	bool same = entry->type == old->type &&
		    entry->local_id == old->local_id &&
		    entry->remote_id == old->remote_id &&
		    entry->link.ifindex == old->link.ifindex &&
		    (entry->type != TABLE_PORT || entry->vlan == old->vlan) &&
		    !((entry->send ^ old->send) & FRAMING_SEQUENCING) &&
		    !((entry->receive ^ old->receive) & FRAMING_SEQUENCING);

	entry->epoch = old->epoch + !same;
	entry->sequence_base = old->sequence_base;
	if (!same && entry->send & FRAMING_SEQUENCING)
		entry->sequence_base = state_of(circuit, side).numbered;
}

static struct table_key end_key(const struct table_end *end, int which)
{
	if (end->type == TABLE_L2TP && which == 1)
		return (struct table_key){ KEY_PEER_SESSION, end->remote_id,
					   peer_scope(&end->peer) };
	if (end->type == TABLE_PORT && which == 0)
		return (struct table_key){ KEY_PORT, end->link.ifindex,
					   end->vlan };
	if (end->local_id && which == 0)
		return (struct table_key){ end->type == TABLE_MPLS
						   ? KEY_LABEL
						   : KEY_SESSION,
					   end->local_id };
	return (struct table_key){ KEY_NONE };
}

/* Takes what the end shares with others. Holds nothing if it fails. */
static bool end_hold(const struct table_end *end, struct cause *why)
{
	int error;

	if (end->type == TABLE_PORT && !dp_port_hold(&end->link, why)) {
		dp_port_release((ifindex_t)end->link.ifindex);
		return false;
	}
	error = end->type == TABLE_L2TP ? dp_peer_hold(&end->peer) : 0;
	return !error || dp_fail(why, error, "install an L2TPv3 peer");
}

static void end_release(const struct table_end *end)
{
	if (end->type == TABLE_PORT)
		dp_port_release((ifindex_t)end->link.ifindex);
	else if (end->type == TABLE_L2TP)
		dp_peer_release(&end->peer);
}

static int index_add(const struct table_circuit *table)
{
	int error = 0;

	for (int side = 0; side < 2; side++)
		for (int i = 0; i < END_KEYS && !error; i++) {
			struct table_key key = end_key(&table->ends[side], i);

			if (key.kind != KEY_NONE)
				error = dp_index_set(key, REF(table->id, side));
		}
	return error;
}

/* Gives up all of `old` that `kept` does not have. */
static void retire(const struct table_circuit *old,
		   const struct table_circuit *kept)
{
	for (int side = 0; side < 2; side++) {
		for (int i = 0; i < END_KEYS; i++) {
			struct table_key key = end_key(&old->ends[side], i);
			struct table_key stays = end_key(&kept->ends[side], i);

			if (key.kind != KEY_NONE &&
			    memcmp(&key, &stays, sizeof(key)) != 0)
				dp_index_release(key, REF(old->id, side));
		}
		end_release(&old->ends[side]);
	}
}

/* Nothing that stays is ever missing: the new comes before the old goes. */
static bool install(struct dp_circuit *circuit,
		    const struct table_circuit *next, struct cause *why)
{
	int error;

	if (!end_hold(&next->ends[0], why))
		return false;
	if (!end_hold(&next->ends[1], why)) {
		end_release(&next->ends[0]);
		return false;
	}
	error = bpf_map_update_elem(dp_objects.circuits, &next->id, next,
				    BPF_ANY);
	if (!error)
		error = index_add(next);
	if (error) {
		retire(next, &circuit->table);
		return dp_fail(why, error, "install a circuit");
	}
	retire(&circuit->table, next);
	memcpy(&circuit->table, next, sizeof(*next));
	return true;
}

/* A circuit that could not be changed must not go on in its old form. */
static void uninstall(struct dp_circuit *circuit)
{
	struct table_circuit *table = &circuit->table;
	const struct table_circuit empty = {
		.id = table->id,
		.ends = { { .epoch = table->ends[0].epoch },
			  { .epoch = table->ends[1].epoch } },
	};

	retire(table, &empty);
	bpf_map_delete_elem(dp_objects.circuits, &table->id);
	*table = empty;
}

static bool is_installed(const struct dp_circuit *circuit,
			 const struct table_circuit *table)
{
	for (int side = 0; side < 2; side++) {
		const struct table_end *end = &circuit->table.ends[side];

		if (end->type == TABLE_PORT &&
		    !dp_port_is_attached((ifindex_t)end->link.ifindex))
			return false;
	}
	/* The padding was zeroed too. */
	return span_equal(SPAN(&circuit->table, sizeof(*table)),
			  SPAN(table, sizeof(*table)));
}

bool datapath_circuit_set(struct dp_circuit *circuit,
			  const struct dp_circuit_spec *spec, struct cause *why)
{
	bool complete =
		spec->ends[0].type != DP_NONE && spec->ends[1].type != DP_NONE;
	bool possible = !complete || can_carry(spec, why);
	struct table_circuit next;

	memset(&next, 0, sizeof(next));
	next.id = circuit->table.id;
	next.payload = payload_of(spec->pw_type);
	next.carry = spec->carry && complete && possible;
	for (int side = 0; side < 2; side++) {
		circuit->owners[side] = spec->ends[side].owner;
		encode_end(&next.ends[side], &spec->ends[side]);
		set_epoch(circuit, side, &next.ends[side]);
	}
	if (is_installed(circuit, &next) || install(circuit, &next, why))
		return possible;
	uninstall(circuit);
	return false;
}

void datapath_circuit_free(struct dp_circuit **circuit)
{
	uint32_t id;

	if (!*circuit)
		return;
	id = (*circuit)->table.id;
	uninstall(*circuit);
	bpf_map_delete_elem(dp_objects.states, &id);
	circuits[id] = NULL;
	circuit_count--;
	XFREE(MTYPE_DATAPATH, *circuit);
}

static struct end_counters counters_since(const struct dp_circuit *circuit,
					  int side,
					  const struct end_counters *start)
{
	struct table_state state = state_of(circuit, side);
	struct end_counters counters = {
		.in_packets = state.in_packets - start->in_packets,
		.in_octets = state.in_octets - start->in_octets,
		.out_packets = state.out_packets - start->out_packets,
		.out_octets = state.out_octets - start->out_octets,
		.stray_packets = state.stray_packets - start->stray_packets,
	};

	for (int i = 0; i < DROP_COUNT; i++)
		counters.drops[i] = state.drops[i] - start->drops[i];
	return counters;
}

void datapath_counters(const struct dp_circuit *circuit, int end,
		       struct end_counters *counters)
{
	*counters = counters_since(circuit, end, &circuit->cleared[end]);
}

/* Writing zeros would race with the programs, and reset their sequences. */
void datapath_clear_counters(struct dp_circuit *circuit)
{
	static const struct end_counters zero;

	for (int side = 0; side < 2; side++)
		circuit->cleared[side] = counters_since(circuit, side, &zero);
}
