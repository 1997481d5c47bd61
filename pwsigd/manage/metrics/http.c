// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Clients that ask at the same time share a page. Both clients and pages are
 * limited in number, and beyond a limit the oldest gives way, so that idle or
 * slow clients can neither lock Prometheus out nor use up memory.
 */
#include "pwsigd/manage/metrics/http.h"

#include "pwsigd/manage/metrics/scrape.h"
#include "pwsigd/pwsigd.h"

#include "lib/typesafe.h"

#include <microhttpd.h>

DEFINE_MTYPE_STATIC(PWSIGD, HTTP_CLIENT, "Client of the metrics");

#define CLIENTS_MAX 64
#define PAGES_MAX 3
#define IDLE_SECONDS 30
#define BLOCK_SIZE ((size_t)64 * 1024)
#define CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"

PREDECL_DLIST(clients);

struct client {
	struct MHD_Connection *connection;
	enum {
		CLIENT_IDLE,
		/* The library has suspended it until the page is ready. */
		CLIENT_WAITING,
		CLIENT_READING,
		/* The library has yet to notice. */
		CLIENT_DROPPED,
	} state;
	/* While it reads: the number of its page. */
	uint64_t page;
	struct clients_item item;
};

DECLARE_DLIST(clients, struct client, item);

struct http_counters http_counters;

static struct MHD_Daemon *server;
static struct event *reader, *timer;
/* Without the dropped ones. The one that has been idle longest is first. */
static struct clients_head clients = INIT_DLIST(clients);
/* A page's place is its number, modulo the size. */
static struct exposition *pages[PAGES_MAX];
static uint64_t pages_made;

static struct exposition **page_of(const struct client *client)
{
	return &pages[client->page % PAGES_MAX];
}

static void stop_reading(struct client *client)
{
	struct client *other;

	if (client->state != CLIENT_READING)
		return;
	client->state = CLIENT_IDLE;
	frr_each(clients, &clients, other)
		if (other->state == CLIENT_READING &&
		    other->page == client->page)
			return;
	exposition_free(page_of(client));
}

static void drop(struct client *client)
{
	const union MHD_ConnectionInfo *info = MHD_get_connection_info(
		client->connection, MHD_CONNECTION_INFO_CONNECTION_FD);

	shutdown(info->connect_fd, SHUT_RDWR);
	if (client->state == CLIENT_WAITING)
		MHD_resume_connection(client->connection);
	stop_reading(client);
	client->state = CLIENT_DROPPED;
	clients_del(&clients, client);
	http_counters.clients_dropped++;
}

/* One that has asked for nothing goes before one that is being served. */
static void make_room(void)
{
	struct client *client, *chosen = NULL;

	frr_each(clients, &clients, client)
		if (!chosen || (client->state == CLIENT_IDLE &&
				chosen->state != CLIENT_IDLE))
			chosen = client;
	if (chosen)
		drop(chosen);
}

static void note_activity(struct client *client)
{
	clients_del(&clients, client);
	clients_add_tail(&clients, client);
}

static void on_connection(void *unused, struct MHD_Connection *connection,
			  void **context,
			  enum MHD_ConnectionNotificationCode code)
{
	struct client *client = *context;

	if (code == MHD_CONNECTION_NOTIFY_STARTED) {
		if (clients_count(&clients) == CLIENTS_MAX)
			make_room();
		*context = client = XCALLOC(MTYPE_HTTP_CLIENT, sizeof(*client));
		client->connection = connection;
		clients_add_tail(&clients, client);
	} else if (client) {
		stop_reading(client);
		if (client->state != CLIENT_DROPPED)
			clients_del(&clients, client);
		XFREE(MTYPE_HTTP_CLIENT, *context);
	}
}

static struct client *client_of(struct MHD_Connection *connection)
{
	return MHD_get_connection_info(connection,
				       MHD_CONNECTION_INFO_SOCKET_CONTEXT)
		->socket_context;
}

static void on_answered(void *unused, struct MHD_Connection *connection,
			void **request, enum MHD_RequestTerminationCode code)
{
	stop_reading(client_of(connection));
}

static ssize_t read_page(void *arg, uint64_t offset, char *out, size_t size)
{
	struct client *client = arg;

	if (client->state != CLIENT_READING)
		return MHD_CONTENT_READER_END_WITH_ERROR;
	note_activity(client);
	return (ssize_t)exposition_read(*page_of(client), offset, out, size);
}

