// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/oam/channel.h"

#include "pwsigd/forward/forward.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/wire/socket_address.h"

#include "lib/sockopt.h"

int channel_send_in_band(const struct end *end,
			 const struct vccv_channel *channel,
			 const struct datagram *headers,
			 const struct echo *echo)
{
	uint8_t message_room[ECHO_PACKET_MAX];
	uint8_t packet_room[ACH_SIZE + ECHO_PACKET_MAX];
	struct writer message = WRITER(message_room), w = WRITER(packet_room);
	struct datagram datagram = *headers;
	struct oam_packet packet = { .router_alert = channel->router_alert,
				     .ttl = channel->ttl,
				     .gal = channel->gal };

	echo_encode(&message, echo);
	datagram.payload = SPAN_OF(message);
	if (channel->ach)
		ach_write(&w,
			  IS_IPADDR_V4(&datagram.source) ? ACH_IPV4 : ACH_IPV6);
	datagram_encode(&w, &datagram);
	for (size_t i = 0; i < channel->filler; i++)
		write_u8(&w, 0);
	if (message.overflow || w.overflow)
		return -EMSGSIZE;
	packet.payload = SPAN_OF(w);
	return forward_send_oam(end, &packet);
}

static int close_with_errno(int fd)
{
	int error = errno;

	close(fd);
	return -error;
}

/* The address may be a router ID that no interface has. */
static int open_bound(const struct ipaddr *address, uint16_t port)
{
	union sockunion local = socket_address(address, port);
	int fd = socket(ipaddr_family(address),
			SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -errno;
	if (port)
		sockopt_reuseaddr(fd);
	if (bind(fd, &local.sa, sizeof(local)) == 0)
		return fd;
	if (errno != EADDRNOTAVAIL)
		return close_with_errno(fd);

	local = socket_address(&(struct ipaddr){ address->ipa_type }, port);
	if (bind(fd, &local.sa, sizeof(local)) < 0)
		return close_with_errno(fd);
	return fd;
}

static int set_router_alert(int fd, int family)
{
	int result = -1;

	frr_with_privs(&pwsigd_privs) {
		if (family == AF_INET)
			result = setsockopt(fd, IPPROTO_IP, IP_OPTIONS,
					    ipv4_router_alert,
					    sizeof(ipv4_router_alert));
		else
			result = setsockopt(fd, IPPROTO_IPV6, IPV6_HOPOPTS,
					    ipv6_router_alert,
					    sizeof(ipv6_router_alert));
	}
	return result;
}

static int set_headers(int fd, const struct datagram *headers)
{
	int family = ipaddr_family(&headers->source);

	sockopt_ttl(family, fd, headers->ttl);
	if (family == AF_INET)
		setsockopt_ipv4_tos(fd, headers->tos);
	else
		setsockopt_ipv6_tclass(fd, headers->tos);
	return headers->router_alert ? set_router_alert(fd, family) : 0;
}

/* Requests come in-band only, so no socket stays open on their port. */
int channel_send_udp(const struct datagram *headers, const struct echo *echo)
{
	union sockunion to = socket_address(&headers->destination,
					    headers->destination_port);
	uint8_t room[ECHO_PACKET_MAX];
	struct writer w = WRITER(room);
	int fd;

	echo_encode(&w, echo);
	if (w.overflow)
		return -EMSGSIZE;
	fd = open_bound(&headers->source, headers->source_port);
	if (fd < 0)
		return fd;
	if (set_headers(fd, headers) < 0 ||
	    sendto(fd, w.data, w.len, 0, &to.sa, sizeof(to)) < 0)
		return close_with_errno(fd);
	close(fd);
	return 0;
}

static void split_address(const union sockunion *su, struct ipaddr *address,
			  uint16_t *port)
{
	struct span octets =
		SPAN(sockunion_get_addr(su), sockunion_get_addrlen(su));
	int family = sockunion_family(su);

	*address = read_address(&READER(octets), family);
	*port = ntohs(family == AF_INET ? su->sin.sin_port
					: su->sin6.sin6_port);
}

int channel_listen(const struct ipaddr *address, uint16_t *port)
{
	int fd = open_bound(address, 0);
	union sockunion local = {};
	socklen_t len = sizeof(local);
	struct ipaddr bound;

	if (fd < 0)
		return fd;
	if (getsockname(fd, &local.sa, &len) < 0)
		return close_with_errno(fd);
	split_address(&local, &bound, port);
	return fd;
}

bool channel_read(int fd, struct datagram *datagram)
{
	static uint8_t room[UINT16_MAX];
	union sockunion from = {};
	socklen_t from_len = sizeof(from);
	ssize_t len = recvfrom(fd, room, sizeof(room), 0, &from.sa, &from_len);

	if (len < 0)
		return false;
	*datagram = (struct datagram){ .payload = SPAN(room, len) };
	split_address(&from, &datagram->source, &datagram->source_port);
	return true;
}

uint64_t channel_timestamp(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return echo_timestamp(&now);
}
