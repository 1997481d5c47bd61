// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Address messages (RFC 5036 section 3.5.5). They tell whether a next hop is
 * the peer itself, in which case a pseudowire needs no transport label.
 *
 * A peer that distributes prefix labels takes them to mean more: that its LSPs
 * through those addresses belong to our session. They belong to ldpd's, so such
 * a peer is left with our router ID and transport address alone.
 */
#include "pwsigd/ends/ldp/session.h"

#include "pwsigd/ends/ldp/ldp.h"
#include "pwsigd/kernel/links.h"
#include "pwsigd/pwsigd.h"

DEFINE_MTYPE_STATIC(PWSIGD, LDP_ADDRESS, "LDP peer address");

#define PEER_ADDRESSES_MAX 65536
/* Fits the smallest PDU that a peer can ask for. */
#define LIST_SIZE 224

struct peer_address {
	struct ipaddr address;
	bool stale;
	struct ldp_peer_addresses_item item;
};

static int address_cmp(const struct peer_address *a,
		       const struct peer_address *b)
{
	return ipaddr_cmp(&a->address, &b->address);
}

DECLARE_RBTREE_UNIQ(ldp_peer_addresses, struct peer_address, item, address_cmp);

static struct peer_address *find(struct ldp_session *session,
				 const struct ipaddr *address)
{
	struct peer_address key = { .address = *address };

	return ldp_peer_addresses_find(&session->addresses, &key);
}

static int on_address_asked(const struct ipaddr *peer,
			    const struct ipaddr *address)
{
	struct ldp_neighbor *neighbor = ldp_neighbor_find(peer);

	return neighbor && neighbor->session &&
	       find(neighbor->session, address);
}

size_t ldp_addresses_count(const struct ldp_session *session)
{
	return ldp_peer_addresses_count(&session->addresses);
}

static int on_addresses_counted(const struct ipaddr *peer)
{
	struct ldp_neighbor *neighbor = ldp_neighbor_find(peer);

	return neighbor && neighbor->session
		       ? (int)ldp_addresses_count(neighbor->session)
		       : 0;
}

void ldp_addresses_announce(const struct ldp_neighbor *neighbor)
{
	neighbor_announce_addresses(&neighbor->address);
}

static void announce_change(struct ldp_session *session)
{
	struct ldp_neighbor *neighbor;

	frr_each(ldp_adjacencies, &session->adjacencies, neighbor)
		ldp_addresses_announce(neighbor);
}

void ldp_addresses_receive(struct ldp_session *session,
			   const struct ldp_message *message)
{
	struct reader list = READER(message->addresses);

	while (list.left) {
		struct ipaddr address =
			read_address(&list, message->address_family);
		struct peer_address *entry = find(session, &address);

		if (message->type == LDP_ADDRESS_WITHDRAW && entry) {
			ldp_peer_addresses_del(&session->addresses, entry);
			XFREE(MTYPE_LDP_ADDRESS, entry);
		} else if (message->type == LDP_ADDRESS_WITHDRAW) {
			continue;
		} else if (entry) {
			entry->stale = false;
		} else if (ldp_addresses_count(session) >= PEER_ADDRESSES_MAX) {
			session->addresses_refused++;
		} else {
			entry = XCALLOC(MTYPE_LDP_ADDRESS, sizeof(*entry));
			entry->address = address;
			ldp_peer_addresses_add(&session->addresses, entry);
		}
	}
	if (message->addresses.len)
		announce_change(session);
}

void ldp_addresses_mark_stale(struct ldp_session *session)
{
	struct peer_address *entry;

	frr_each(ldp_peer_addresses, &session->addresses, entry)
		entry->stale = true;
}

void ldp_addresses_sweep(struct ldp_session *session)
{
	struct peer_address *entry;

	frr_each_safe(ldp_peer_addresses, &session->addresses, entry) {
		if (!entry->stale)
			continue;
		ldp_peer_addresses_del(&session->addresses, entry);
		XFREE(MTYPE_LDP_ADDRESS, entry);
	}
	announce_change(session);
}

void ldp_addresses_forget(struct ldp_session *session)
{
	ldp_addresses_mark_stale(session);
	ldp_addresses_sweep(session);
}

struct batch {
	struct ldp_session *session;
	uint16_t type;
	/* Which addresses it takes: pwsigd's own, and the router's others. */
	bool own, others;
	int family;
	uint8_t list[LIST_SIZE];
	size_t len;
};

/* RFC 7552 section 7.1: a single-stack peer gets only its own family. */
static void batch_send(struct batch *batch)
{
	struct ldp_session *session = batch->session;
	struct ldp_message m = {
		.type = batch->type,
		.has = LDP_HAS_ADDRESSES,
		.address_family = batch->family,
		.addresses = SPAN(batch->list, batch->len),
	};

	if (batch->len &&
	    (session->sent_both_families ||
	     batch->family == ipaddr_family(&session->local_address)))
		ldp_send(session, &m);
	batch->len = 0;
}

static bool is_own(const struct ipaddr *address)
{
	struct ipaddr id = address_from_v4(settings_router_id());
	struct ipaddr transport =
		settings_transport_address(ipaddr_family(address));

	return address_equal(address, &id) ||
	       address_equal(address, &transport);
}

static void batch_add(const struct ipaddr *address, void *arg)
{
	struct batch *batch = arg;
	struct span octets = address_octets(address);

	if (ipaddr_family(address) != batch->family ||
	    !(is_own(address) ? batch->own : batch->others))
		return;
	if (batch->len + octets.len > sizeof(batch->list))
		batch_send(batch);
	memcpy(batch->list + batch->len, octets.data, octets.len);
	batch->len += octets.len;
}

static bool wants_both_families(const struct ldp_session *session)
{
	return session->dual_stack && session->peer_is_dual_stack;
}

static void send_lists(struct batch batch)
{
	static const int families[] = { AF_INET, AF_INET6 };

	for (size_t i = 0; i < array_size(families); i++) {
		batch.family = families[i];
		local_addresses_visit(batch_add, &batch);
		batch_send(&batch);
	}
}

void ldp_addresses_send_all(struct ldp_session *session)
{
	session->sent_both_families = wants_both_families(session);
	send_lists((struct batch){ session, LDP_ADDRESS, true,
				   !session->has_prefixes });
}

void ldp_addresses_withdraw_others(struct ldp_session *session)
{
	if (!session->has_prefixes)
		send_lists((struct batch){ session, LDP_ADDRESS_WITHDRAW, false,
					   true });
}

void ldp_addresses_follow_families(struct ldp_session *session)
{
	if (session->state == SESSION_OPERATIONAL &&
	    !session->sent_both_families && wants_both_families(session))
		ldp_addresses_send_all(session);
}

static int on_local_address(const struct ipaddr *address, bool added)
{
	ldp_session_each(session) {
		struct batch batch = {
			session, added ? LDP_ADDRESS : LDP_ADDRESS_WITHDRAW,
			true, !session->has_prefixes, ipaddr_family(address)
		};

		if (session->state != SESSION_OPERATIONAL)
			continue;
		batch_add(address, &batch);
		batch_send(&batch);
	}
	return 0;
}

void ldp_addresses_init(void)
{
	hook_register(local_address_changed, on_local_address);
	hook_register(neighbor_address_asked, on_address_asked);
	hook_register(neighbor_addresses_counted, on_addresses_counted);
}
