// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads and writes the start of a frame in place, without calling a helper. */
#ifndef PWSIGD_DATAPATH_BPF_VIEW_H
#define PWSIGD_DATAPATH_BPF_VIEW_H

#include "pwsigd/datapath/bpf/maps.h"

#include <linux/if_ether.h>

/* It ends with the next helper that may change the packet. */
struct view {
	__u8 *start, *end;
};

/* The verifier takes a packet's pointers only as they come from the context. */
#define CONTEXT_POINTER(field) ((__u8 *)(long)*(volatile const __u32 *)&(field))
#define VIEW_OF(context)                                  \
	((struct view){ CONTEXT_POINTER((context)->data), \
			CONTEXT_POINTER((context)->data_end) })

/* Headers are shorter than this, as the verifier needs to be shown. */
#define VIEW_MASK 0xFF

static __always_inline void *view_at(struct view view, __u32 offset, __u32 size)
{
	__u64 bounded = offset;
	__u8 *at;

	if (!__builtin_constant_p(offset))
		barrier_var(bounded);
	at = view.start + (bounded & VIEW_MASK);
	barrier_var(at);
	return at + size <= view.end ? at : NULL;
}

/* NULL if the frame, or its first buffer, ends before it does. */
#define AT(view, offset, type) ((type *)view_at(view, offset, sizeof(type)))

static __always_inline bool view_u32(struct view view, __u32 offset,
				     __u32 *value)
{
	const __be32 *word = AT(view, offset, __be32);

	if (word)
		*value = bpf_ntohl(*word);
	return word;
}

/* Writes at `offset`, and moves that on. */
static __always_inline bool view_put(struct view view, __u32 *offset,
				     __be32 value)
{
	__be32 *word = AT(view, *offset, __be32);

	if (word)
		*word = value;
	*offset += sizeof(value);
	return word;
}

/* The two addresses of an Ethernet header, which so move as three words. */
struct macs {
	__u32 words[3];
};

#endif
