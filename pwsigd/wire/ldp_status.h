// SPDX-License-Identifier: GPL-2.0-or-later
/* LDP status codes (RFC 5036 section 3.9 and later assignments). */
#ifndef PWSIGD_WIRE_LDP_STATUS_H
#define PWSIGD_WIRE_LDP_STATUS_H

#include "pwsigd/compat.h"

/* Name, code, whether it ends the session, and words for the operator. */
#define LDP_STATUS_CODES(X)                                                   \
	X(SUCCESS, 0x00, false, "success")                                    \
	X(BAD_LDP_ID, 0x01, true, "bad LDP identifier")                       \
	X(BAD_VERSION, 0x02, true, "bad protocol version")                    \
	X(BAD_PDU_LENGTH, 0x03, true, "bad PDU length")                       \
	X(UNKNOWN_MESSAGE, 0x04, false, "unknown message type")               \
	X(BAD_MESSAGE_LENGTH, 0x05, true, "bad message length")               \
	X(UNKNOWN_TLV, 0x06, false, "unknown TLV")                            \
	X(BAD_TLV_LENGTH, 0x07, true, "bad TLV length")                       \
	X(MALFORMED_TLV, 0x08, true, "malformed TLV value")                   \
	X(HOLD_EXPIRED, 0x09, true, "hello hold timer expired")               \
	X(SHUTDOWN, 0x0A, true, "shutdown")                                   \
	X(LOOP, 0x0B, false, "loop detected")                                 \
	X(UNKNOWN_FEC, 0x0C, false, "unknown FEC")                            \
	X(NO_ROUTE, 0x0D, false, "no route")                                  \
	X(NO_LABEL_RESOURCES, 0x0E, false, "no label resources")              \
	X(NO_HELLO, 0x10, true, "session rejected: no hello")                 \
	X(BAD_ADVERTISEMENT_MODE, 0x11, true,                                 \
	  "session rejected: advertisement mode")                             \
	X(BAD_MAX_PDU, 0x12, true, "session rejected: maximum PDU length")    \
	X(BAD_LABEL_RANGE, 0x13, true, "session rejected: label range")       \
	X(KEEPALIVE_EXPIRED, 0x14, true, "keepalive timer expired")           \
	X(REQUEST_ABORTED, 0x15, false, "label request aborted")              \
	X(MISSING_PARAMETERS, 0x16, false, "missing message parameters")      \
	X(UNSUPPORTED_FAMILY, 0x17, false, "unsupported address family")      \
	X(BAD_KEEPALIVE_TIME, 0x18, true, "session rejected: keepalive time") \
	X(INTERNAL_ERROR, 0x19, true, "internal error")                       \
	X(ILLEGAL_C_BIT, 0x24, false, "illegal C-bit")                        \
	X(WRONG_C_BIT, 0x25, false, "wrong C-bit")                            \
	X(INCOMPATIBLE_BIT_RATE, 0x26, false, "incompatible bit-rate")        \
	X(TDM_MISCONFIGURATION, 0x27, false, "CEP-TDM misconfiguration")      \
	X(PW_STATUS, 0x28, false, "PW status")                                \
	X(UNKNOWN_TAI, 0x29, false, "unassigned or unrecognized TAI")         \
	X(MISCONFIGURATION, 0x2A, false, "generic misconfiguration")          \
	X(NO_WITHDRAW_METHOD, 0x2B, false,                                    \
	  "status by label withdrawal not supported")                         \
	X(UNSUPPORTED_CAPABILITY, 0x2E, false, "unsupported capability")      \
	X(END_OF_LIB, 0x2F, false, "end of LIB")                              \
	X(TRANSPORT_MISMATCH, 0x32, true, "transport connection mismatch")    \
	X(DUAL_STACK_NONCOMPLIANCE, 0x33, true, "dual-stack noncompliance")   \
	X(RESOURCES_UNAVAILABLE, 0x38, false, "resources unavailable")        \
	X(PW_LOOP, 0x3A, false, "PW loop detected")                           \
	X(TUNNEL_REJECTED, 0x3B, true, "unable to use the suggested tunnel")  \
	X(BINDING_FLAGS_UNKNOWN, 0x3C, true, "C-bit or S-bit unknown")

enum ldp_status_code {
#define X(name, code, fatal, text) LDP_STATUS_##name = (code),
	LDP_STATUS_CODES(X)
#undef X
};

/* The E bit that goes with the code. */
bool ldp_status_is_fatal(uint32_t code);
const char *ldp_status_text(uint32_t code);

/* A timer ran out, which is how a router's failure looks from outside. */
static inline bool ldp_status_is_silence(uint32_t code)
{
	return code == LDP_STATUS_HOLD_EXPIRED ||
	       code == LDP_STATUS_KEEPALIVE_EXPIRED;
}

#endif
