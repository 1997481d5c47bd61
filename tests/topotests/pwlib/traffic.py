# SPDX-License-Identifier: GPL-2.0-or-later
"""Assertions about what crosses a pseudowire.

An end is a customer node (its eth0), a Port, or a Wire.
"""

import contextlib
import hashlib
import os
import random
import socket
import time
from concurrent.futures import ThreadPoolExecutor

from . import packets
from .node import Node, family_of
from .wait import TIMEOUT, wait_for


class Wire:
    """The far end of an MPLS pseudowire, played by the test.

    `node` is adjacent to `router`. Frames go out below `send_labels`; those
    that come in must have the stack `receive_labels`.
    """

    def __init__(self, node, router, send_labels, receive_labels, cw=True):
        self.node, self.router = node, router
        self.port = node.port(router)
        self.send_labels, self.receive_labels = send_labels, receive_labels
        self.control_word = packets.control_word() if cw else b""
        self.others = []

    def __repr__(self):
        others = [(p.labels, p.payload[:4].hex()) for p in self.others[-3:]]
        unmatched = f" (unmatched: {others})" if others else ""
        return f"{self.port} labels {self.receive_labels}{unmatched}"

    def send_packet(self, payload, labels=None):
        """Send `payload` as it is below the labels."""
        dst = self.router.mac(self.router.ifname(self.node))
        src = self.node.mac(self.node.ifname(self.router))
        labels = labels or self.send_labels
        self.port.send(packets.mpls_frame(dst, src, labels, payload))

    def receive_packet(self, timeout=TIMEOUT):
        """The next MplsPacket with any labels, or None."""
        deadline = time.monotonic() + timeout
        while data := self.port.receive(deadline - time.monotonic()):
            if packet := packets.parse_mpls(data):
                return packet
        return None

    def send(self, frame):
        self.send_packet(self.control_word + frame)

    def receive(self, timeout=0):
        deadline = time.monotonic() + timeout
        while packet := self.receive_packet(deadline - time.monotonic()):
            if packet.labels == list(self.receive_labels):
                # The control word's last two octets are a sequence number.
                if packet.payload.startswith(self.control_word[:2]):
                    return packet.payload[len(self.control_word):]
            self.others.append(packet)
        return None

    def drain(self):
        return list(iter(self.receive, None))


def port_of(end):
    return end.port() if isinstance(end, Node) else end


@contextlib.contextmanager
def one_processor():
    """Keep what this thread sends in order: the kernel queues by processor."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {random.choice(sorted(allowed))})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def settle(node):
    """Within one_processor(), wait until the kernel has moved all we sent.

    A datagram over loopback waits in the same queue as frames on a veth, so
    each one that comes back has let them advance by at least a hop.
    """
    with node.socket(socket.AF_INET, socket.SOCK_DGRAM) as marker:
        marker.bind(("127.0.0.1", 0))
        marker.settimeout(TIMEOUT)
        for _ in range(32):
            marker.sendto(b"marker", marker.getsockname())
            marker.recv(16)


def deliveries(source, sink, frames):
    """Send frames in order, and return all that arrives because of them.

    This covers forwarding in the kernel, not what passes through a daemon.
    """
    source, sink = port_of(source), port_of(sink)
    sink.drain()
    with one_processor():
        for count, frame in enumerate(frames, 1):
            source.send(frame)
            if count % 32 == 0:
                settle(source.node)
        settle(source.node)
    return sink.drain()


def assert_crosses(source, sink, frame=None, expected=None, timeout=None):
    """One frame, sent once, arrives intact, or as `expected`."""
    __tracebackhide__ = True
    source, sink = port_of(source), port_of(sink)
    frame = frame or packets.frame()
    expected = expected or frame
    sink.drain()
    source.send(frame)
    deadline = time.monotonic() + (timeout or TIMEOUT / 4)
    others = []
    while data := sink.receive(deadline - time.monotonic()):
        if data == expected:
            return
        others.append(f"{len(data)} octets {data[:48].hex()}")
    raise AssertionError(
        f"{len(expected)} octets {expected[:48].hex()} from {source} did not "
        f"reach {sink}, which got {others[-5:] or 'nothing'}"
    )


def assert_carries(a, b, frames=None, **fields):
    """Frames cross intact both ways; `fields` are for packets.frame()."""
    __tracebackhide__ = True
    for frame in frames or [packets.frame(**fields)]:
        assert_crosses(a, b, frame)
        assert_crosses(b, a, frame)


def wait_carries(a, b, **fields):
    """Like assert_carries(), for a path that is still converging."""
    __tracebackhide__ = True
    for source, sink in (a, b), (b, a):
        frame = packets.frame(**fields)
        wait_for(
            lambda: frame in deliveries(source, sink, [frame]),
            f"frames from {source} to reach {sink}",
        )


def assert_blocked(source, sink, frame=None):
    """A frame does not arrive, not even with other headers."""
    __tracebackhide__ = True
    frame = frame or packets.frame()
    leaked = [f for f in deliveries(source, sink, [frame]) if frame[-16:] in f]
    assert not leaked, f"{sink} got {leaked[0].hex()} from {source}"


def assert_tcp_transfer(client, server, address, size=4 << 20):
    """Stream `size` octets to `address` of `server`, and their hash back."""
    data = packets.filler(size)

    def serve(listener):
        with listener.accept()[0] as connection:
            connection.settimeout(TIMEOUT)
            digest = hashlib.sha256()
            while chunk := connection.recv(1 << 20):
                digest.update(chunk)
            connection.sendall(digest.digest())

    family = family_of(address)
    with server.socket(family) as listener, ThreadPoolExecutor(1) as pool:
        listener.settimeout(TIMEOUT)
        listener.bind((address, 0))
        listener.listen()
        pool.submit(serve, listener)
        with client.socket(family) as connection:
            connection.settimeout(TIMEOUT)
            connection.connect(listener.getsockname())
            connection.sendall(data)
            connection.shutdown(socket.SHUT_WR)
            answer = connection.recv(32)
    assert answer == hashlib.sha256(data).digest()
