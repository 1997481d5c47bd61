// SPDX-License-Identifier: GPL-2.0-or-later
/* A router with which segments are signalled, over one transport. */
#ifndef PWSIGD_ENDS_L2TP_PEER_H
#define PWSIGD_ENDS_L2TP_PEER_H

#include "pwsigd/ends/l2tp/connection.h"
#include "pwsigd/xconnect/config.h"
#include "pwsigd/xconnect/reason.h"

/* Why a packet was dropped: the name, the JSON key and the caption. */
#define L2TP_DROPS(X)                                                      \
	X(BAD_HEADER, "droppedBadHeader", "Dropped, bad header")           \
	X(BAD_VERSION, "droppedBadVersion", "Dropped, not version 3")      \
	X(BAD_FRAMING, "droppedBadAvpLength", "Dropped, bad AVP framing")  \
	X(BAD_AVP, "droppedBadAvp", "Dropped, unusable AVP")               \
	X(NO_DIGEST, "droppedNoDigest", "Dropped, no digest")              \
	X(BAD_DIGEST, "droppedBadDigest", "Dropped, wrong digest")         \
	X(NO_CONNECTION, "droppedUnknownConnection",                       \
	  "Dropped, unknown connection")                                   \
	X(NO_SESSION, "droppedUnknownSession", "Dropped, unknown session") \
	X(BAD_SEQUENCE, "droppedOutOfWindow", "Dropped, out of window")    \
	X(UNEXPECTED, "droppedUnexpected", "Dropped, unexpected")          \
	X(OVERLOAD, "droppedOverload", "Dropped, replies backed up")       \
	X(TOO_FREQUENT, "droppedTooFrequent", "Dropped, too many SCCRQs")  \
	X(DATA, "droppedData", "Dropped, stray data packet")

enum l2tp_drop {
#define X(name, key, label) L2TP_DROP_##name,
	L2TP_DROPS(X)
#undef X
	L2TP_DROP_COUNT,
};

struct peer_counters {
	uint64_t sent, received, retransmitted, duplicates, connections;
	uint64_t drops[L2TP_DROP_COUNT];
};

/* What a new connection is made with. A change resets the connection. */
struct peer_settings {
	struct ipaddr local_address;
	struct in_addr router_id;
	char password[PASSWORD_SIZE];
};

PREDECL_RBTREE_UNIQ(peers);
PREDECL_DLIST(session_list);
PREDECL_DLIST(session_backlog);
PREDECL_RBTREE_UNIQ(session_names);
PREDECL_RBTREE_UNIQ(session_remote_ids);

struct peer {
	struct ipaddr address;
	bool udp;
	struct peer_settings settings;
	/* `neighbor ADDRESS l2tp passive` */
	bool passive;
	struct l2tp_socket *socket;
	/* The errno of the last attempt to send. */
	int send_error;

	/* One per state at most, which bounds what a peer can make us keep. */
	struct connection *connections[CONNECTION_STATES];
	/* Why none is established, and when that was last found. */
	struct cause cause;
	time_t cause_time;
	/* While `announce_pause` runs, a new cause waits to be announced. */
	struct event *announce_pause;
	bool cause_changed;
	/* The SCCRQs that were answered in this monotonic second. */
	time_t request_second;
	unsigned int requests;
	time_t up_since;
	/* Of the session IDs that the established connection has given us. */
	uint16_t lease;
	bool announced_up;
	struct event *update, *holdoff;
	unsigned int attempts;
	struct peer_counters counters;

	/* While this runs, we place no calls, so that the peer's come first. */
	struct event *head_start;
	/* What the peer last called for in vain, until the timer ends. */
	char unknown_target[L2TP_TEXT_SIZE];
	struct event *unknown_target_expiry;

	struct session_list_head sessions;
	/* Sessions that wait for room in the connection's queue. */
	struct session_backlog_head backlog;
	struct session_names_head names;
	struct session_remote_ids_head remote_ids;

	struct peers_item item;
};

static inline struct connection *peer_connection(const struct peer *peer)
{
	return peer->connections[CONNECTION_ESTABLISHED];
}

struct peer *peer_find(const struct ipaddr *address, bool udp);
/* In the order of their addresses; NULL gives the first. */
struct peer *peer_next(const struct peer *peer);
/* Makes the peer if need be. It goes by itself once it has no session. */
struct peer *peer_get(const struct ipaddr *address, bool udp);
/* One of its sessions has gone. */
void peer_put(struct peer *peer);
/* Brings the socket and the connections up to date soon, not at once. */
void peer_update_soon(struct peer *peer);

/* For a minute, a timeout does not replace the disagreement behind it. */
void peer_explain(struct peer *peer, enum reason reason, const char *format,
		  ...) PRINTFRR(3, 4);
/* An ICRQ names no segment of ours. NULL forgets the last one that did not. */
void peer_note_unknown_target(struct peer *peer, const struct l2tp_avps *avps);
/* False if the peer asks for connections too often. */
bool peer_may_request(struct peer *peer);
void peer_connected(struct peer *peer);
void peer_disconnected(struct peer *peer);
/* An attempt or a connection has failed, so the next must wait. */
void peer_hold_off(struct peer *peer);
/* Closes every connection and tries again at once. */
void peer_reset(struct peer *peer, const char *why);

/* False if the log has had enough about L2TPv3 neighbours for now. */
bool peer_may_log(void);
/* l2tp.c: tells management, if the peer has gone up or down. */
void peer_announce_state(struct peer *peer);

void peers_settings_changed(void);
void peers_extend_leases(void);
/* Once new segments have started: closes the peers that got none of them. */
void peers_close_unused(void);
void peers_finish(void);

#endif
