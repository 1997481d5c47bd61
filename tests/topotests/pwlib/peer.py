# SPDX-License-Identifier: GPL-2.0-or-later
"""A scripted LDP peer. It keeps a session alive and does nothing unasked."""

import contextlib
import dataclasses
import itertools
import select
import socket
import struct
import threading
import time

from . import ldp
from .ldp import Msg, Param, Status, Tlv
from .node import family_of
from .packets import address as packed
from .traffic import Wire
from .wait import TIMEOUT, wait_for

TCP_MD5SIG = 14
CAPABILITIES = (
    Tlv.DYNAMIC_CAPABILITY,
    Tlv.TYPED_WILDCARD_CAPABILITY,
    Tlv.UNRECOGNIZED_NOTIFICATION_CAPABILITY,
)


def set_md5_key(sock, remote, password):
    """RFC 2385, through Linux's struct tcp_md5sig."""
    gap = bytes(6 if ":" in remote else 2)
    name = struct.pack("H", family_of(remote)) + gap + packed(remote)
    key = password.encode()
    option = struct.pack("128s2xH4x80s", name, len(key), key)
    sock.setsockopt(socket.IPPROTO_TCP, TCP_MD5SIG, option)


class Inbox:
    """What a peer has received, and ways to wait for it."""

    def __init__(self):
        self.changed = threading.Condition()
        self.history = []
        self.unread = []
        self.pdu_lengths = []
        self.closed = False
        self.fault = None

    def add(self, data):
        with self.changed:
            try:
                messages = ldp.parse_pdu(data)[1]
            except (ValueError, KeyError) as error:
                self.fault, messages = f"{error!r} in PDU {data.hex()}", []
            for message in messages:
                message.time = time.monotonic()
            self.pdu_lengths.append(len(data) - 4)
            self.history += messages
            self.unread += messages
            self.changed.notify_all()

    def close(self):
        with self.changed:
            self.closed = True
            self.changed.notify_all()

    def take(self, kind, wanted, timeout=None):
        __tracebackhide__ = True
        deadline = time.monotonic() + (timeout or TIMEOUT)
        with self.changed:
            while True:
                assert not self.fault, self.fault
                for index, message in enumerate(self.unread):
                    if message.matches(kind, **wanted):
                        return self.unread.pop(index)
                left = deadline - time.monotonic()
                if self.closed or left <= 0:
                    break
                self.changed.wait(left)
            ending = "the connection closed" if self.closed else "time ran out"
            unread = "".join(f"\n  {m}" for m in self.unread[-20:])
        raise AssertionError(f"{ending} before {kind!r} {wanted}:{unread}")

    def take_all(self, kind, wanted):
        with self.changed:
            assert not self.fault, self.fault
            taken, rest = [], []
            for m in self.unread:
                (taken if m.matches(kind, **wanted) else rest).append(m)
            self.unread = rest
        return taken


