// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ple/worker.h"

#include "pwsigd/ends/ple/program.h"
#include "pwsigd/ends/ple/psn.h"
#include "pwsigd/pwsigd.h"

#include "lib/frr_pthread.h"

#include <sys/eventfd.h>
#include <sys/random.h>

DEFINE_MTYPE_STATIC(PWSIGD, PLE_WORKER, "PLE worker");

#define IDLE_TICK (50 * MILLISECOND)
/* Slips this close together, for this long, are more than a hiccup. */
#define OVERLOAD_TIME (3 * SECOND)

struct orders {
	struct line line;
	bool send;
	struct stream_header header;
	/* Each is -1 unless there is a new one. */
	int listener, packet_socket;
	bool clear_counters, stop;
};

struct worker {
	/* Guards `orders` and `report`. */
	pthread_mutex_t mutex;
	struct orders orders;
	struct worker_report report;
	/* Readable when there are new orders. */
	int bell;

	/* The rest is the thread's alone. */
	struct line line;
	struct ple_counters counters;
	struct sender sender;
	struct receiver receiver;
	struct program program;
	struct psn psn;
	int psn_error;

	bool sending;
	struct stream_header header;
	uint64_t sending_since;
	uint64_t first_slip, last_slip;
};

static pthread_mutex_t census_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t census_changed = PTHREAD_COND_INITIALIZER;
static int census;

static void count_threads(int change)
{
	frr_with_mutex(&census_mutex) {
		census += change;
		pthread_cond_signal(&census_changed);
	}
}

void workers_await(void)
{
	frr_with_mutex(&census_mutex) {
		while (census)
			pthread_cond_wait(&census_changed, &census_mutex);
	}
}

static uint64_t clock_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SECOND + now.tv_nsec;
}

static void begin_line(struct worker *w)
{
	struct ple_packet first;
	uint32_t random[3];

	/* The numbers are to differ from the last stream's, not to be secret.
	 */
	if (getrandom(random, sizeof(random), GRND_NONBLOCK) < 0)
		random[0] = random[1] = random[2] = clock_now();
	first = (struct ple_packet){ .sequence = random[0],
				     .timestamp = random[1],
				     .ssrc = random[2] };
	sender_init(&w->sender, &w->line, &w->counters, &first);
	receiver_init(&w->receiver, &w->line, &w->counters, clock_now());
	backlog_reset(&w->receiver.backlog, w->program.fd >= 0);
}

static void end_line(struct worker *w)
{
	psn_close(&w->psn);
	sender_free(&w->sender);
	receiver_free(&w->receiver);
	w->sending = false;
}

static void change_line(struct worker *w, const struct line *line)
{
	struct line old = w->line;

	w->line = *line;
	if (line->rate != old.rate || line->payload_size != old.payload_size) {
		end_line(w);
		begin_line(w);
	} else if (line->jitter_depth != old.jitter_depth) {
		jitter_resize(&w->receiver.jitter, clock_now());
	}
}

static void replace_descriptor(int *fd, int new_fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = new_fd;
}

static void carry_out(struct worker *w, const struct orders *orders)
{
	bool send;

	change_line(w, &orders->line);
	if (orders->listener >= 0)
		replace_descriptor(&w->program.listener, orders->listener);
	if (orders->packet_socket >= 0) {
		psn_close(&w->psn);
		w->psn_error =
			psn_open(&w->psn, orders->packet_socket, &w->line);
		w->sending = false;
	}
	if (orders->clear_counters)
		w->counters = (struct ple_counters){};

	send = orders->send && w->psn.fd >= 0;
	if (send && !w->sending) {
		w->sending_since = clock_now();
		sender_resume(&w->sender, w->sending_since);
	}
	w->sending = send;
	w->header = orders->header;
}

/* False when it is time to end. */
static bool take_orders(struct worker *w)
{
	struct orders orders;
	eventfd_t rings;

	frr_with_mutex(&w->mutex) {
		eventfd_read(w->bell, &rings);
		if (w->orders.stop)
			return false;
		orders = w->orders;
		w->orders.listener = w->orders.packet_socket = -1;
		w->orders.clear_counters = false;
	}
	carry_out(w, &orders);
	return true;
}

static bool has_heard(const struct worker *w)
{
	return w->sending && w->receiver.heard_at >= w->sending_since;
}

static void publish(struct worker *w, uint64_t now)
{
	const struct receiver *r = &w->receiver;

	frr_with_mutex(&w->mutex) {
		w->report = (struct worker_report){
			.counters = w->orders.clear_counters
					    ? (struct ple_counters){}
					    : w->counters,
			.error = w->psn_error,
			.attached = w->sender.attached,
			.heard = has_heard(w),
			.plos = r->monitor.plos,
			.deg = r->monitor.deg,
			.plos_times = r->monitor.plos_times,
			.deg_times = r->monitor.deg_times,
			.rejection = r->rejection,
			.unavailable = r->monitor.near_end.unavailable,
			.far_end_unavailable = r->monitor.far_end.unavailable,
			.l_bit = r->newest.l_bit,
			.r_bit = r->newest.r_bit,
			.far_end_failed = r->far_end_failed,
			.overloaded =
				now - w->last_slip < OVERLOAD_TIME &&
				w->last_slip - w->first_slip > OVERLOAD_TIME,
			.jitter_size = r->jitter.size,
			.jitter_fill = r->jitter.stored,
			.playout_rate = r->monitor.rate,
		};
	}
}

