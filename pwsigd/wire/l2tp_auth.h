// SPDX-License-Identifier: GPL-2.0-or-later
/* Message digests and hidden AVPs (RFC 3931 sections 4.3, 5.3 and 5.4.1). */
#ifndef PWSIGD_WIRE_L2TP_AUTH_H
#define PWSIGD_WIRE_L2TP_AUTH_H

#include "pwsigd/wire/l2tp.h"

#define L2TP_MD5_SIZE 16
#define L2TP_SHA1_SIZE 20
/* Hiding puts a length in front of the value. */
#define L2TP_HIDDEN_VALUE_MAX (L2TP_AVP_VALUE_MAX - 2)

struct l2tp_keys {
	uint8_t digest[L2TP_MD5_SIZE];
	uint8_t hiding[L2TP_MD5_SIZE];
};

/* Both are empty until both are known, as for an SCCRQ. */
struct l2tp_nonces {
	struct span sender, receiver;
};

static inline uint8_t l2tp_digest_type(size_t digest_size)
{
	return digest_size == L2TP_SHA1_SIZE;
}

/* False if OpenSSL's policy forbids MD5. */
bool l2tp_keys_derive(const char *secret, struct l2tp_keys *keys);

/* Fills in the digest of what l2tp_message_encode() wrote. */
bool l2tp_sign(uint8_t *message, size_t len, const struct l2tp_keys *keys,
	       struct l2tp_nonces nonces);
/* True if either of the message's digests is right. */
bool l2tp_verify(const struct l2tp_message *message,
		 const struct l2tp_keys *keys, struct l2tp_nonces nonces);

/* Copies a run of AVPs, and hides those that may be hidden. */
void l2tp_hide(struct writer *w, struct span avps, const struct l2tp_keys *keys,
	       struct span random_vector);
/* Makes avp->value the plain value, which is kept in `storage`. */
bool l2tp_reveal(struct l2tp_avp *avp, const struct l2tp_keys *keys,
		 struct span random_vector, struct writer *storage);

#endif
