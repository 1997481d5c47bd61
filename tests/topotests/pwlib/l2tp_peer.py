# SPDX-License-Identifier: GPL-2.0-or-later
"""A scripted L2TPv3 endpoint. It expects a link that loses nothing."""

import itertools
import os
import queue
import select
import socket
import struct
import threading
import time

from . import l2tp, packets
from .l2tp import Message, Msg
from .node import family_of
from .peer import Inbox
from .wait import TIMEOUT

SEQUENCED = 0x40000000
NOBODY = b"no such forwarder"

_ids = itertools.count(0x1000)


class L2tpInbox(Inbox):
    def add(self, message):
        with self.changed:
            self.history.append(message)
            self.unread.append(message)
            self.changed.notify_all()


class L2tpPeer:
    """An LCCE on `node` that speaks to `router`.

    Make it before the router is configured, to catch the first SCCRQ.
    """

    unnumbered = Msg.ACK, Msg.ZLB

    def __init__(self, node, router, udp=False, ipv6=False, port=l2tp.PORT):
        self.node, self.router, self.udp = node, router, udp
        self.address = node.id6 if ipv6 else node.id
        self.remote_address = router.id6 if ipv6 else router.id
        self.remote_port = l2tp.PORT if udp else 0
        self.secret, self.algorithm, self.hides = None, "md5", False
        self.acknowledges = True
        self.inbox, self.data = L2tpInbox(), queue.Queue()
        self.requests = set()
        self.lock = threading.RLock()
        self.renew()

        kind = (socket.SOCK_DGRAM, 0) if udp else (socket.SOCK_RAW, l2tp.PROTOCOL)
        self.socket = node.socket(family_of(self.address), *kind)
        self.socket.bind((self.address, port if udp else 0))
        self.stopping = False
        self.thread = threading.Thread(target=self._listen, daemon=True)
        self.thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.stopping = True
        self.thread.join()
        self.socket.close()
        assert exception[0] or not self.inbox.fault, self.inbox.fault

    def renew(self):
        """Forget the control connection, as a restart would."""
        with self.lock:
            self.local_id, self.remote_id = next(_ids), 0
            self.ns = self.nr = self.acknowledged = 0
            self.nonce, self.remote_nonce = os.urandom(20), b""
            self.arrivals = []

    def _listen(self):
        while not self.stopping:
            select.select([self.socket], [], [], 0.05)
            self.pump()

    def pump(self):
        """Take in whatever the socket holds."""
        with self.lock:
            while select.select([self.socket], [], [], 0)[0]:
                data = self.socket.recv(65536)
                if not self.udp and ":" not in self.address:
                    data = data[4 * (data[0] & 15) :]
                try:
                    self._sort(data)
                except (AssertionError, KeyError, ValueError, struct.error) as error:
                    self.inbox.fault = f"{error!r} in {data.hex()}"

    def _sort(self, data):
        if self.udp and data[0] & 0x80:
            self._hear(Message(data, self.secret))
        elif self.udp:
            assert data[:4] == b"\0\3\0\0", "a bad data header"
            self.data.put(data[4:])
        elif any(data[:4]):
            self.data.put(data)
        else:
            self._hear(Message(data[4:], self.secret))

    def _hear(self, message):
        message.time = time.monotonic()
        if message.kind == Msg.SCCRQ:
            if message.assigned_id not in self.requests:
                self.requests.add(message.assigned_id)
                self.inbox.add(message)
            return
        if message.connection != self.local_id:
            return
        if not self.remote_id:
            self._learn(message)
        nonces = self.remote_nonce and self.remote_nonce + self.nonce
        assert not self.secret or message.is_signed(self.secret, nonces), "digest"
        self.arrivals.append(message)
        self.acknowledged = message.nr
        if message.kind in self.unnumbered:
            return
        fresh = message.ns == self.nr
        self.nr = (self.nr + fresh) % 0x10000
        if self.acknowledges:
            self.send(Msg.ACK)
        if fresh:
            self.inbox.add(message)

    def _learn(self, message):
        self.remote_id = message.assigned_id or 0
        self.remote_nonce = message.nonce or b""

    def send_packet(self, data):
        self.socket.sendto(data, (self.remote_address, self.remote_port))

    def send_raw(self, message):
        self.send_packet(message if self.udp else bytes(4) + message)

    def message(self, kind, *raw, ns=None, signers=None, **fields):
        """A message's octets. Without `ns` it takes the next number."""
        if signers is None:
            signers = [(self.secret, self.algorithm)] if self.secret else []
        hides = self.hides and fields
        body = l2tp.avps(fields, self.secret, os.urandom(16) if hides else None)
        with self.lock:
            if ns is None:
                ns, self.ns = self.ns, (self.ns + (kind != Msg.ACK)) % 0x10000
            nonces = self.remote_nonce and self.nonce + self.remote_nonce
            header = kind, self.remote_id, ns, self.nr
        return l2tp.message(*header, body + b"".join(raw), signers, nonces)

    def send(self, kind, *raw, **fields):
        with self.lock:
            self.send_raw(self.message(kind, *raw, **fields))

    def expect(self, kind, timeout=None, **wanted):
        """Wait for the first unread message that matches, and take it."""
        __tracebackhide__ = True
        return self.inbox.take(kind, wanted, timeout)

    def introduction(self, kind, *raw, **fields):
        """The octets of an SCCRQ or SCCRP."""
        standard = {
            "host_name": b"scripted",
            "router_id": int.from_bytes(packets.address(self.node.id), "big"),
            "assigned_id": self.local_id,
            "pw_types": struct.pack("!HH", 4, 5),
            "nonce": self.nonce if self.secret else None,
            "window": 16,
        }
        return self.message(kind, *raw, **standard | fields)

    def introduce(self, kind, *raw, **fields):
        with self.lock:
            self.send_raw(self.introduction(kind, *raw, **fields))

    def answer(self, request, *raw, **fields):
        assert not self.secret or request.is_signed(self.secret, b"")
        with self.lock:
            self._learn(request)
            self.nr = 1
            self.introduce(Msg.SCCRP, *raw, **fields)

    def accept(self, **fields):
        """Answer the router's SCCRQ, and return it."""
        request = self.expect(Msg.SCCRQ)
        self.answer(request, **fields)
        self.expect(Msg.SCCCN)
        return request

    def connect(self, **fields):
        """Open a connection and win any tie; return the router's SCCRP."""
        self.introduce(Msg.SCCRQ, tie_breaker=0, **fields)
        reply = self.expect(Msg.SCCRP)
        self.send(Msg.SCCCN)
        return reply

    def barrier(self):
        """Return once the router has acted on all that we sent before."""
        for _ in range(2):
            probe = Call(self, NOBODY)
            probe.request()
            self.expect(Msg.CDN, remote_session=probe.local_id, result=24)

    def expect_none(self, kind, **wanted):
        __tracebackhide__ = True
        self.barrier()
        found = self.inbox.take_all(kind, wanted)
        assert not found, f"{self.router} sent {found}"


