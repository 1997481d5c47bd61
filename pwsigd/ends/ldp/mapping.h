// SPDX-License-Identifier: GPL-2.0-or-later
/* The peer's pseudowire mappings, kept whether or not a segment uses them. */
#ifndef PWSIGD_ENDS_LDP_MAPPING_H
#define PWSIGD_ENDS_LDP_MAPPING_H

#include "pwsigd/ends/ldp/session.h"

struct ldp_mapping {
	/* Next to their keys, so that a search touches few cache lines. */
	struct ldp_mappings_by_group_item by_group;
	struct ldp_mappings_item by_fec;
	uint32_t group;
	/* As the peer names it. With offer.pw_type it is the key. */
	struct pw_fec fec;
	struct pw_offer offer;
	uint32_t label;
	uint32_t message_id;
	bool has_group;

	bool has_status;
	uint32_t status;
	struct blob status_origin;

	/* We have released it, and keep it only to say what was wrong. */
	bool released;
	uint32_t release_code;
	/* It came on an earlier connection (RFC 3478). */
	bool stale;
	/* See rebind.c. */
	bool binding_is_answer, binding_may_be_echo;
};

struct ldp_mapping *ldp_mapping_find(struct ldp_session *session,
				     const struct pw_fec *fec,
				     uint16_t pw_type);
/* The one of that type or, to show the mismatch, one of another. */
struct ldp_mapping *ldp_mapping_choose(struct ldp_session *session,
				       const struct pw_fec *fec,
				       uint16_t pw_type);
/* How many FECs with the same AIIs are searched for one that nearly matches. */
#define NEAR_MISS_SEARCH 16
/* One with these AIIs and any AGI, which we released for its unknown target. */
const struct ldp_mapping *ldp_mapping_unmatched(struct ldp_session *session,
						const struct pw_fec *fec);
/* Adds or replaces. NULL if the peer has sent more than we keep. */
struct ldp_mapping *ldp_mapping_store(struct ldp_session *session,
				      const struct ldp_message *message,
				      bool wanted);
void ldp_mapping_set_status(struct ldp_session *session,
			    struct ldp_mapping *mapping, uint32_t status,
			    struct span path);
void ldp_mapping_delete(struct ldp_session *session,
			struct ldp_mapping *mapping);
void ldp_mappings_mark_stale(struct ldp_session *session);
/* Deletes the stale ones of a kind. False if there was none. */
bool ldp_mappings_sweep(struct ldp_session *session, enum pw_fec_kind kind);
void ldp_mappings_forget(struct ldp_session *session);
size_t ldp_mappings_held(const struct ldp_session *session);

/* Visits those that the message's FEC names. `visit` may delete its own. */
void ldp_mappings_visit(struct ldp_session *session,
			const struct ldp_message *message,
			void (*visit)(struct ldp_session *session,
				      struct ldp_mapping *mapping,
				      const struct ldp_message *message));
/* Does a wildcard for everything, or a typed one, cover such a pseudowire? */
bool ldp_wildcard_covers(const struct ldp_fec *wildcard, enum pw_fec_kind kind,
			 uint16_t pw_type);

/* A message of this type about the mapping, as a Release or Request is. */
struct ldp_message ldp_mapping_message(const struct ldp_mapping *mapping,
				       uint16_t type);
/* `code` may be 0, for no status. */
void ldp_mapping_release(struct ldp_session *session,
			 struct ldp_mapping *mapping, uint32_t code);

#endif
