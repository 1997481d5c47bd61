# SPDX-License-Identifier: GPL-2.0-or-later
"""The scripted LDP peer, made quick enough to stay out of a measurement."""

import contextlib
import struct
import time

from measured import poll
from pwlib import LdpPeer, ldp
from pwlib.ldp import Fec128, Msg

PDU_HEADER = 10
MAPPINGS_PER_PDU = 64
FIRST_LABEL = 1000
PW_ID_FEC = 0x80


class BulkPeer(LdpPeer):
    """Offers the PW IDs 1 to `count`, and only counts what it is offered."""

    def __init__(self, node, router, count, **options):
        super().__init__(node, router, **options)
        self.count, self.offered = count, set()
        self.heard_at, self.longest_silence = None, 0
        self.offers = self.encode(range(1, count + 1))

    def encode(self, pw_ids):
        messages = [self.mapping(Fec128(n), FIRST_LABEL + n) for n in pw_ids]
        return b"".join(
            ldp.pdu(self.id, b"".join(messages[at : at + MAPPINGS_PER_PDU]))
            for at in range(0, len(messages), MAPPINGS_PER_PDU)
        )

    def _sift(self, pdu, inbox):
        at = PDU_HEADER
        while at < len(pdu):
            kind, length = struct.unpack_from("!HH", pdu, at)
            if kind == Msg.MAPPING and pdu[at + 12] == PW_ID_FEC:
                self.offered.add(pdu[at + 20 : at + 24])
            # Status changes come by the thousand; other Notifications are short.
            elif kind != Msg.NOTIFICATION or length <= 18:
                inbox.add(ldp.pdu(self.remote_id, pdu[at : at + 4 + length]))
            at += 4 + length

    def _read(self, connection, inbox):
        data = b""
        with contextlib.suppress(OSError):
            while chunk := connection.recv(1 << 20):
                now = time.monotonic()
                silence = now - (self.heard_at or now)
                self.longest_silence = max(self.longest_silence, silence)
                self.heard_at = now
                data, at = data + chunk, 0
                while len(data) - at >= 4:
                    end = at + 4 + struct.unpack_from("!H", data, at + 2)[0]
                    if end > len(data):
                        break
                    self._sift(data[at:end], inbox)
                    at = end
                data = data[at:]
        inbox.close()

    def open(self):
        """Answer the router's first Hello with a session and all offers."""
        self.expect_hello(timeout=300)
        self.establish()
        self.send_raw(self.offers)

    def await_offers(self, count=None):
        """Return once the router has offered all, and has read ours."""

        def complete():
            assert not self.inbox.closed, f"the session ended: {self.inbox.unread}"
            return len(self.offered) >= (count or self.count)

        poll(complete, "the router's Label Mappings")
        self.barrier()

    def expect_hello(self, timeout):
        return self.hellos.take(Msg.HELLO, {}, timeout)
