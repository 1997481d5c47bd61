// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A running ping or trace. It has one request under way at a time, and its
 * method decides from each outcome where the next one goes.
 */
#ifndef PWSIGD_OAM_PROBE_H
#define PWSIGD_OAM_PROBE_H

#include "pwsigd/oam/channel.h"
#include "pwsigd/oam/stream.h"
#include "pwsigd/oam/target.h"

#include "lib/json.h"
#include "lib/typesafe.h"

#define PROBE_REFUSAL_SIZE (2 * DETAIL_SIZE)

/* Zero is the default. */
struct probe_options {
	/* 0 is the terminating PE, however far. */
	unsigned int hop;
	unsigned int count;
	/* Of the IP packet; 0 is the smallest. */
	unsigned int size;
	/* As large as the customer's largest frame, in place of `size`. */
	bool full_size;
	unsigned int timeout_ms, interval_ms;
	enum echo_reply_mode reply_mode;
	/* Path verification (RFC 6073 section 9.6.2.4). */
	bool signalled_path;
	bool json;
};

/* What came of one request. */
struct outcome {
	/* NULL after a timeout. */
	const struct echo *reply;
	struct ipaddr from;
	size_t size;
	double ms;
};

struct probe;

struct probe_method {
	/* Of a structure that starts with the struct probe. */
	size_t size;
	/* The defaults of these options. */
	unsigned int count, interval_ms;
	/* These two end in probe_send() or probe_finish(). */
	void (*start)(struct probe *probe);
	void (*next)(struct probe *probe, const struct outcome *outcome);
	/* Says how it went, and returns whether that was a success. */
	bool (*conclude)(struct probe *probe, const char *error);
};

extern const struct probe_method ping_method, trace_method;
/* Frees the end's last_ping. */
void ping_forget(struct end *end);

PREDECL_DLIST(probes);

struct probe {
	const struct probe_method *method;
	struct end *end;
	struct probe_options options;

	/* The PE that requests go to, and the segment that leads there. */
	unsigned int hop;
	struct echo_target target;
	/* Send with the highest TTL, for whichever PE terminates. */
	bool to_the_end;

	/* The JSON answer; NULL if text is wanted. */
	struct json_object *json;
	/* The answer goes to a terminal, or else to a function. */
	struct stream_out *out;
	void (*done)(void *arg, struct json_object *answer);
	void *arg;

	struct ipaddr source;
	int fd;
	uint16_t port;
	uint32_t handle, sequence;
	/* Of the last request, with its filler. */
	size_t request_size;
	bool awaits_reply;
	struct timeval sent_at;
	struct event *timer, *reader;
	struct probes_item item;
};

/*
 * A probe that waits for its method's start(), or NULL and `why`. `segment` may
 * be NULL if there is only one.
 */
struct probe *probe_new(const struct probe_method *method, const char *xconnect,
			const char *segment,
			const struct probe_options *options,
			char why[PROBE_REFUSAL_SIZE]);
/*
 * The same, and started. `done` is called later, once, and borrows the JSON
 * answer; the probe is gone by then.
 */
struct probe *probe_launch(const struct probe_method *method,
			   const char *xconnect, const char *segment,
			   const struct probe_options *options,
			   void (*done)(void *arg, struct json_object *answer),
			   void *arg, char why[PROBE_REFUSAL_SIZE]);
/* Frees a probe that has no terminal, without an answer. */
void probe_cancel(struct probe *probe);

/* A reply that came in-band. False if no probe waits for it. */
bool probe_receive(const struct end *end, const struct datagram *datagram,
		   const struct echo *reply);
/* Those of one end, or all with NULL. */
void probes_abort(const struct end *end);

/* For the methods. `paced` keeps the interval since the last request. */
void probe_send(struct probe *probe, bool paced);
/* The largest customer's packet that needs no more room than the request. */
unsigned int probe_covered_mtu(const struct probe *probe);
/* Moves on one hop, past the switching PE that sent `reply`. */
void probe_advance(struct probe *probe, const struct echo *reply);
/* Frees the probe. `error` is NULL unless it could not run its course. */
void probe_finish(struct probe *probe, const char *error);

static inline bool echo_is_switched(const struct echo *reply)
{
	return reply->code == ECHO_SWITCHED ||
	       reply->code == ECHO_SWITCHED_FEC_CHANGE;
}

#endif
