# SPDX-License-Identifier: GPL-2.0-or-later
"""LDP on the wire (RFC 5036, RFC 8077), for the scripted peer.

Builders return octets, so a test can put anything anywhere. The parser is
strict: what it cannot read is a fault of the sender.
"""

import enum
import ipaddress
import struct
from dataclasses import dataclass, field

from .packets import address

PORT = 646
U_BIT = 0x8000
F_BIT = 0x4000
FATAL = 0x80000000
ETHERNET_TAGGED = 4
ETHERNET = 5
IP_LAYER2 = 11
ANY_PW_TYPE = 0x7FFF


class Msg(enum.IntEnum):
    NOTIFICATION = 0x0001
    HELLO = 0x0100
    INIT = 0x0200
    KEEPALIVE = 0x0201
    CAPABILITY = 0x0202
    ADDRESS = 0x0300
    ADDRESS_WITHDRAW = 0x0301
    MAPPING = 0x0400
    REQUEST = 0x0401
    WITHDRAW = 0x0402
    RELEASE = 0x0403
    ABORT = 0x0404


class Tlv(enum.IntEnum):
    FEC = 0x0100
    ADDRESS_LIST = 0x0101
    HOP_COUNT = 0x0103
    PATH_VECTOR = 0x0104
    LABEL = 0x0200
    STATUS = 0x0300
    EXTENDED_STATUS = 0x0301
    RETURNED_PDU = 0x0302
    RETURNED_MESSAGE = 0x0303
    RETURNED_TLVS = 0x0304
    COMMON_HELLO = 0x0400
    TRANSPORT_IPV4 = 0x0401
    CONFIG_SEQUENCE = 0x0402
    TRANSPORT_IPV6 = 0x0403
    MAC_LIST = 0x0404
    COMMON_SESSION = 0x0500
    FT_SESSION = 0x0503
    DYNAMIC_CAPABILITY = 0x0506
    TYPED_WILDCARD_CAPABILITY = 0x050B
    REQUEST_ID = 0x0600
    UNRECOGNIZED_NOTIFICATION_CAPABILITY = 0x0603
    DUAL_STACK = 0x0701
    PW_STATUS = 0x096A
    PW_PARAMETERS = 0x096B
    PW_GROUP = 0x096C
    SP_PE = 0x096D
    TUNNEL_BINDING = 0x0973


class Status(enum.IntEnum):
    SUCCESS = 0x00
    BAD_LDP_ID = 0x01
    BAD_VERSION = 0x02
    BAD_PDU_LENGTH = 0x03
    UNKNOWN_MESSAGE = 0x04
    BAD_MESSAGE_LENGTH = 0x05
    UNKNOWN_TLV = 0x06
    BAD_TLV_LENGTH = 0x07
    MALFORMED_TLV = 0x08
    HOLD_EXPIRED = 0x09
    SHUTDOWN = 0x0A
    LOOP_DETECTED = 0x0B
    UNKNOWN_FEC = 0x0C
    NO_ROUTE = 0x0D
    NO_LABEL_RESOURCES = 0x0E
    NO_HELLO = 0x10
    BAD_ADVERTISEMENT_MODE = 0x11
    BAD_MAX_PDU = 0x12
    KEEPALIVE_EXPIRED = 0x14
    REQUEST_ABORTED = 0x15
    MISSING_PARAMETERS = 0x16
    UNSUPPORTED_FAMILY = 0x17
    BAD_KEEPALIVE_TIME = 0x18
    INTERNAL_ERROR = 0x19
    ILLEGAL_CBIT = 0x24
    WRONG_CBIT = 0x25
    INCOMPATIBLE_BIT_RATE = 0x26
    CEP_MISCONFIGURATION = 0x27
    PW_STATUS = 0x28
    UNKNOWN_TAI = 0x29
    MISCONFIGURATION = 0x2A
    WITHDRAW_METHOD_UNSUPPORTED = 0x2B
    UNSUPPORTED_CAPABILITY = 0x2E
    END_OF_LIB = 0x2F
    TRANSPORT_MISMATCH = 0x32
    DUAL_STACK_NONCOMPLIANCE = 0x33
    VCCV_TYPE_ERROR = 0x35
    RESOURCES_UNAVAILABLE = 0x38
    PW_LOOP = 0x3A
    TUNNEL_REJECTED = 0x3B
    TUNNEL_FLAGS_UNKNOWN = 0x3C


