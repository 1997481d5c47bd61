# SPDX-License-Identifier: GPL-2.0-or-later
"""Private Line Emulation: its parameters, its packets and its sockets."""

import socket
import struct
from typing import NamedTuple

from .ldp import Param, parameter, u32
from .wait import TIMEOUT, wait_for

PW_TYPE = 0x7FE0
ENDPOINT_ID = 0xE0
BASIC, BYTE_ALIGNED = 0x000C, 0x0010
L_BIT, R_BIT = 0x08, 0x04
REPLACEMENT = b"\xaa"
PATH = "/run/frr/line.sock"


def parameters(rate, options=BASIC, size=None, endpoint_id=None):
    """Interface parameters. None leaves one out."""
    values = {
        Param.BIT_RATE: rate and u32(rate),
        Param.CEP_OPTIONS: options,
        Param.PAYLOAD_SIZE: size,
        ENDPOINT_ID: endpoint_id,
    }
    return b"".join(parameter(*p) for p in values.items() if p[1] is not None)


class Packet(NamedTuple):
    """The control word, the RTP header and the payload (RFC 9801)."""

    flags: int
    length: int
    sequence: int
    rtp_flags: int
    rtp_type: int
    rtp_sequence: int
    timestamp: int
    ssrc: int
    payload: bytes

    def __bytes__(self):
        return struct.pack("!BBHBBHII", *self[:-1]) + self.payload

    @classmethod
    def parse(cls, data):
        return cls(*struct.unpack_from("!BBHBBHII", data), data[16:])


def connect(router, path=PATH):
    """A program's end of a stream attachment."""
    program = router.socket(socket.AF_UNIX)
    wait_for(
        lambda: router.net.call(program.connect_ex, path) == 0,
        f"{router} to listen on {path}",
    )
    program.settimeout(TIMEOUT)
    return program


def read_exactly(program, size):
    data = bytearray()
    while len(data) < size:
        chunk = program.recv(min(size - len(data), 1 << 20))
        assert chunk, f"the stream ended after {len(data)} of {size} octets"
        data += chunk
    return bytes(data)


def line_state(router, name, path=PATH):
    """What the interworking function shows."""
    return router.xconnect(name)["attachments"][path]


def expect_line(router, name, path=PATH, **expected):
    __tracebackhide__ = True
    state = router.expect_xconnect(name, attachments={path: expected})
    return state["attachments"][path]