class Call:
    """One session of an L2tpPeer, and an end for pwlib.traffic.

    `terms` are AVPs for our ICRQ or ICRP, in place of the usual ones.
    """

    def __init__(self, peer, end, **terms):
        self.peer, self.node = peer, peer.node
        self.end = l2tp.end_id(end) if isinstance(end, int) else end
        self.local_id, self.remote_id = next(_ids), 0
        usual = {"status": l2tp.ACTIVE, "cookie": os.urandom(8), "mtu": 1500}
        self.terms = usual | terms
        self.theirs = None
        self.sequence = itertools.count()
        self.sublayers = []

    def __repr__(self):
        return f"session {self.local_id} of {self.node}"

    def tell(self, kind, *raw, **fields):
        ids = {"local_session": self.local_id, "remote_session": self.remote_id}
        self.peer.send(kind, *raw, **ids | fields)

    def expect(self, kind, **wanted):
        __tracebackhide__ = True
        return self.peer.expect(kind, remote_session=self.local_id, **wanted)

    def hear(self, offer):
        self.theirs, self.remote_id = offer, offer.local_session
        return offer

    def request(self, *raw, **fields):
        """Send an ICRQ that wins any tie."""
        usual = {"serial": 1, "pw_type": 5, "remote_end": self.end, "tie_breaker": 0}
        self.tell(Msg.ICRQ, *raw, **usual | self.terms | fields)

    def confirm(self, **wanted):
        """Take the router's ICRP, send ICCN, and return the ICRP."""
        __tracebackhide__ = True
        self.hear(self.expect(Msg.ICRP, **wanted))
        self.tell(Msg.ICCN)
        return self.theirs

    def place(self, **wanted):
        self.request()
        return self.confirm(**wanted)

    def ring(self, **wanted):
        """Take the router's next ICRQ."""
        __tracebackhide__ = True
        return self.hear(self.peer.expect(Msg.ICRQ, remote_end=self.end, **wanted))

    def reply(self):
        self.tell(Msg.ICRP, **self.terms)

    def answer(self, **wanted):
        """Complete the session that the router requests; return its ICRQ."""
        __tracebackhide__ = True
        self.ring(**wanted)
        self.reply()
        self.expect(Msg.ICCN)
        return self.theirs

    def hang_up(self, code=3, error=0, text=b""):
        self.tell(Msg.CDN, result_code=l2tp.result(code, error, text))

    def packet(self, frame, session=None, cookie=None, sequence=None):
        """The payload of IP or UDP for a frame."""
        data = b"\0\3\0\0" if self.peer.udp else b""
        data += struct.pack("!I", session or self.remote_id)
        data += cookie or self.theirs.cookie or b""
        if self.theirs.sequencing:
            number = next(self.sequence) if sequence is None else sequence
            data += struct.pack("!I", SEQUENCED | number)
        elif self.theirs.sublayer:
            data += bytes(4)
        return data + frame

    def send(self, frame, **fields):
        self.peer.send_packet(self.packet(frame, **fields))

    def receive(self, timeout=TIMEOUT):
        """The next frame, which must be of this session, or None."""
        self.peer.pump()
        try:
            data = self.peer.data.get(timeout=max(timeout, 0))
        except queue.Empty:
            return None
        header = struct.pack("!I", self.local_id) + (self.terms["cookie"] or b"")
        assert data.startswith(header), f"{data[:16].hex()} is not for {self}"
        data = data[len(header) :]
        if not self.terms.get("sublayer"):
            return data
        self.sublayers.append(int.from_bytes(data[:4], "big"))
        return data[4:]

    def drain(self):
        return list(iter(lambda: self.receive(0), None))
