// SPDX-License-Identifier: GPL-2.0-or-later
/* What the interworking function counts. */
#ifndef PWSIGD_ENDS_PLE_COUNTERS_H
#define PWSIGD_ENDS_PLE_COUNTERS_H

#include "pwsigd/compat.h"

/* The field, its JSON key and its caption. */
#define PLE_COUNTERS(X)                                                \
	X(sent, "packetsSent", "Packets sent")                         \
	X(sent_l, "packetsSentWithL", "Sent with L bit")               \
	X(sent_r, "packetsSentWithR", "Sent with R bit")               \
	X(send_errors, "sendErrors", "Send errors")                    \
	X(slips, "sendSlips", "Send clock slips")                      \
	X(received, "packetsReceived", "Packets received")             \
	X(received_l, "packetsReceivedWithL", "Received with L bit")   \
	X(received_r, "packetsReceivedWithR", "Received with R bit")   \
	X(lost, "packetsLost", "Packets lost")                         \
	X(replaced, "packetsReplaced", "Packets replaced")             \
	X(reordered, "packetsReordered", "Packets reordered")          \
	X(late, "packetsLate", "Packets late")                         \
	X(duplicate, "packetsDuplicate", "Packets duplicated")         \
	X(malformed, "packetsMalformed", "Packets malformed")          \
	X(misconnected, "packetsMisconnected", "Packets misconnected") \
	X(stray, "packetsStray", "Packets of no stream")               \
	X(restarts, "streamRestarts", "Stream restarts")               \
	X(underruns, "underruns", "Buffer underruns")                  \
	X(unread, "packetsUnread", "Played with no reader")            \
	X(overflowed, "packetsOverflowed", "Replaced, reader stalled") \
	X(plos_events, "plosEvents", "PLOS events")                    \
	X(deg_events, "degEvents", "DEG events")

struct second_counts {
	uint64_t errored, severely_errored, unavailable;
};

struct ple_counters {
#define X(field, key, label) uint64_t field;
	PLE_COUNTERS(X)
#undef X
	struct second_counts near_end, far_end;
};

#endif