class Param(enum.IntEnum):
    """Interface parameters."""

    MTU = 0x01
    DESCRIPTION = 0x03
    PAYLOAD_SIZE = 0x04
    CEP_OPTIONS = 0x05
    REQUESTED_VLAN = 0x06
    BIT_RATE = 0x07
    FRAGMENTATION = 0x09
    VCCV = 0x0C
    FLOW_LABEL = 0x17


class PwStatus(enum.IntFlag):
    NOT_FORWARDING = 0x01
    AC_RX = 0x02
    AC_TX = 0x04
    PSN_RX = 0x08
    PSN_TX = 0x10
    STANDBY = 0x20


class SpPe(enum.IntEnum):
    """Sub-TLVs of the switching point TLV (RFC 6073 section 7.4.1)."""

    PW_ID = 1
    DESCRIPTION = 2
    LOCAL_ADDRESS = 3
    REMOTE_ADDRESS = 4
    FEC = 5
    L2_ADDRESS = 6


def u16(value):
    return struct.pack("!H", value)


def u32(value):
    return struct.pack("!I", value)


class Reader:
    def __init__(self, data):
        self.data = bytes(data)

    def __bool__(self):
        return bool(self.data)

    def take(self, size):
        if not 0 <= size <= len(self.data):
            raise ValueError(f"{size} octets wanted of {self.data.hex()!r}")
        taken, self.data = self.data[:size], self.data[size:]
        return taken

    def number(self, size):
        return int.from_bytes(self.take(size), "big")


def short_tlv(kind, value):
    """Type and length of one octet each; the length counts the value."""
    return bytes([kind, len(value)]) + value


def parse_short_tlvs(data, overhead=0):
    reader, found = Reader(data), []
    while reader:
        kind, length = reader.take(2)
        found.append((kind, reader.take(length - overhead)))
    return found


def parameter(kind, value):
    """An interface parameter. A number becomes two octets."""
    value = u16(value) if isinstance(value, int) else value
    return bytes([kind, len(value) + 2]) + value


def agi(asn, number):
    """AGI type 1, holding a route distinguisher of type 0."""
    return short_tlv(1, struct.pack("!HHI", 0, asn, number))


def aii(value):
    """AII type 1 from a number, or type 2 from "GLOBAL:A.B.C.D:AC"."""
    if isinstance(value, int):
        return short_tlv(1, u32(value))
    global_id, prefix, ac = value.split(":")
    return short_tlv(2, u32(int(global_id)) + address(prefix) + u32(int(ac)))


NO_AGI = short_tlv(1, b"")


@dataclass(frozen=True)
class Fec128:
    """Equal if type and ID are. Without an ID it is the group wildcard."""

    pw_id: int = None
    pw_type: int = ETHERNET
    cbit: bool = field(default=True, compare=False)
    group: int = field(default=0, compare=False)
    parameters: bytes = field(default=b"", compare=False)

    def __bytes__(self):
        info = b"" if self.pw_id is None else u32(self.pw_id) + self.parameters
        kind = self.cbit << 15 | self.pw_type
        return struct.pack("!BHBI", 0x80, kind, len(info), self.group) + info


@dataclass(frozen=True)
class Fec129:
    """Parts come from agi() and aii(). Without AIIs, the group wildcard."""

    saii: bytes = None
    taii: bytes = None
    agi: bytes = field(default=NO_AGI, compare=False)
    pw_type: int = ETHERNET
    cbit: bool = field(default=True, compare=False)

    def __bytes__(self):
        info = b"" if self.saii is None else self.agi + self.saii + self.taii
        kind = self.cbit << 15 | self.pw_type
        return struct.pack("!BHB", 0x81, kind, len(info)) + info

    def reversed(self):
        """The same pseudowire as the other end names it."""
        return Fec129(self.taii, self.saii, self.agi, self.pw_type, self.cbit)