class LdpPeer:
    """An LSR on `node` that speaks to `router`.

    The higher transport address opens the connection, so the nodes' numbers
    or `address` choose the role. Attributes may change between sessions.
    """

    def __init__(
        self,
        node,
        router,
        ipv6=False,
        lsr_id=None,
        address=None,
        remote_id=None,
        remote_address=None,
        password=None,
        hold_time=45,
        keepalive=180,
        max_pdu=0,
        capabilities=CAPABILITIES,
        hello_tlvs=b"",
    ):
        self.node, self.router = node, router
        self.id, self.remote_id = lsr_id or node.id, remote_id or router.id
        self.address = address or (node.id6 if ipv6 else self.id)
        self.remote_address = remote_address or (
            router.id6 if ipv6 else self.remote_id
        )
        self.password, self.capabilities = password, capabilities
        self.hold_time, self.hello_tlvs = hold_time, hello_tlvs
        self.keepalive, self.max_pdu = keepalive, max_pdu
        self.sends_hellos = self.sends_keepalives = False
        self.ids = itertools.count(1)
        self.hellos, self.inbox = Inbox(), Inbox()
        self.connection = self.listener = self.reader = self.init = None
        self.send_lock = threading.Lock()
        self.udp = self._socket(socket.SOCK_DGRAM, ldp.PORT)
        self.stopping = threading.Event()
        self.threads = [self._spawn(self._tick), self._spawn(self._hear)]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    @property
    def active(self):
        return packed(self.address) > packed(self.remote_address)

    def _spawn(self, function, *args):
        thread = threading.Thread(target=function, args=args, daemon=True)
        thread.start()
        return thread

    def _socket(self, kind, port):
        sock = self.node.socket(family_of(self.address), kind)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if ":" in self.address:
            # RFC 7552 section 9 lets the other side insist on this.
            sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, 255)
        if kind == socket.SOCK_STREAM and self.password:
            set_md5_key(sock, self.remote_address, self.password)
        sock.bind((self.address, port))
        return sock

    def _tick(self):
        # Three a second are enough for the shortest times that LDP allows.
        while not self.stopping.wait(1 / 3):
            with contextlib.suppress(OSError):
                if self.sends_hellos:
                    self.send_hello()
            with contextlib.suppress(OSError):
                if self.sends_keepalives:
                    self.send(Msg.KEEPALIVE)

    def _hear(self):
        while (data := self.udp.recv(65536)) or not self.stopping.is_set():
            self.hellos.add(data)

    def _read(self, connection, inbox):
        data = b""
        with contextlib.suppress(OSError):
            while chunk := connection.recv(65536):
                data += chunk
                while len(data) >= (size := 4 + int.from_bytes(data[2:4], "big")):
                    inbox.add(data[:size])
                    data = data[size:]
        inbox.close()

    # Discovery and session

    def send_datagram(self, data):
        self.udp.sendto(data, (self.remote_address, ldp.PORT))

    def send_hello(self):
        tlvs = ldp.common_hello(self.hold_time)
        tlvs += ldp.transport_address(self.address) + self.hello_tlvs
        self.send_datagram(ldp.pdu(self.id, self.message(Msg.HELLO, tlvs)))

    def expect_hello(self, **wanted):
        __tracebackhide__ = True
        return self.hellos.take(Msg.HELLO, wanted)

    def listen(self):
        if not self.listener:
            self.listener = self._socket(socket.SOCK_STREAM, ldp.PORT)
            self.listener.listen()

    def connect(self, hello=True, timeout=None):
        """Start Hellos and make the TCP connection; send nothing on it."""
        self.disconnect()
        if not self.active:
            self.listen()
        if hello:
            self.sends_hellos = True
            self.send_hello()
        if self.active:
            connection = wait_for(self._dial, "a TCP connection", timeout)
        else:
            ready = select.select([self.listener], [], [], timeout or TIMEOUT)
            assert ready[0], f"{self.router} did not connect"
            connection = self.listener.accept()[0]
        connection.settimeout(None)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.connection, self.inbox = connection, Inbox()
        self.reader = self._spawn(self._read, connection, self.inbox)

    def _dial(self):
        sock = self._socket(socket.SOCK_STREAM, 0)
        sock.settimeout(0.5)
        try:
            sock.connect((self.remote_address, ldp.PORT))
        except OSError as error:
            sock.close()
            raise AssertionError(str(error)) from None
        return sock

    def send_init(self, *tlvs):
        common = ldp.common_session(self.remote_id, self.keepalive, self.max_pdu)
        announced = map(ldp.capability, self.capabilities)
        return self.send(Msg.INIT, common, *announced, *tlvs)

    def initialize(self, *tlvs):
        """RFC 5036 section 2.5.3. The router's Init is kept in `init`."""
        if self.active:
            self.send_init(*tlvs)
        self.init = self.expect(Msg.INIT)
        if not self.active:
            self.send_init(*tlvs)
        self.send(Msg.KEEPALIVE)
        self.expect(Msg.KEEPALIVE)
        self.sends_keepalives = True
        return True

    def establish(self, *init_tlvs, addresses=None):
        """Bring a session up and announce `addresses` (default: the node's).

        A router may refuse a connection that overtakes the Hello, or the end
        of the previous session, so that is tried again.
        """

        def attempt():
            self.connect()
            try:
                return self.initialize(*init_tlvs)
            except ConnectionError as error:
                raise AssertionError(str(error)) from None

        wait_for(attempt, f"a session with {self.router}")
        if addresses is None:
            version = 6 if ":" in self.address else 4
            own = self.node.addresses.items()
            addresses = [text for (_, v), text in own if v == version]
        if addresses:
            self.send(Msg.ADDRESS, ldp.address_list(*addresses))
        return self

    def disconnect(self, reset=False):
        """Close the connection, with a TCP reset if asked."""
        self.sends_keepalives = False
        if not self.connection:
            return
        if reset:
            linger = struct.pack("ii", 1, 0)
            self.connection.setsockopt(
                socket.SOL_SOCKET, socket.SO_LINGER, linger
            )
        with contextlib.suppress(OSError):
            how = socket.SHUT_RD if reset else socket.SHUT_RDWR
            self.connection.shutdown(how)
        self.reader.join()
        with self.send_lock:
            self.connection.close()
            self.connection = None

    def close(self):
        self.stopping.set()
        if self.listener:
            self.listener.close()
        self.disconnect()
        # This wakes the reader, though it fails on an unconnected socket.
        with contextlib.suppress(OSError):
            self.udp.shutdown(socket.SHUT_RD)
        for thread in self.threads:
            thread.join()
        self.udp.close()

    # Sending. Each returns the message ID; `tlvs` are appended.

    def message(self, kind, *tlvs):
        return ldp.message(kind, next(self.ids), b"".join(map(bytes, tlvs)))

    def send_raw(self, data):
        with self.send_lock:
            if not self.connection:
                raise ConnectionError("the peer is not connected")
            self.connection.sendall(data)

    def send_pdu(self, *messages, **header):
        self.send_raw(ldp.pdu(self.id, b"".join(messages), **header))

    def send(self, kind, *tlvs):
        message = self.message(kind, *tlvs)
        self.send_pdu(message)
        return int.from_bytes(message[4:8], "big")

    def mapping(self, fec, label, *tlvs, mtu=1500, parameters=b"", status=0):
        """A Label Mapping's octets. None leaves out the MTU or the status."""
        if mtu is not None:
            parameters = ldp.parameter(Param.MTU, mtu) + parameters
        optional = []
        if isinstance(fec, ldp.Fec128):
            parameters += fec.parameters
            fec = dataclasses.replace(fec, parameters=parameters)
        elif parameters and isinstance(fec, ldp.Fec129):
            optional.append(ldp.tlv(Tlv.PW_PARAMETERS, parameters))
        if status is not None and not isinstance(fec, ldp.Prefix):
            optional.append(ldp.pw_status(status))
        required = ldp.fec(fec), ldp.label(label)
        return self.message(Msg.MAPPING, *required, *optional, *tlvs)

    def send_mapping(self, *args, **kwargs):
        message = self.mapping(*args, **kwargs)
        self.send_pdu(message)
        return int.from_bytes(message[4:8], "big")

    def _send_label(self, kind, fec, label, status, tlvs):
        parts = [ldp.fec(fec)]
        if label is not None:
            parts.append(ldp.label(label))
        if status is not None:
            parts.append(ldp.status(status, bits=ldp.U_BIT))
        return self.send(kind, *parts, *tlvs)

    def send_withdraw(self, fec, label=None, *tlvs, status=None):
        return self._send_label(Msg.WITHDRAW, fec, label, status, tlvs)

    def send_release(self, fec, label=None, *tlvs, status=None):
        return self._send_label(Msg.RELEASE, fec, label, status, tlvs)

    def send_request(self, fec, *tlvs):
        return self.send(Msg.REQUEST, ldp.fec(fec), *tlvs)

    def send_notification(self, code, *tlvs):
        return self.send(Msg.NOTIFICATION, ldp.status(code), *tlvs)

    def send_pw_status(self, fec, bits, *tlvs):
        return self.send_notification(
            Status.PW_STATUS, ldp.pw_status(bits), ldp.fec(fec), *tlvs
        )

    # Receiving. Keywords name attributes of ldp.Message.

    def expect(self, kind, timeout=None, **wanted):
        """Wait for the first unread message that matches, and take it."""
        __tracebackhide__ = True
        return self.inbox.take(kind, wanted, timeout)

    def barrier(self):
        """Return once the router has acted on all that we sent before.

        Every Withdraw gets a Release. The second round trip lets work that
        the router deferred behind the first one come out.
        """
        ipv6 = ":" in self.address
        for _ in range(2):
            prefix = "2001:db8:ff::{}/128" if ipv6 else "198.18.0.{}/32"
            fec = ldp.Prefix(prefix.format(next(self.ids) % 255 + 1))
            self.send_withdraw(fec)
            self.expect(Msg.RELEASE, fec=fec)

    def collect(self, kind=None, **wanted):
        """After a barrier, take every unread message that matches."""
        self.barrier()
        return self.inbox.take_all(kind, wanted)

    def expect_none(self, kind, **wanted):
        __tracebackhide__ = True
        found = self.collect(kind, **wanted)
        assert not found, f"{self.router} sent {found}"

    def expect_close(self):
        __tracebackhide__ = True
        wait_for(lambda: self.inbox.closed, f"{self.router} to disconnect")

    def expect_fatal(self, status):
        """Expect a fatal Notification and the end of the connection."""
        __tracebackhide__ = True
        message = self.expect(Msg.NOTIFICATION, status=status, fatal=True)
        self.expect_close()
        return message

    def wire(self, own_label, router_label, cw=True):
        """The data plane of a pseudowire to an adjacent router."""
        return Wire(self.node, self.router, [router_label], [own_label], cw)
