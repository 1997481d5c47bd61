// SPDX-License-Identifier: GPL-2.0-or-later
/* Keeps the listening socket as it is configured. */
#include "pwsigd/manage/metrics/metrics.h"

#include "pwsigd/manage/metrics/http.h"
#include "pwsigd/manage/metrics/scrape.h"
#include "pwsigd/northbound/state/describe.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/wire/socket_address.h"

#include "lib/printfrr.h"

#define BACKLOG 256
#define RETRY_SECONDS 1

static struct ipaddr address;
static uint16_t port;
static char problem[DETAIL_SIZE];
static struct event *attempt;

/* Returns 0 or an errno. */
static int serve_on(int fd)
{
	union sockunion local = socket_address(&address, port);
	int error = 0;

	sockopt_reuseaddr(fd);
	frr_with_privs(&pwsigd_privs)
		if (bind(fd, &local.sa, sizeof(local)))
			error = errno;
	if (!error && (listen(fd, BACKLOG) || !http_start(fd)))
		error = errno ?: EIO;
	if (error)
		close(fd);
	return error;
}

/* At boot the address may come later than the configuration. */
static void try_to_listen(struct event *event)
{
	int fd = socket(ipaddr_family(&address),
			SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int error = fd < 0 ? errno : serve_on(fd);
	bool known = *problem;

	if (!error) {
		*problem = '\0';
		zlog_notice("Serving metrics on %pIA port %u", &address, port);
		return;
	}
	snprintfrr(problem, sizeof(problem),
		   "cannot listen on %pIA port %u: %s", &address, port,
		   safe_strerror(error));
	if (!known)
		zlog_warn("Metrics: %s; it is tried again", problem);
	event_add_timer(master, try_to_listen, NULL, RETRY_SECONDS, &attempt);
}

static int on_settings_changed(void)
{
	if (port == settings.metrics_port &&
	    (!port || address_equal(&address, &settings.metrics_address)))
		return 0;
	metrics_finish();
	address = settings.metrics_address;
	port = settings.metrics_port;
	*problem = '\0';
	/* A check of a file never runs the event loop, and so opens no port. */
	if (port)
		event_add_event(master, try_to_listen, NULL, 0, &attempt);
	return 0;
}

static int describe(struct report *summary)
{
	struct report r;

	if (!port)
		return 0;
	r = report_section(summary, "metrics", "Metrics");
	report_flag(&r, "listening", "Listening", http_is_running());
	report_text(&r, "listenProblem", "Problem", problem);
	report_counter(&r, "scrapes", "Scrapes", http_counters.scrapes);
	report_counter(&r, "clientsDropped", "Clients dropped",
		       http_counters.clients_dropped);
	return 0;
}

void metrics_init(void)
{
	scrape_init();
	hook_register(settings_changed, on_settings_changed);
	hook_register(summary_described, describe);
}

void metrics_finish(void)
{
	event_cancel(&attempt);
	http_stop();
}
