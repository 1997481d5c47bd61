// SPDX-License-Identifier: GPL-2.0-or-later
/* Bounded big-endian reading and writing, for all codecs. */
#ifndef PWSIGD_WIRE_OCTETS_H
#define PWSIGD_WIRE_OCTETS_H

#include "pwsigd/compat.h"

#include "lib/ipaddr.h"

/* A view of octets that someone else owns. */
struct span {
	const uint8_t *data;
	size_t len;
};

/* Reading past the end yields zeros and sets `overrun`: check once, last. */
struct reader {
	const uint8_t *data;
	size_t left;
	bool overrun;
};

/* Writing past the end stores nothing and sets `overflow`. */
struct writer {
	uint8_t *data;
	size_t size;
	size_t len;
	bool overflow;
};

/* Octets on the heap. All zero is empty. */
struct blob {
	uint8_t *data;
	size_t len;
};

#define SPAN(data_, len_) ((struct span){ (const uint8_t *)(data_), (len_) })
#define SPAN_OF(owner) SPAN((owner).data, (owner).len)
#define READER(span) ((struct reader){ (span).data, (span).len, false })
#define WRITER(array) ((struct writer){ (array), sizeof(array), 0, false })

bool span_equal(struct span a, struct span b);

uint8_t read_u8(struct reader *r);
uint16_t read_u16(struct reader *r);
uint32_t read_u32(struct reader *r);
uint64_t read_u64(struct reader *r);
struct span read_span(struct reader *r, size_t len);
struct ipaddr read_address(struct reader *r, int family);

void write_u8(struct writer *w, uint8_t value);
void write_u16(struct writer *w, uint16_t value);
void write_u32(struct writer *w, uint32_t value);
void write_u64(struct writer *w, uint64_t value);
void write_span(struct writer *w, struct span span);
void write_address(struct writer *w, const struct ipaddr *address);
/* Fill in a length field that was written earlier, at offset `at`. */
void patch_u8(struct writer *w, size_t at, size_t value);
void patch_u16(struct writer *w, size_t at, size_t value);

/* The 4 or 16 octets of an address; none if it is not set. */
struct span address_octets(const struct ipaddr *address);

static inline bool address_equal(const struct ipaddr *a, const struct ipaddr *b)
{
	return span_equal(address_octets(a), address_octets(b));
}

static inline struct ipaddr address_from_v4(struct in_addr v4)
{
	return (struct ipaddr){ .ipa_type = IPADDR_V4, .ipaddr_v4 = v4 };
}

void blob_set(struct blob *blob, struct span content);
void blob_append(struct blob *blob, struct span more);
void blob_clear(struct blob *blob);

/*
 * A peer's text made safe for terminals, logs, JSON and XML: well-formed,
 * printable UTF-8 stays and every other octet becomes \xNN. Returns `out`.
 */
#define PRINTABLE_SIZE(len) (4 * (len) + 1)
const char *printable(struct span text, char *out, size_t size);

#endif
