// SPDX-License-Identifier: GPL-2.0-or-later
/* What the files of the eBPF loader share. */
#ifndef PWSIGD_FORWARD_DATAPATH_PRIVATE_H
#define PWSIGD_FORWARD_DATAPATH_PRIVATE_H

#include "pwsigd/forward/datapath.h"
#include "pwsigd/forward/bpf/tables.h"
#include "pwsigd/pwsigd.h"

#include <bpf/bpf.h>
#include <libmnl/libmnl.h>

DECLARE_MTYPE(DATAPATH);

/* The descriptors of the loaded maps and programs. */
extern struct dp_objects {
	int index, circuits, states, paths, peers, router, oam;
	int ingress, egress, detour;
	/* The programs' variable. */
	uint32_t *detour_ifindex;
} dp_objects;

/* Adds "cannot <what>: <error>" and the remedy for a negative errno. False. */
bool dp_fail(struct cause *why, int error, const char *what, ...)
	PRINTFRR(3, 4);

/* datapath_circuit.c */

struct dp_circuit {
	/* As it is in the kernel. */
	struct table_circuit table;
	void *owners[2];
	/* The counters at the time when they were cleared. */
	struct end_counters cleared[2];
};

struct dp_circuit *dp_circuit_find(uint32_t id);
size_t dp_circuit_count(void);

/* datapath_tables.c; an int is 0 or a negative errno, here and below. */

int dp_index_set(struct table_key key, uint32_t value);
void dp_index_remove(struct table_key key);
/* Leaves the key alone if someone else has taken it over. */
void dp_index_release(struct table_key key, uint32_t value);
int dp_peer_hold(const struct table_peer *peer);
void dp_peer_release(const struct table_peer *peer);
struct table_link dp_table_link(const struct dp_link *link);
/* 0 for no path. */
uint32_t dp_path_id(const struct dp_path *path);
/* The next hop of the segment's packets that belong to no flow. */
bool dp_nexthop_of(const struct table_end *segment, struct table_nexthop *hop);

/* datapath_link.c */

int dp_links_start(void);
void dp_links_stop(void);
size_t dp_link_count(void);
/* Holds the link even if it fails. */
bool dp_port_hold(const struct table_link *link, struct cause *why);
void dp_port_release(ifindex_t ifindex);
/* False if a held port has to be attached again. */
bool dp_port_is_attached(ifindex_t ifindex);
/* See datapath_watch.c. True if the interface is ours; 0 stands for all. */
bool dp_links_suspect(ifindex_t ifindex);
/* False if it has to be tried again. */
bool dp_links_repair(void);

/* datapath_tc.c */

/* Our filters on one interface. A priority of 0 stands for none. */
struct dp_filters {
	uint16_t ingress_priority, egress_priority;
	bool own_qdisc;
};

/* `egress` may be -1. */
int dp_filters_attach(struct dp_filters *filters, ifindex_t ifindex,
		      int ingress, int egress);
void dp_filters_detach(struct dp_filters *filters, ifindex_t ifindex);
bool dp_filters_are_present(const struct dp_filters *filters,
			    ifindex_t ifindex);
void dp_filters_remove_leftovers(void);

/* datapath_detour.c */

bool dp_detour_create(struct cause *why);
void dp_detour_destroy(void);
uint64_t dp_detour_drops(void);
/* As for links. */
bool dp_detour_suspect(ifindex_t ifindex);
bool dp_detour_repair(void);

/* datapath_watch.c */

int dp_watch_start(void);
void dp_watch_stop(void);

/* datapath_netlink.c */

#define DP_REQUEST_SIZE 512
#define DP_REPLY_SIZE 32768

struct dp_request {
	char data[DP_REQUEST_SIZE] __attribute__((aligned(NLMSG_ALIGNTO)));
};

/* Starts a message with a zeroed family header of `size` octets. */
struct nlmsghdr *dp_request_start(struct dp_request *request, uint16_t type,
				  uint16_t flags, size_t size);
/* `reply` may be NULL, and may make requests of its own. */
int dp_request_send(struct nlmsghdr *message, mnl_cb_t reply, void *arg);
const struct nlattr *dp_reply_attribute(const struct nlmsghdr *message,
					size_t size, uint16_t type);

/* datapath_packet.c */

int dp_packets_start(void (*oam)(void *owner, const struct oam_packet *packet));
void dp_packets_stop(void);

#endif