static bool send_due(struct worker *w, uint64_t now)
{
	uint64_t slips = w->counters.slips;
	bool more;

	/* A far end that has sent something is ready for the first octet. */
	w->sender.holding =
		!has_heard(w) && now - w->sending_since < START_GRACE;
	w->sender.r_bit = receiver_is_losing(&w->receiver);
	more = psn_send(&w->psn, &w->header, &w->sender, now);
	if (w->counters.slips != slips) {
		if (now - w->last_slip >= OVERLOAD_TIME)
			w->first_slip = now;
		w->last_slip = now;
	}
	return more;
}

/* Returns when the next batch is due. */
static uint64_t move_packets(struct worker *w, uint64_t now)
{
	bool more = w->psn.fd >= 0 && psn_receive(&w->psn, &w->receiver, now);

	receiver_advance(&w->receiver, now);
	w->sender.attached = w->program.fd >= 0 || w->sender.fill;
	if (w->sending)
		more |= send_due(w, now);
	publish(w, now);
	if (more)
		return now;
	if (!w->sending && !w->receiver.jitter.stored)
		return now + IDLE_TICK;
	return now + line_tick(&w->line);
}

static void serve(struct worker *w)
{
	uint64_t next_batch = 0;

	for (;;) {
		uint64_t now = clock_now();
		struct timespec wait = {
			.tv_nsec =
				next_batch > now ? (long)(next_batch - now) : 0,
		};
		struct pollfd fds[] = {
			{ .fd = w->bell, .events = POLLIN },
			program_poll(&w->program, now),
		};

		ppoll(fds, array_size(fds), &wait, NULL);
		if (fds[0].revents && !take_orders(w))
			return;
		now = clock_now();
		program_serve(&w->program, &fds[1], &w->sender,
			      &w->receiver.backlog, now);
		if (now >= next_batch)
			next_batch = move_packets(w, now);
	}
}

static void worker_free(struct worker *w)
{
	replace_descriptor(&w->orders.listener, -1);
	replace_descriptor(&w->orders.packet_socket, -1);
	replace_descriptor(&w->bell, -1);
	pthread_mutex_destroy(&w->mutex);
	XFREE(MTYPE_PLE_WORKER, w);
}

static void *run(void *arg)
{
	struct worker *w = arg;

	pthread_setname_np(pthread_self(), "pwsigd-ple");
	begin_line(w);
	serve(w);
	program_close(&w->program);
	end_line(w);
	worker_free(w);
	count_threads(-1);
	return NULL;
}

/* Signals are for the event loop, so the thread starts with all blocked. */
static int spawn(struct worker *w)
{
	sigset_t all, before;
	pthread_t thread;
	int error;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	error = pthread_create(&thread, NULL, run, w);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (!error) {
		pthread_detach(thread);
		count_threads(1);
	}
	return error;
}

struct worker *worker_start(const struct line *line)
{
	struct worker *w = XCALLOC(MTYPE_PLE_WORKER, sizeof(*w));
	int error;

	pthread_mutex_init(&w->mutex, NULL);
	w->line = w->orders.line = *line;
	w->orders.listener = w->orders.packet_socket = -1;
	w->program.listener = w->program.fd = w->psn.fd = -1;
	w->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	error = w->bell < 0 ? errno : spawn(w);
	if (!error)
		return w;
	worker_free(w);
	errno = error;
	return NULL;
}

static struct orders *open_orders(struct worker *w)
{
	pthread_mutex_lock(&w->mutex);
	return &w->orders;
}

/* Rings first: once the lock is gone, a stopping thread frees the bell. */
static void send_orders(struct worker *w)
{
	eventfd_write(w->bell, 1);
	pthread_mutex_unlock(&w->mutex);
}

void worker_stop(struct worker **worker)
{
	if (!*worker)
		return;
	open_orders(*worker)->stop = true;
	send_orders(*worker);
	*worker = NULL;
}

void worker_set_line(struct worker *w, const struct line *line)
{
	open_orders(w)->line = *line;
	send_orders(w);
}

void worker_set_header(struct worker *w, const struct stream_header *header)
{
	struct orders *orders = open_orders(w);

	orders->send = header != NULL;
	if (header)
		orders->header = *header;
	else
		w->report.heard = false;
	send_orders(w);
}

void worker_set_listener(struct worker *w, int fd)
{
	replace_descriptor(&open_orders(w)->listener, fd);
	send_orders(w);
}

void worker_set_packet_socket(struct worker *w, int fd)
{
	replace_descriptor(&open_orders(w)->packet_socket, fd);
	send_orders(w);
}

void worker_clear_counters(struct worker *w)
{
	open_orders(w)->clear_counters = true;
	w->report.counters = (struct ple_counters){};
	send_orders(w);
}

void worker_report(struct worker *w, struct worker_report *report)
{
	frr_with_mutex(&w->mutex) {
		*report = w->report;
	}
}
