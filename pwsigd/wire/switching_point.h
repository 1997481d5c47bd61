// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The SP-PE TLV (RFC 6073 section 7.4). A path is a run of these TLVs in their
 * LDP form; the switching PE that is nearest to the receiver comes last.
 */
#ifndef PWSIGD_WIRE_SWITCHING_POINT_H
#define PWSIGD_WIRE_SWITCHING_POINT_H

#include "pwsigd/wire/pw.h"

/* What is absent is zero. */
struct switching_point {
	/* The segment before this switching PE, as its sender named it. */
	struct pw_fec previous_fec;
	struct span description;
	struct ipaddr address;
	struct ipaddr previous_address;
	struct pw_ai l2_address;
};

/* Takes the next TLV off a path and gives its sub-TLVs. */
bool path_next(struct reader *path, struct span *sub_tlvs);
void path_append(struct blob *path, struct span sub_tlvs);
size_t path_length(struct span path);

/* False if the sub-TLVs are malformed; unknown ones are skipped. */
bool switching_point_decode(struct span sub_tlvs, struct switching_point *sp);
void switching_point_append(struct blob *path,
			    const struct switching_point *sp);

#endif