static enum MHD_Result answer(struct client *client, unsigned int status,
			      struct MHD_Response *response)
{
	enum MHD_Result result;

	if (!response)
		return MHD_NO;
	MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE,
				CONTENT_TYPE);
	MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
	result = MHD_queue_response(client->connection, status, response);
	MHD_destroy_response(response);
	return result;
}

static enum MHD_Result refuse(struct client *client, unsigned int status)
{
	static char text[] = "pwsigd answers only GET /metrics\n";

	return answer(client, status,
		      MHD_create_response_from_buffer(strlen(text), text,
						      MHD_RESPMEM_PERSISTENT));
}

static void run(struct event *event)
{
	const union MHD_DaemonInfo *info =
		MHD_get_daemon_info(server, MHD_DAEMON_INFO_EPOLL_FD);
	MHD_UNSIGNED_LONG_LONG ms;

	MHD_run(server);
	event_add_read(master, run, NULL, info->epoll_fd, &reader);
	event_cancel(&timer);
	if (MHD_get_timeout(server, &ms) == MHD_YES)
		event_add_timer_msec(master, run, NULL, (long)ms, &timer);
}

static void on_page(struct exposition *page)
{
	struct client *client;

	pages_made++;
	frr_each_safe(clients, &clients, client)
		if (client->state == CLIENT_READING &&
		    client->page + PAGES_MAX == pages_made)
			drop(client);
	frr_each(clients, &clients, client) {
		if (client->state != CLIENT_WAITING)
			continue;
		client->state = CLIENT_READING;
		client->page = pages_made;
		*page_of(client) = page;
		MHD_resume_connection(client->connection);
	}
	if (pages[pages_made % PAGES_MAX] != page)
		exposition_free(&page);
	run(NULL);
}

/* It is called for the headers, for the request's end, and after resuming. */
static enum MHD_Result on_request(void *unused,
				  struct MHD_Connection *connection,
				  const char *url, const char *method,
				  const char *version, const char *body,
				  size_t *body_size, void **request)
{
	struct client *client = client_of(connection);

	if (client->state == CLIENT_DROPPED || *body_size)
		return MHD_NO;
	note_activity(client);
	if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 &&
	    strcmp(method, MHD_HTTP_METHOD_HEAD) != 0)
		return refuse(client, MHD_HTTP_METHOD_NOT_ALLOWED);
	if (strcmp(url, "/metrics") != 0)
		return refuse(client, MHD_HTTP_NOT_FOUND);
	if (!*request) {
		*request = client;
	} else if (client->state == CLIENT_IDLE) {
		client->state = CLIENT_WAITING;
		MHD_suspend_connection(connection);
		scrape_start(on_page);
	} else if (client->state == CLIENT_READING) {
		http_counters.scrapes++;
		return answer(client, MHD_HTTP_OK,
			      MHD_create_response_from_callback(
				      exposition_size(*page_of(client)),
				      BLOCK_SIZE, read_page, client, NULL));
	}
	return MHD_YES;
}

bool http_start(int fd)
{
	/* The library's own limit leaves room for clients that are dropped. */
	server = MHD_start_daemon(
		MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL,
		on_request, NULL, MHD_OPTION_LISTEN_SOCKET, fd,
		MHD_OPTION_CONNECTION_LIMIT, 2U * CLIENTS_MAX,
		MHD_OPTION_CONNECTION_TIMEOUT, (unsigned int)IDLE_SECONDS,
		MHD_OPTION_NOTIFY_CONNECTION, on_connection, NULL,
		MHD_OPTION_NOTIFY_COMPLETED, on_answered, NULL, MHD_OPTION_END);
	if (server)
		run(NULL);
	return server;
}

void http_stop(void)
{
	struct client *client;

	if (!server)
		return;
	scrape_cancel();
	event_cancel(&reader);
	event_cancel(&timer);
	/* The library must not be stopped with a connection suspended. */
	frr_each_safe(clients, &clients, client)
		if (client->state == CLIENT_WAITING)
			drop(client);
	MHD_stop_daemon(server);
	server = NULL;
}

bool http_is_running(void)
{
	return server;
}
