// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/ends/ldp/sockets.h"

#include "pwsigd/ends/ldp/neighbor.h"
#include "pwsigd/kernel/datagram.h"
#include "pwsigd/kernel/descriptors.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/wire/socket_address.h"

#include "lib/sockopt.h"

#include <netinet/tcp.h>

#define DATAGRAMS_PER_TURN 256
/* For the Hellos of all peers while the event loop is busy. */
#define HELLO_BUFFER (4 << 20)
#define ACCEPT_PAUSE_SECONDS 1

static struct endpoint {
	/* Not set while the sockets are closed. */
	struct ipaddr address;
	int hello_fd, listen_fd;
	/* It listens while `accepting` is set. */
	struct event *reading, *accepting;
	struct cause problem;
} endpoints[2];

static struct endpoint *endpoint_of(int family)
{
	return &endpoints[family == AF_INET6];
}

bool ldp_address_is_borrowed(void)
{
	return !settings.router_id.s_addr &&
	       IS_IPADDR_NONE(&settings.transport_v4);
}

static bool listens_on_demand(const struct endpoint *endpoint)
{
	return endpoint == endpoint_of(AF_INET) && ldp_address_is_borrowed();
}

static void enable(int fd, int level, int option)
{
	int on = 1;

	setsockopt(fd, level, option, &on, sizeof(on));
}

static int fail_and_close(int fd)
{
	int error = errno;

	close(fd);
	return -error;
}

static int open_bound(const struct ipaddr *address, int type, uint16_t port)
{
	union sockunion su = socket_address(address, port);
	int fd =
		socket(su.sa.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int result = 0;

	if (fd < 0)
		return -errno;
	/* ldpd holds the same UDP port on the wildcard address. */
	enable(fd, SOL_SOCKET, SO_REUSEADDR);
	/* The address may be configured later, or come and go. */
	enable(fd, IPPROTO_IP, IP_FREEBIND);
	if (type == SOCK_STREAM)
		enable(fd, IPPROTO_TCP, TCP_NODELAY);
	if (IS_IPADDR_V4(address)) {
		setsockopt_ipv4_tos(fd, IPTOS_PREC_INTERNETCONTROL);
	} else {
		setsockopt_ipv6_tclass(fd, IPTOS_PREC_INTERNETCONTROL);
		/* IPv6 peers may apply GTSM (RFC 7552 section 9). */
		setsockopt_ipv6_unicast_hops(fd, MAXTTL);
	}
	frr_with_privs(&pwsigd_privs) {
		if (type == SOCK_DGRAM) {
			socket_share_among_peers(fd);
			setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE,
				   &(int){ HELLO_BUFFER }, sizeof(int));
		}
		if (bind(fd, &su.sa, sizeof(su)) < 0)
			result = fail_and_close(fd);
	}
	return result ? result : fd;
}

static void on_datagram(struct event *event)
{
	struct endpoint *endpoint = EVENT_ARG(event);
	uint8_t datagram[LDP_DEFAULT_MAX_PDU];

	event_add_read(master, on_datagram, endpoint, endpoint->hello_fd,
		       &endpoint->reading);
	for (int i = 0; i < DATAGRAMS_PER_TURN; i++) {
		union sockunion su = {};
		socklen_t su_len = sizeof(su);
		ssize_t len = recvfrom(endpoint->hello_fd, datagram,
				       sizeof(datagram), 0, &su.sa, &su_len);
		struct ipaddr source;

		if (len < 0)
			return;
		source = address_of_socket(&su);
		ldp_hello_received(&source, SPAN(datagram, len));
	}
}

