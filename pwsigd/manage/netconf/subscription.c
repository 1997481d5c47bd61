// SPDX-License-Identifier: GPL-2.0-or-later
/* The loop queues each notification as text, and never waits for a client. */
#include "pwsigd/manage/netconf/subscription.h"

#include "pwsigd/manage/netconf/config_change.h"
#include "pwsigd/northbound/state/notify.h"

#include "lib/frr_pthread.h"

#include <sys/eventfd.h>

DEFINE_MTYPE_STATIC(PWSIGD, NETCONF_EVENT, "NETCONF notification");

/* Several changes of state for each of 10,000 cross-connects. */
#define QUEUE_LIMIT 100000

struct queued {
	struct event_queue_item item;
	struct timespec time;
	char xml[];
};

DECLARE_LIST(event_queue, struct queued, item);
DECLARE_DLIST(subscribers, struct subscription, item);

static struct subscribers_head subscribers = INIT_DLIST(subscribers);
static pthread_mutex_t queues_mutex = PTHREAD_MUTEX_INITIALIZER;

bool subscription_init(struct subscription *subscription, int client_fd)
{
	event_queue_init(&subscription->queue);
	subscription->client_fd = client_fd;
	subscription->wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	return subscription->wake_fd >= 0;
}

void subscription_free(struct subscription *subscription)
{
	struct queued *queued;

	while ((queued = event_queue_pop(&subscription->queue)))
		XFREE(MTYPE_NETCONF_EVENT, queued);
	filter_free(&subscription->filter);
	if (subscription->wake_fd >= 0)
		close(subscription->wake_fd);
}

static void enqueue(struct subscription *subscription, const char *xml)
{
	size_t size = strlen(xml) + 1, count;
	struct queued *queued;

	frr_mutex_lock_autounlock(&queues_mutex);
	count = event_queue_count(&subscription->queue);
	if (count > QUEUE_LIMIT)
		return;
	/* Dropping the client tells it that it has missed notifications. */
	if (count == QUEUE_LIMIT) {
		zlog_warn("Dropping a NETCONF client %d notifications behind",
			  QUEUE_LIMIT);
		shutdown(subscription->client_fd, SHUT_RDWR);
	}
	queued = XCALLOC(MTYPE_NETCONF_EVENT, sizeof(*queued) + size);
	clock_gettime(CLOCK_REALTIME, &queued->time);
	memcpy(queued->xml, xml, size);
	event_queue_add_tail(&subscription->queue, queued);
	if (!count)
		eventfd_write(subscription->wake_fd, 1);
}

static int on_notification(const struct lyd_node *notification)
{
	struct subscription *subscription;
	char *xml;

	if (lyd_print_mem(&xml, notification, LYD_XML, LYD_PRINT_SHRINK))
		return 0;
	frr_each(subscribers, &subscribers, subscription)
		enqueue(subscription, xml);
	free(xml);
	return 0;
}

static int on_commit(const struct transaction *t)
{
	struct lyd_node *change = config_change_new(t);

	on_notification(change);
	lyd_free_all(change);
	return 0;
}

void subscription_start(struct subscription *subscription)
{
	if (!subscribers_count(&subscribers)) {
		hook_register(pwsig_notification, on_notification);
		hook_register(config_committing, on_commit);
	}
	subscribers_add_tail(&subscribers, subscription);
	subscription->active = true;
}

void subscription_stop(struct subscription *subscription)
{
	if (!subscription->active)
		return;
	subscription->active = false;
	subscribers_del(&subscribers, subscription);
	if (!subscribers_count(&subscribers)) {
		hook_unregister(pwsig_notification, on_notification);
		hook_unregister(config_committing, on_commit);
	}
}

static struct queued *dequeue(struct subscription *subscription)
{
	struct queued *queued;
	eventfd_t count;

	frr_mutex_lock_autounlock(&queues_mutex);
	queued = event_queue_pop(&subscription->queue);
	if (!queued)
		eventfd_read(subscription->wake_fd, &count);
	return queued;
}

/* A filter picks notifications, and does not cut them (RFC 5277 3.6). */
static bool passes(const struct filter *filter, const struct lyd_node *event)
{
	struct refusal refusal = {};
	struct lyd_node *copy = NULL;
	bool selected;

	lyd_dup_single(event, NULL, LYD_DUP_RECURSIVE, &copy);
	selected = filter_apply(filter, &copy, &refusal) && copy;
	lyd_free_all(copy);
	return selected;
}

struct nc_server_notif *subscription_next(struct subscription *subscription)
{
	struct queued *queued;

	while ((queued = dequeue(subscription))) {
		struct timespec time = queued->time;
		struct lyd_node *event = parse_operation(
			netconf_context, queued->xml, LYD_TYPE_NOTIF_YANG);
		char *time_text;

		XFREE(MTYPE_NETCONF_EVENT, queued);
		if (event && passes(&subscription->filter, event) &&
		    !ly_time_ts2str(&time, &time_text))
			return nc_server_notif_new(event, time_text,
						   NC_PARAMTYPE_FREE);
		lyd_free_all(event);
	}
	return NULL;
}
