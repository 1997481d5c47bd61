// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/wire/l2tp_auth.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

#define KEY_FOR_HIDING 1
#define KEY_FOR_DIGEST 2

static bool derive(const char *secret, uint8_t purpose, uint8_t *key)
{
	return HMAC(EVP_md5(), secret, strlen(secret), &purpose, 1, key, NULL);
}

bool l2tp_keys_derive(const char *secret, struct l2tp_keys *keys)
{
	return derive(secret, KEY_FOR_DIGEST, keys->digest) &&
	       derive(secret, KEY_FOR_HIDING, keys->hiding);
}

/* NULL if the digest AVP's type is unknown or does not fit its length. */
static const EVP_MD *algorithm_of(struct span digest)
{
	size_t size = digest.len - 1;

	if ((size != L2TP_MD5_SIZE && size != L2TP_SHA1_SIZE) ||
	    digest.data[0] != l2tp_digest_type(size))
		return NULL;
	return size == L2TP_MD5_SIZE ? EVP_md5() : EVP_sha1();
}

static bool compute(const struct l2tp_message *message, struct span digest,
		    const struct l2tp_keys *keys, struct l2tp_nonces nonces,
		    uint8_t *out)
{
	uint8_t input[2 * L2TP_AVP_VALUE_MAX + L2TP_MESSAGE_MAX];
	const EVP_MD *algorithm = algorithm_of(digest);
	struct writer w = WRITER(input);
	uint8_t *copy;

	write_span(&w, nonces.sender);
	write_span(&w, nonces.receiver);
	copy = input + w.len;
	write_span(&w, message->octets);
	if (!algorithm || w.overflow)
		return false;
	for (size_t i = 0; i < array_size(message->digests); i++) {
		struct span field = message->digests[i];

		if (field.len)
			memset(copy + (field.data - message->octets.data) + 1,
			       0, field.len - 1);
	}
	return HMAC(algorithm, keys->digest, sizeof(keys->digest), input, w.len,
		    out, NULL);
}

bool l2tp_sign(uint8_t *octets, size_t len, const struct l2tp_keys *keys,
	       struct l2tp_nonces nonces)
{
	struct l2tp_message message;

	if (l2tp_packet_decode(SPAN(octets, len), true, &message) !=
		    L2TP_CONTROL ||
	    !message.digests[0].len)
		return false;
	return compute(&message, message.digests[0], keys, nonces,
		       octets + (message.digests[0].data - octets) + 1);
}

bool l2tp_verify(const struct l2tp_message *message,
		 const struct l2tp_keys *keys, struct l2tp_nonces nonces)
{
	uint8_t expected[L2TP_SHA1_SIZE];

	for (size_t i = 0; i < array_size(message->digests); i++) {
		struct span digest = message->digests[i];

		if (digest.len &&
		    compute(message, digest, keys, nonces, expected) &&
		    !CRYPTO_memcmp(expected, digest.data + 1, digest.len - 1))
			return true;
	}
	return false;
}

/* Each block's mask comes from the hidden form of the block before it. */
static bool mask(const struct l2tp_avp *avp, const struct l2tp_keys *keys,
		 struct span random_vector, uint8_t *out)
{
	const uint8_t *in = avp->value.data;
	const uint8_t *hidden = avp->hidden ? in : out;

	for (size_t at = 0; at < avp->value.len; at += L2TP_MD5_SIZE) {
		uint8_t input[2 + sizeof(keys->hiding) + L2TP_AVP_VALUE_MAX];
		uint8_t block[L2TP_MD5_SIZE];
		struct writer w = WRITER(input);

		if (!at)
			write_u16(&w, avp->type);
		write_span(&w, SPAN(keys->hiding, sizeof(keys->hiding)));
		write_span(&w,
			   at ? SPAN(hidden + at - sizeof(block), sizeof(block))
			      : random_vector);
		if (!EVP_Digest(input, w.len, block, NULL, EVP_md5(), NULL))
			return false;
		for (size_t i = 0; i < MIN(sizeof(block), avp->value.len - at);
		     i++)
			out[at + i] = in[at + i] ^ block[i];
	}
	return true;
}

static void write_hidden(struct writer *w, struct l2tp_avp avp,
			 const struct l2tp_keys *keys,
			 struct span random_vector)
{
	uint8_t plain[L2TP_AVP_VALUE_MAX], hidden[L2TP_AVP_VALUE_MAX];
	struct writer value = WRITER(plain);

	write_u16(&value, avp.value.len);
	write_span(&value, avp.value);
	avp.value = SPAN_OF(value);
	if (value.overflow || !mask(&avp, keys, random_vector, hidden)) {
		w->overflow = true;
		return;
	}
	avp.hidden = true;
	avp.value.data = hidden;
	l2tp_avp_write(w, &avp);
}

void l2tp_hide(struct writer *w, struct span avps, const struct l2tp_keys *keys,
	       struct span random_vector)
{
	struct reader r = READER(avps);
	bool vector_sent = false;
	struct l2tp_avp avp;

	while (l2tp_avp_next(&r, &avp)) {
		if (!l2tp_avp_may_hide(avp.type)) {
			l2tp_avp_write(w, &avp);
			continue;
		}
		if (!vector_sent)
			l2tp_put(w, AVP_RANDOM_VECTOR, random_vector);
		vector_sent = true;
		write_hidden(w, avp, keys, random_vector);
	}
}

bool l2tp_reveal(struct l2tp_avp *avp, const struct l2tp_keys *keys,
		 struct span random_vector, struct writer *storage)
{
	uint8_t *plain = storage->data + storage->len;
	struct reader r = READER(SPAN(plain, avp->value.len));

	/* This only sets the room aside. */
	write_span(storage, avp->value);
	if (storage->overflow || !random_vector.len ||
	    !mask(avp, keys, random_vector, plain))
		return false;
	avp->value = read_span(&r, read_u16(&r));
	avp->hidden = false;
	return !r.overrun;
}