static void on_connection(struct event *event)
{
	struct endpoint *endpoint = EVENT_ARG(event);
	union sockunion su = {};
	socklen_t su_len = sizeof(su);
	int fd = accept4(endpoint->listen_fd, &su.sa, &su_len,
			 SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct ipaddr source;

	/* Out of descriptors the listener stays readable: do not spin on it. */
	if (fd < 0 && errno != EAGAIN && errno != ECONNABORTED) {
		event_add_timer(master, on_connection, endpoint,
				ACCEPT_PAUSE_SECONDS, &endpoint->accepting);
		return;
	}
	event_add_read(master, on_connection, endpoint, endpoint->listen_fd,
		       &endpoint->accepting);
	if (fd < 0)
		return;
	source = address_of_socket(&su);
	ldp_neighbor_connected(&source, fd);
}

/* The socket keeps its address and its keys while it does not listen. */
static int set_listening(struct endpoint *endpoint, bool wanted)
{
	if (wanted == (endpoint->accepting != NULL))
		return 0;
	if (!wanted) {
		event_cancel(&endpoint->accepting);
		shutdown(endpoint->listen_fd, SHUT_RD);
		return 0;
	}
	if (listen(endpoint->listen_fd, SOMAXCONN) < 0)
		return -errno;
	event_add_read(master, on_connection, endpoint, endpoint->listen_fd,
		       &endpoint->accepting);
	return 0;
}

void ldp_sockets_expect_connection(bool expected)
{
	struct endpoint *endpoint = endpoint_of(AF_INET);

	if (listens_on_demand(endpoint) && !IS_IPADDR_NONE(&endpoint->address))
		set_listening(endpoint, expected);
}

/* Binding fails only while someone listens. */
static bool is_taken_from_us(const struct endpoint *endpoint)
{
	int probe;

	if (endpoint->accepting || IS_IPADDR_NONE(&endpoint->address))
		return false;
	probe = open_bound(&endpoint->address, SOCK_STREAM, LDP_PORT);
	if (probe >= 0)
		close(probe);
	return probe == -EADDRINUSE;
}

static void endpoint_close(struct endpoint *endpoint)
{
	if (IS_IPADDR_NONE(&endpoint->address))
		return;
	event_cancel(&endpoint->reading);
	event_cancel(&endpoint->accepting);
	close(endpoint->hello_fd);
	close(endpoint->listen_fd);
	endpoint->address = (struct ipaddr){};
}

/* TCP first: if ldpd has the address, we must not take its Hellos. */
static int endpoint_open(struct endpoint *endpoint,
			 const struct ipaddr *address)
{
	int listener = open_bound(address, SOCK_STREAM, LDP_PORT);
	int hellos;

	if (listener < 0)
		return listener;
	hellos = open_bound(address, SOCK_DGRAM, LDP_PORT);
	if (hellos < 0) {
		close(listener);
		return hellos;
	}
	endpoint->address = *address;
	endpoint->listen_fd = listener;
	endpoint->hello_fd = hellos;
	event_add_read(master, on_datagram, endpoint, hellos,
		       &endpoint->reading);
	return 0;
}

static void explain(int error, const struct ipaddr *address,
		    struct cause *problem)
{
	if (error == -EADDRINUSE)
		cause_add(
			problem, REASON_NO_LOCAL_ADDRESS,
			"port 646 of %pIA is taken, probably by ldpd; give pwsigd a router-id of its own",
			address);
	else if (error)
		cause_add(problem, REASON_NO_LOCAL_ADDRESS,
			  "cannot listen on port 646 of %pIA: %s", address,
			  safe_strerror(-error));
}

bool ldp_sockets_update(int family, bool wanted)
{
	struct endpoint *endpoint = endpoint_of(family);
	struct ipaddr address = settings_transport_address(family);
	struct cause problem = {};
	struct ipaddr before = endpoint->address;
	bool changed;
	int error = 0;

	if (!settings_router_id().s_addr)
		cause_add(&problem, REASON_NO_LOCAL_ADDRESS,
			  "there is no router-id, here or in zebra");
	else if (IS_IPADDR_NONE(&address))
		cause_add(&problem, REASON_NO_LOCAL_ADDRESS,
			  "an IPv6 peer needs an IPv6 transport-address");

	if (!wanted || problem.reason || !address_equal(&address, &before) ||
	    is_taken_from_us(endpoint)) {
		endpoint_close(endpoint);
		if (wanted && !problem.reason)
			error = endpoint_open(endpoint, &address);
	}
	if (!IS_IPADDR_NONE(&endpoint->address) && !listens_on_demand(endpoint))
		error = set_listening(endpoint, true);
	if (error)
		endpoint_close(endpoint);
	explain(error, &address, &problem);
	changed = !address_equal(&before, &endpoint->address) ||
		  !cause_equal(&problem, &endpoint->problem);
	endpoint->problem = problem;
	return changed;
}

const struct cause *ldp_sockets_problem(int family)
{
	return &endpoint_of(family)->problem;
}

int ldp_send_datagram(const struct ipaddr *to, struct span datagram)
{
	struct endpoint *endpoint = endpoint_of(ipaddr_family(to));
	union sockunion su = socket_address(to, LDP_PORT);

	if (IS_IPADDR_NONE(&endpoint->address))
		return -ENOTCONN;
	if (sendto(endpoint->hello_fd, datagram.data, datagram.len, 0, &su.sa,
		   sizeof(su)) < 0)
		return -errno;
	return 0;
}

int ldp_set_key(int fd, const struct ipaddr *peer, const char *password)
{
	union sockunion su = socket_address(peer, 0);
	struct tcp_md5sig key = { .tcpm_keylen = strlen(password) };
	int result = 0;

	memcpy(&key.tcpm_addr, &su, sizeof(su));
	memcpy(key.tcpm_key, password, key.tcpm_keylen);
	if (setsockopt(fd, IPPROTO_TCP, TCP_MD5SIG, &key, sizeof(key)) < 0)
		result = -errno;
	explicit_bzero(&key, sizeof(key));
	return *password ? result : 0;
}

int ldp_set_listener_key(const struct ipaddr *peer, const char *password)
{
	struct endpoint *endpoint = endpoint_of(ipaddr_family(peer));

	if (IS_IPADDR_NONE(&endpoint->address))
		return 0;
	return ldp_set_key(endpoint->listen_fd, peer, password);
}

int ldp_connect(const struct ipaddr *to, const char *password)
{
	struct endpoint *endpoint = endpoint_of(ipaddr_family(to));
	union sockunion su = socket_address(to, LDP_PORT);
	int fd, error;

	if (IS_IPADDR_NONE(&endpoint->address))
		return -ENOTCONN;
	fd = open_bound(&endpoint->address, SOCK_STREAM, 0);
	if (fd < 0)
		return fd;
	if (descriptor_within_budget(fd) < 0)
		return -errno;
	error = ldp_set_key(fd, to, password);
	if (error) {
		close(fd);
		return error;
	}
	if (connect(fd, &su.sa, sizeof(su)) < 0 && errno != EINPROGRESS)
		return fail_and_close(fd);
	return fd;
}
