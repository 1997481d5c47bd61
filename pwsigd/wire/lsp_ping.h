// SPDX-License-Identifier: GPL-2.0-or-later
/* MPLS echo requests and replies for pseudowires (RFC 8029 section 3). */
#ifndef PWSIGD_WIRE_LSP_PING_H
#define PWSIGD_WIRE_LSP_PING_H

#include "pwsigd/wire/pw.h"

#define ECHO_VALIDATE_FEC 0x0001
#define ECHO_ONLY_IF_EXPIRED 0x0002

enum echo_type {
	ECHO_REQUEST = 1,
	ECHO_REPLY
};

enum echo_reply_mode {
	ECHO_REPLY_NONE = 1,
	ECHO_REPLY_UDP,
	ECHO_REPLY_UDP_ALERT,
	ECHO_REPLY_IN_BAND,
};

enum echo_code {
	ECHO_NO_CODE = 0,
	ECHO_MALFORMED = 1,
	ECHO_NOT_UNDERSTOOD = 2,
	ECHO_EGRESS = 3,
	ECHO_NO_MAPPING = 4,
	ECHO_SWITCHED = 8,
	ECHO_NOT_FORWARDED = 9,
	ECHO_OTHER_LABEL = 10,
	ECHO_SWITCHED_FEC_CHANGE = 15,
};

enum echo_target_kind {
	TARGET_ABSENT,
	/* The Nil FEC, which asks for no validation. */
	TARGET_NIL,
	TARGET_PSEUDOWIRE,
	/* A FEC that no pseudowire label stands for, such as an IP prefix. */
	TARGET_OTHER,
};

/* The bottom of a Target FEC Stack: one segment, seen from its sender. */
struct echo_target {
	enum echo_target_kind kind;
	/* The old form of FEC 128 has no sender. */
	struct ipaddr sender, receiver;
	uint16_t pw_type;
	struct pw_fec fec;
};

#define ECHO_PAD_DROP 1
#define ECHO_PAD_COPY 2
#define ECHO_TLV_HEADER_SIZE 4
#define ECHO_ERRORED_MAX 8

struct echo_tlv {
	uint16_t type;
	struct span value;
};

struct echo {
	uint16_t flags;
	uint8_t type, reply_mode;
	uint8_t code, subcode;
	uint32_t handle, sequence;
	/* NTP timestamps. */
	uint64_t sent, received;

	struct echo_target target;
	/* The Pad TLV's value, which starts with an ECHO_PAD_* octet. */
	struct span pad;
	uint8_t reply_tos;
	/*
	 * Decoding lists the mandatory TLVs that it does not know here, and
	 * encoding makes an Errored TLVs TLV of them.
	 */
	struct echo_tlv errored[ECHO_ERRORED_MAX];
	size_t errored_count;
	/* The header is good but what follows is not. */
	bool malformed;
};

/* False if there is no header to answer to. Spans point into `message`. */
bool echo_decode(struct span message, struct echo *echo);
void echo_encode(struct writer *w, const struct echo *echo);

uint64_t echo_timestamp(const struct timespec *time_of_day);
const char *echo_code_text(uint8_t code);

#endif
