# SPDX-License-Identifier: GPL-2.0-or-later
"""Builders and parsers for Ethernet, IP and MPLS pseudowire packets."""

import ipaddress
import itertools
import random
import struct
from dataclasses import dataclass
from typing import NamedTuple

ETH_IPV4 = 0x0800
ETH_ARP = 0x0806
ETH_CTAG = 0x8100
ETH_IPV6 = 0x86DD
ETH_MPLS = 0x8847
ETH_STAG = 0x88A8
ETH_EXPERIMENT = 0x88B5
BROADCAST = "ff:ff:ff:ff:ff:ff"

_serial = itertools.count()


def mac(text):
    return bytes.fromhex(text.replace(":", ""))


def address(text):
    return ipaddress.ip_address(text).packed


def filler(size):
    """Octets that differ from call to call and repeat from run to run."""
    return random.Random(next(_serial)).randbytes(size)


def tag(vlan, tpid=ETH_CTAG, priority=0):
    return struct.pack("!HH", tpid, priority << 13 | vlan)


def frame(
    payload=None,
    size=100,
    dst="02:cc:00:00:00:02",
    src="02:cc:00:00:00:01",
    ethertype=ETH_EXPERIMENT,
    tags=(),
):
    """An Ethernet frame; without a payload, a unique one of `size` octets.

    `tags` holds VLAN IDs or results of tag(), outermost first.
    """
    header = mac(dst) + mac(src)
    header += b"".join(tag(t) if isinstance(t, int) else t for t in tags)
    header += struct.pack("!H", ethertype)
    if payload is None:
        payload = filler(size - len(header))
    return header + payload


def tagged(data, *args, **kwargs):
    """A frame with one more outer tag; the arguments are those of tag()."""
    return data[:12] + tag(*args, **kwargs) + data[12:]


def untagged(data):
    return data[:12] + data[16:]


def ethertype_of(data):
    return int.from_bytes(data[12:14], "big")


def checksum(data):
    data += bytes(len(data) % 2)
    total = sum(struct.unpack(f"!{len(data) // 2}H", data))
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return struct.pack("!H", total ^ 0xFFFF)


def ip(src, dst, protocol, payload, ttl=64, options=b"", fragment=0):
    """An IPv4 or IPv6 packet. `options` and `fragment` are for IPv4."""
    ends = address(src) + address(dst)
    if ":" in src:
        header = struct.pack("!IHBB", 6 << 28, len(payload), protocol, ttl)
        return header + ends + payload
    size = 20 + len(options)
    start = struct.pack("!BxH", 0x40 | size // 4, size + len(payload))
    start += struct.pack("!HHBB", 0, fragment, ttl, protocol)
    rest = ends + options
    return start + checksum(start + rest) + rest + payload


def udp(src, dst, sport, dport, payload, **ip_fields):
    """An IP packet that holds a UDP datagram."""
    size = 8 + len(payload)
    header = struct.pack("!HHH", sport, dport, size)
    pseudo = address(src) + address(dst) + struct.pack("!HH", 17, size)
    check = checksum(pseudo + header + payload)
    check = check if any(check) else b"\xff\xff"
    return ip(src, dst, 17, header + check + payload, **ip_fields)


def ip_frame(packet, **fields):
    ethertype = ETH_IPV6 if packet[0] >> 4 == 6 else ETH_IPV4
    return frame(packet, ethertype=ethertype, **fields)


class Label(NamedTuple):
    value: int
    ttl: int = 255
    tc: int = 0


def label_stack(labels):
    """Encode numbers or Labels, outermost first (RFC 3032 section 2.1)."""
    stack = b""
    for depth, entry in enumerate(labels, 1):
        value, ttl, tc = Label(entry) if isinstance(entry, int) else entry
        bottom = depth == len(labels)
        stack += struct.pack("!I", value << 12 | tc << 9 | bottom << 8 | ttl)
    return stack


def control_word(sequence=0, flags=0, fragment=0, length=0):
    """RFC 4385 section 3."""
    return struct.pack("!BBH", flags, fragment << 6 | length, sequence)


def channel_header(channel):
    """The associated channel header, RFC 4385 section 5."""
    return struct.pack("!HH", 0x1000, channel)


def mpls_frame(dst, src, labels, payload):
    payload = label_stack(labels) + payload
    return frame(payload, dst=dst, src=src, ethertype=ETH_MPLS)


@dataclass
class MplsPacket:
    dst: str
    src: str
    stack: list
    payload: bytes
    vlan: int = None

    @property
    def labels(self):
        return [entry.value for entry in self.stack]

    @property
    def sequence(self):
        """The sequence number, if the payload starts with a control word."""
        return int.from_bytes(self.payload[2:4], "big")


def parse_mpls(data):
    """An MplsPacket, or None if the frame is something else."""
    vlan = None
    if ethertype_of(data) == ETH_CTAG:
        vlan, data = int.from_bytes(data[14:16], "big") & 0xFFF, untagged(data)
    if ethertype_of(data) != ETH_MPLS:
        return None
    stack = []
    for offset in range(14, len(data) - 3, 4):
        (word,) = struct.unpack_from("!I", data, offset)
        stack.append(Label(word >> 12, word & 255, word >> 9 & 7))
        if word & 0x100:
            dst, src = data[:6].hex(":"), data[6:12].hex(":")
            return MplsPacket(dst, src, stack, data[offset + 4:], vlan)
    return None
