// SPDX-License-Identifier: GPL-2.0-or-later
/* Forwarding, as the rest of the daemon sees it. */
#ifndef PWSIGD_FORWARD_FORWARD_H
#define PWSIGD_FORWARD_FORWARD_H

#include "pwsigd/datapath/dataplane.h"
#include "pwsigd/datapath/packet.h"
#include "pwsigd/xconnect/xconnect.h"

/* False if nothing counts this end's packets, as with zebra's data plane. */
bool forward_counters(const struct end *end, struct end_counters *counters);
/* The same, as datapath_traffic() gives them. */
bool forward_traffic(const struct end *end, struct end_counters *counters);
/* What a customer's frame has on the pseudowire beyond the MTU. */
size_t forward_frame_overhead(const struct xconnect *xc);
void forward_clear_counters(struct xconnect *xc);
/* Next hops, transport labels, the state in zebra and the like. */
void forward_describe_end(const struct end *end, struct detail_sink *sink);
/* The connection to zebra, the data plane and its router-wide counters. */
void forward_describe(struct detail_sink *sink);
/* Trouble that leaves the state up, such as too small a core MTU. */
void forward_warnings_visit(const struct xconnect *xc,
			    void (*visit)(const char *warning, void *arg),
			    void *arg);

/* On an established MPLS segment. Returns 0 or a negative errno. */
int forward_send_oam(const struct end *end, const struct oam_packet *packet);

/*
 * For the established MPLS segment opposite a stream attachment. The
 * attachment's apply() is called after either answer may have changed.
 */
bool forward_stream_header(const struct end *end, struct stream_header *header);
/* See datapath_stream_socket(). */
int forward_stream_socket(const struct end *end);

void forward_init(void);
void forward_finish(void);

#endif
