// SPDX-License-Identifier: GPL-2.0-or-later
/* The Internet checksum (RFC 1071) of any part of a packet. */
#ifndef PWSIGD_DATAPATH_BPF_CHECKSUM_H
#define PWSIGD_DATAPATH_BPF_CHECKSUM_H

#include "pwsigd/datapath/bpf/packet.h"

/* The most that bpf_csum_diff() takes at once. */
#define SUM_CHUNK 512
/* The kernel lets a program grow no packet beyond 16 KiB. */
#define SUM_CHUNKS_MAX 32

static __always_inline __u32 sum_of(const void *data, __u32 len, __u32 seed)
{
	return bpf_csum_diff(NULL, 0, (__be32 *)data, len, seed);
}

static __always_inline __u16 sum_finish(__u32 sum)
{
	sum = (sum & 0xFFFF) + (sum >> 16);
	return ~(sum + (sum >> 16));
}

/* IPv4 addresses padded with zeros give the sum of IPv4's pseudo-header. */
static __always_inline __u32 sum_pseudo_header(const void *addresses,
					       __u8 protocol, __u32 len)
{
	__be32 rest = bpf_htonl(len + protocol);

	return sum_of(addresses, 2 * sizeof(struct in6_addr),
		      sum_of(&rest, sizeof(rest), 0));
}

/* The finished checksum, which is 0 over intact data; negative on failure. */
STAGE int checksum(struct __sk_buff *skb, __u32 offset, __u32 len, __u32 sum)
{
	struct per_cpu *cpu = single(&pwsig_cpu);
	__u64 rest;
	__u8 *chunk;

	if (!cpu)
		return -1;
	chunk = cpu->record.data;
	for (int i = 0; i < SUM_CHUNKS_MAX && len > SUM_CHUNK; i++) {
		if (bpf_skb_load_bytes(skb, offset, chunk, SUM_CHUNK))
			return -1;
		sum = sum_of(chunk, SUM_CHUNK, sum);
		offset += SUM_CHUNK;
		len -= SUM_CHUNK;
	}

	rest = len - 1;
	barrier_var(rest);
	if (rest >= SUM_CHUNK)
		return -1;
	*(__u32 *)(chunk + (rest & ~3ULL)) = 0;
	if (bpf_skb_load_bytes(skb, offset, chunk, rest + 1))
		return -1;
	return sum_finish(sum_of(chunk, (rest & ~3ULL) + 4, sum));
}

static __always_inline __u16 ip_header_checksum(const struct iphdr *ip)
{
	const __u32 *words = (const __u32 *)ip;
	__u64 sum = (__u64)words[0] + words[1] + words[2] + words[3] + words[4];

	return sum_finish((sum & 0xFFFF) + (sum >> 16));
}

#endif
