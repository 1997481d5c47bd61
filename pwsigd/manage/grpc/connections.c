// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * gRPC does not tell a service that a connection has closed. So the module
 * accepts the clients itself, gives gRPC a copy of each socket, and watches its
 * own copy for the hang-up that frees the client's lock.
 */
#include "pwsigd/manage/grpc/connections.h"

#include "pwsigd/manage/grpc/options.h"
#include "pwsigd/manage/common/listener.h"
#include "pwsigd/manage/common/loop_call.h"
#include "pwsigd/northbound/config/commit.h"

#include <netinet/tcp.h>
#include <sys/epoll.h>

#define CONNECTION_LIMIT 64
/* A peer that vanishes silently is noticed after this long. */
#define SILENCE_SECONDS 60
/* The numbers that gRPC's copies take in turn, since it names peers by them. */
#define FIRST_COPY_FD 256
#define COPY_FDS 512

static struct connection {
	int fd;
	/* Empty if the slot is free. */
	char peer[80];
} connections[CONNECTION_LIMIT];

static struct grpc_options options;
static int tcp_fd = -1, hangups_fd = -1;
static struct event *hangups_event;
static void (*serve_client)(int fd);
static atomic_bool stopped;

static struct connection *holder;
static enum hold holds;

static struct connection *find(const char *peer)
{
	for (size_t i = 0; i < array_size(connections); i++)
		if (strmatch(connections[i].peer, peer))
			return &connections[i];
	return NULL;
}

bool connection_is_open(const char *peer)
{
	return *peer && find(peer);
}

const void *connection_user(const char *peer)
{
	return find(peer);
}

bool connection_holds(const char *peer, enum hold hold)
{
	return anyone_holds(hold) && holder == find(peer);
}

bool anyone_holds(enum hold hold)
{
	return holds & hold;
}

bool connection_hold(const char *peer, enum hold hold, struct refusal *refusal)
{
	struct connection *connection = find(peer);

	if (!connection_is_open(peer))
		return refuse(refusal, CAUSE_FAILED, "The client has gone");
	if (holder == connection
		    ? anyone_holds(hold)
		    : !config_lock(NB_CLIENT_GRPC, connection, "a gRPC client"))
		return refuse(refusal,
			      hold == HOLD_LOCK ? CAUSE_LOCK_DENIED
						: CAUSE_IN_USE,
			      "The configuration is locked by %s",
			      config_lock_holder() ?: "another client");
	holder = connection;
	holds |= hold;
	return true;
}

void release_hold(enum hold hold)
{
	holds &= ~hold;
	if (holds || !holder)
		return;
	config_unlock(NB_CLIENT_GRPC, holder);
	holder = NULL;
}

static void drop(struct connection *connection)
{
	if (connection == holder) {
		zlog_info("A gRPC client has gone, and its lock with it");
		release_hold(holds);
	}
	epoll_ctl(hangups_fd, EPOLL_CTL_DEL, connection->fd, NULL);
	shutdown(connection->fd, SHUT_RDWR);
	close(connection->fd);
	*connection->peer = '\0';
}

static void drop_those_that_hung_up(void)
{
	struct epoll_event hangup;

	while (epoll_wait(hangups_fd, &hangup, 1, 0) > 0)
		drop(hangup.data.ptr);
}

static void on_hangup(struct event *event)
{
	drop_those_that_hung_up();
	event_add_read(master, on_hangup, NULL, hangups_fd, &hangups_event);
}

static void set_option(int fd, int level, int name, int value)
{
	setsockopt(fd, level, name, &value, sizeof(value));
}

static void tune_tcp(int fd)
{
	set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
	set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, SILENCE_SECONDS / 2);
	set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, SILENCE_SECONDS / 6);
	set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, SILENCE_SECONDS * 1000);
}