@dataclass(frozen=True)
class Prefix:
    prefix: str

    def __bytes__(self):
        network = ipaddress.ip_network(self.prefix)
        family, bits = 1 if network.version == 4 else 2, network.prefixlen
        octets = network.network_address.packed[: (bits + 7) // 8]
        return struct.pack("!BHB", 2, family, bits) + octets


@dataclass(frozen=True)
class Wildcard:
    def __bytes__(self):
        return b"\x01"


@dataclass(frozen=True)
class TypedWildcard:
    """RFC 5918. `detail` is the PW type (RFC 6667) or the address family."""

    fec_type: int
    detail: int = ANY_PW_TYPE

    def __bytes__(self):
        return b"\x05" + short_tlv(self.fec_type, u16(self.detail))


def parse_pw_fec(kind, reader):
    word, length = reader.number(2), reader.number(1)
    cbit, pw_type = bool(word >> 15), word & 0x7FFF
    group = reader.number(4) if kind == 0x80 else None
    info = Reader(reader.take(length))
    if kind == 0x80:
        pw_id = info.number(4) if info else None
        return Fec128(pw_id, pw_type, cbit, group, info.data)
    if not info:
        return Fec129(pw_type=pw_type, cbit=cbit)
    group, saii, taii = (short_tlv(*t) for t in parse_short_tlvs(info.data))
    return Fec129(saii, taii, group, pw_type, cbit)


def parse_fec(reader):
    kind = reader.number(1)
    if kind == 1:
        return Wildcard()
    if kind == 2:
        size = {1: 4, 2: 16}[reader.number(2)]
        bits = reader.number(1)
        octets = reader.take((bits + 7) // 8).ljust(size, b"\0")
        return Prefix(f"{ipaddress.ip_address(octets)}/{bits}")
    if kind == 5:
        return TypedWildcard(reader.number(1), reader.number(reader.number(1)))
    if kind in (0x80, 0x81):
        return parse_pw_fec(kind, reader)
    raise ValueError(f"FEC element of unknown type {kind:#x}")


def tlv(kind, value=b"", length=None):
    """`kind` includes U_BIT and F_BIT. `length` overrides the true one."""
    return u16(kind) + u16(len(value) if length is None else length) + value


def message(kind, message_id, body=b"", length=None):
    return tlv(kind, u32(message_id) + body, length)


def pdu(lsr_id, body, version=1, label_space=0, length=None):
    return tlv(version, address(lsr_id) + u16(label_space) + body, length)


def fec(*elements):
    return tlv(Tlv.FEC, b"".join(map(bytes, elements)))


def label(value):
    return tlv(Tlv.LABEL, u32(value))


def status(code, message_id=0, message_type=0, bits=0):
    """`code` includes FATAL; `bits` are the TLV's U and F."""
    value = struct.pack("!IIH", code, message_id, message_type)
    return tlv(bits | Tlv.STATUS, value)


def pw_status(bits):
    return tlv(U_BIT | Tlv.PW_STATUS, u32(bits))


def pw_group(group):
    return tlv(Tlv.PW_GROUP, u32(group))


def request_id(message_id):
    return tlv(Tlv.REQUEST_ID, u32(message_id))


def capability(kind, announce=True):
    return tlv(U_BIT | kind, bytes([announce << 7]))


def address_list(*addresses):
    family = 2 if addresses and ":" in addresses[0] else 1
    packed = b"".join(map(address, addresses))
    return tlv(Tlv.ADDRESS_LIST, u16(family) + packed)


def common_hello(hold, targeted=True, request=True):
    return tlv(Tlv.COMMON_HELLO, u16(hold) + u16(targeted << 15 | request << 14))


def transport_address(text):
    kind = Tlv.TRANSPORT_IPV6 if ":" in text else Tlv.TRANSPORT_IPV4
    return tlv(kind, address(text))


def dual_stack(version):
    return tlv(U_BIT | Tlv.DUAL_STACK, u32(version << 28))


def common_session(receiver, keepalive=180, max_pdu=0, flags=0, version=1):
    value = struct.pack("!HHBxH", version, keepalive, flags, max_pdu)
    return tlv(Tlv.COMMON_SESSION, value + address(receiver) + u16(0))


def ft_session(reconnect, recovery, flags=1):
    """RFC 3478; the times are in seconds."""
    value = u16(flags) + u16(0) + u32(reconnect * 1000) + u32(recovery * 1000)
    return tlv(U_BIT | Tlv.FT_SESSION, value)


def sp_pe(*parts):
    """A switching point TLV from (SpPe type, octets) pairs."""
    return tlv(U_BIT | Tlv.SP_PE, b"".join(short_tlv(*p) for p in parts))


@dataclass(frozen=True)
class TunnelEnd:
    node: str
    tunnel: int
    global_id: int = 0
    lsp: int = 0

    def __bytes__(self):
        numbers = u16(self.tunnel) + u16(self.lsp)
        return u32(self.global_id) + address(self.node) + numbers

    @classmethod
    def parse(cls, reader, size):
        global_id = reader.number(4)
        node = str(ipaddress.ip_address(reader.take(size)))
        return cls(node, reader.number(2), global_id, reader.number(2))


@dataclass(frozen=True)
class Binding:
    """The PSN Tunnel Binding TLV (RFC 7965 section 3.1)."""

    CO_ROUTED = 0x8000
    STRICT = 0x4000
    TUNNEL = 0x2000

    flags: int
    source: TunnelEnd
    destination: TunnelEnd

    def __bytes__(self):
        kind = 2 if ":" in self.source.node else 1
        ends = u16(0) + bytes(self.source) + bytes(self.destination)
        value = u16(self.flags) + u16(0) + short_tlv(kind, ends)
        return tlv(U_BIT | Tlv.TUNNEL_BINDING, value)

    @classmethod
    def parse(cls, value):
        reader = Reader(value)
        flags = reader.number(4) >> 16
        size = {1: 4, 2: 16}[reader.number(4) >> 24]
        source = TunnelEnd.parse(reader, size)
        return cls(flags, source, TunnelEnd.parse(reader, size))


class Message:
    """A received message. An attribute is None if its TLV is absent.

    `tlvs` lists (type with U and F bits, value) in the order received.
    """

    def __init__(self, kind, body):
        reader = Reader(body)
        self.type = kind & ~U_BIT
        self.id = reader.number(4)
        self.tlvs = []
        while reader:
            self.tlvs.append((reader.number(2), reader.take(reader.number(2))))
        self.label = self._number(Tlv.LABEL)
        self.pw_status = self._number(Tlv.PW_STATUS)
        self.request_id = self._number(Tlv.REQUEST_ID)
        self.hold_time = self._number(Tlv.COMMON_HELLO, 0, 2)
        self.keepalive = self._number(Tlv.COMMON_SESSION, 2, 2)
        self.max_pdu = self._number(Tlv.COMMON_SESSION, 6, 2)
        self._read_status()
        self._read_fec()
        self.sp_pe = [dict(parse_short_tlvs(v)) for v in self.all(Tlv.SP_PE)]

    def _read_status(self):
        code = self._number(Tlv.STATUS)
        self.status = None if code is None else code & 0x3FFFFFFF
        self.fatal = None if code is None else bool(code & FATAL)
        self.status_message_id = self._number(Tlv.STATUS, 4)
        self.status_message_type = self._number(Tlv.STATUS, 8, 2)

    def _read_fec(self):
        reader, self.fecs = Reader(self.value(Tlv.FEC) or b""), []
        while reader:
            self.fecs.append(parse_fec(reader))
        self.fec = self.fecs[0] if self.fecs else None
        self.pw_id = getattr(self.fec, "pw_id", None)
        self.pw_type = getattr(self.fec, "pw_type", None)
        self.cbit = getattr(self.fec, "cbit", None)
        self.group = getattr(self.fec, "group", self._number(Tlv.PW_GROUP))
        octets = getattr(self.fec, "parameters", self.value(Tlv.PW_PARAMETERS))
        self.parameters = dict(parse_short_tlvs(octets or b"", overhead=2))
        mtu = self.parameters.get(Param.MTU)
        self.mtu = mtu and Reader(mtu).number(2)

    @property
    def binding(self):
        value = self.value(Tlv.TUNNEL_BINDING)
        return value and Binding.parse(value)

    @property
    def addresses(self):
        reader, found = Reader(self.value(Tlv.ADDRESS_LIST)), []
        size = {1: 4, 2: 16}[reader.number(2)]
        while reader:
            found.append(str(ipaddress.ip_address(reader.take(size))))
        return found

    def all(self, kind):
        return [value for sent, value in self.tlvs if sent & 0x3FFF == kind]

    def value(self, kind):
        return next(iter(self.all(kind)), None)

    def _number(self, kind, offset=0, size=4):
        value = self.value(kind)
        return None if value is None else Reader(value[offset:]).number(size)

    def matches(self, kind, **wanted):
        """Compare attributes with values, or try them with predicates."""
        return kind in (None, self.type) and all(
            want(getattr(self, name))
            if callable(want)
            else getattr(self, name) == want
            for name, want in wanted.items()
        )

    def __repr__(self):
        known = {member.value: member.name for member in Msg}
        parts = [known.get(self.type, hex(self.type)), f"#{self.id}"]
        parts += map(str, self.fecs)
        parts += [f"{t:04x}={v.hex()}" for t, v in self.tlvs if t != Tlv.FEC]
        return f"<{' '.join(parts)}>"


def parse_pdu(data):
    """(LSR ID, messages) of one whole PDU."""
    reader = Reader(data)
    if (reader.number(2), reader.number(2)) != (1, len(data) - 4):
        raise ValueError(f"bad version or length in {data.hex()}")
    lsr_id = str(ipaddress.ip_address(reader.take(4)))
    reader.take(2)
    messages = []
    while reader:
        messages.append(Message(reader.number(2), reader.take(reader.number(2))))
    return lsr_id, messages
