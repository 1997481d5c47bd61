# SPDX-License-Identifier: GPL-2.0-or-later
"""LSP ping (RFC 8029) and static status (RFC 6478), written from the RFCs."""

import struct
from dataclasses import dataclass

from . import packets
from .ldp import Reader, u16, u32

PORT = 3503
REQUEST, REPLY = 1, 2
NO_REPLY, BY_UDP, BY_UDP_WITH_ALERT, IN_BAND = 1, 2, 3, 4
FEC_STACK, PAD, ERRORED, REPLY_TOS = 1, 3, 9, 10
ACH_IPV4, ACH_STATUS, ACH_IPV6 = 0x21, 0x27, 0x57
ROUTER_ALERT, GAL = 1, 13
TIME_SENT = 0xE30E8ABB53893FAF
HEADER = struct.Struct("!HHBBBBIIQQ")


def tlv(kind, value):
    return u16(kind) + u16(len(value)) + value + bytes(-len(value) % 4)


def fec128(sender, receiver, pw_id, pw_type=5):
    """Without a sender, the old form."""
    ends = b"".join(map(packets.address, filter(None, (sender, receiver))))
    kind = {4: 9, 8: 10, 32: 24}[len(ends)]
    return tlv(kind, ends + u32(pw_id) + u16(pw_type))


def fec129(sender, receiver, fec):
    ends = packets.address(sender) + packets.address(receiver)
    value = ends + u16(fec.pw_type) + fec.agi + fec.saii + fec.taii
    return tlv(25 if ":" in sender else 11, value)


NIL_FEC = tlv(16, bytes(4))


def stack(*fecs):
    return tlv(FEC_STACK, b"".join(fecs))


def request(*tlvs, mode=IN_BAND, sequence=1, flags=1):
    header = 1, flags, REQUEST, mode, 0, 0, 77, sequence, TIME_SENT, 0
    return HEADER.pack(*header) + b"".join(tlvs)


def request_packet(source, message, port=40000):
    loopback = "::ffff:127.0.0.1" if ":" in source else "127.0.0.1"
    alert = b"\x94\x04\0\0"
    return packets.udp(
        source, loopback, port, PORT, message, ttl=1, options=alert
    )


def with_ach(packet):
    channel = ACH_IPV6 if packet[0] >> 4 == 6 else ACH_IPV4
    return packets.channel_header(channel) + packet


class Echo:
    def __init__(self, data):
        self.data = data
        (
            self.version,
            self.flags,
            self.type,
            self.mode,
            self.code,
            self.subcode,
            self.handle,
            self.sequence,
            self.sent,
            self.received,
        ) = HEADER.unpack_from(data)
        reader, self.tlvs = Reader(data[HEADER.size:]), {}
        while reader:
            kind, length = reader.number(2), reader.number(2)
            self.tlvs[kind] = reader.take(length)
            reader.take(-length % 4)

    @classmethod
    def below_labels(cls, payload):
        """The message in an optional ACH, IP and UDP; None if none is."""
        ach = payload[0] == 0x10
        if ach and payload[3] not in (ACH_IPV4, ACH_IPV6):
            return None
        packet = payload[4 * ach:]
        if packet[0] >> 4 == 4:
            start = 4 * (packet[0] & 15)
        elif packet[0] >> 4 == 6:
            start = 48 if packet[6] == 0 else 40
        else:
            return None
        ports = struct.unpack_from("!HHH", packet, start)
        echo = cls(packet[start + 8:start + ports[2]])
        echo.ach, echo.packet, echo.ports = ach, packet, ports[:2]
        return echo

    def reply(self, code, *tlvs):
        header = 1, 0, REPLY, self.mode, code, 1, self.handle, self.sequence
        return HEADER.pack(*header, self.sent, TIME_SENT) + b"".join(tlvs)


def receive_echo(wire):
    """The next echo message on a Wire, with its label `stack`."""
    while packet := wire.receive_packet():
        if echo := Echo.below_labels(packet.payload):
            echo.stack = packet.stack
            return echo
    raise AssertionError(f"no echo message came on {wire}")


@dataclass(frozen=True)
class StatusMessage:
    status: int
    refresh: int = 600
    ack: bool = False
    more_tlvs: bytes = b""

    def __bytes__(self):
        tlvs = u16(0x096A) + u16(4) + u32(self.status) + self.more_tlvs
        header = struct.pack("!HBB", self.refresh, len(tlvs), self.ack << 7)
        return packets.channel_header(ACH_STATUS) + header + tlvs

    @classmethod
    def parse(cls, payload):
        if not payload.startswith(packets.channel_header(ACH_STATUS)):
            return None
        refresh, length, flags = struct.unpack_from("!HBB", payload, 4)
        tlvs = Reader(payload[8:8 + length])
        assert tlvs.take(4) == u16(0x096A) + u16(4) and not flags & 0x7F
        return cls(tlvs.number(4), refresh, bool(flags), tlvs.data)