/* As grpc::ServerContext::peer() will say. */
static void name_peer(struct connection *connection, int copy)
{
	union sockunion peer = {};
	socklen_t len = sizeof(peer);
	const struct in6_addr *ipv6 = &peer.sin6.sin6_addr;
	char *name = connection->peer, host[INET6_ADDRSTRLEN];
	size_t size = sizeof(connection->peer);

	if (!connections_tls() || getpeername(copy, &peer.sa, &len))
		snprintf(name, size, "fd:%d", copy);
	else if (peer.sa.sa_family == AF_INET6 && !IN6_IS_ADDR_V4MAPPED(ipv6))
		snprintf(name, size, "ipv6:%%5B%s%%5D:%u",
			 inet_ntop(AF_INET6, ipv6, host, sizeof(host)),
			 ntohs(peer.sin6.sin6_port));
	else
		snprintf(name, size, "ipv4:%s:%u",
			 inet_ntop(AF_INET,
				   peer.sa.sa_family == AF_INET
					   ? (const void *)&peer.sin.sin_addr
					   : &ipv6->s6_addr[12],
				   host, sizeof(host)),
			 ntohs(peer.sin.sin_port));
}

static void on_client(int fd)
{
	static unsigned int turn;
	struct epoll_event watch = { EPOLLRDHUP };
	struct connection *connection;
	int copy = -1;

	drop_those_that_hung_up();
	watch.data.ptr = connection = find("");
	if (connection)
		copy = fcntl(fd, F_DUPFD_CLOEXEC,
			     FIRST_COPY_FD + turn++ % COPY_FDS);
	if (copy < 0) {
		close(fd);
		return;
	}
	connection->fd = fd;
	name_peer(connection, copy);
	epoll_ctl(hangups_fd, EPOLL_CTL_ADD, fd, &watch);
	if (!options.path)
		tune_tcp(fd);
	serve_client(copy);
}

static struct listener listener = { on_client };

static bool listen_on_tcp(void)
{
	const union sockunion *address = &options.address;

	tcp_fd = socket(address->sa.sa_family,
			SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	set_option(tcp_fd, SOL_SOCKET, SO_REUSEADDR, 1);
	/* zebra may be about to configure the address. */
	set_option(tcp_fd, IPPROTO_IP, IP_FREEBIND, 1);
	if (!bind(tcp_fd, &address->sa, sizeof(*address)) &&
	    !listen(tcp_fd, CONNECTION_LIMIT))
		return true;
	fprintf(stderr, "pwsigd: -M grpc: cannot listen: %s\n",
		strerror(errno));
	return false;
}

static int late_init(struct event_loop *loop)
{
	loop_calls_init();
	return 0;
}

bool connections_prepare(const char *text)
{
	if (!options_read(&options, text) ||
	    (!options.path && !listen_on_tcp()))
		return false;
	hook_register(frr_late_init, late_init);
	return true;
}

const struct tls_files *connections_tls(void)
{
	return options.tls.key ? &options.tls : NULL;
}

static void start_on_loop(void *unused)
{
	hangups_fd = epoll_create1(EPOLL_CLOEXEC);
	on_hangup(NULL);
	if (options.path) {
		if (listener_start_local(&listener, options.path))
			zlog_notice("gRPC is served on %s",
				    listener.local.sun_path);
		return;
	}
	listener_start(&listener, tcp_fd);
	zlog_notice("gRPC is served on %pSU port %u %s", &options.address,
		    ntohs(options.address.sin.sin_port),
		    connections_tls() ? "with TLS" : "without authentication");
}

void connections_start(void (*serve)(int fd))
{
	serve_client = serve;
	loop_call(start_on_loop, NULL);
}

bool connections_have_stopped(void)
{
	return atomic_load(&stopped);
}

void connections_stop(void)
{
	atomic_store(&stopped, true);
	listener_stop(&listener);
	loop_calls_stop();
	event_cancel(&hangups_event);
	for (size_t i = 0; i < array_size(connections); i++)
		if (*connections[i].peer)
			drop(&connections[i]);
}

void connections_finish(void)
{
	options_free(&options);
	if (hangups_fd >= 0)
		close(hangups_fd);
}
