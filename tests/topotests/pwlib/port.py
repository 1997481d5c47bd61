# SPDX-License-Identifier: GPL-2.0-or-later
"""Raw frames on an interface of a node."""

import errno
import select
import socket
import struct
import time

ETH_P_ALL = 3
SOL_PACKET = 263
PACKET_AUXDATA = 8
SO_RCVBUFFORCE = 33
SO_TIMESTAMP = 29
TP_STATUS_VLAN_VALID = 0x10
TP_STATUS_VLAN_TPID_VALID = 0x40


def restore_tag(frame, auxdata):
    """Put back the outer VLAN tag, which the kernel moves into metadata."""
    status, tci, tpid = struct.unpack("I12xHH", auxdata)
    if not status & TP_STATUS_VLAN_VALID:
        return frame
    if not status & TP_STATUS_VLAN_TPID_VALID:
        tpid = 0x8100
    return frame[:12] + struct.pack("!HH", tpid, tci) + frame[12:]


class Port:
    """Sends frames, and receives those going "in", "out" or "both" ways."""

    def __init__(self, node, ifname, direction="in"):
        self.node, self.name = node, f"{node}:{ifname}"
        self.direction = direction
        self.timestamp = None
        self.buffer = bytearray(1 << 17)
        self.socket = node.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.bind((ifname, ETH_P_ALL))
        self.poll = select.poll()
        self.poll.register(self.socket, select.POLLIN)

    def __repr__(self):
        return self.name

    def close(self):
        self.socket.close()

    def send(self, frame):
        # An interface that was down leaves an error pending.
        self.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        try:
            self.socket.send(frame)
        except OSError as error:
            # A veth reports to the sender that the far side dropped a frame.
            if error.errno != errno.ENOBUFS:
                raise

    def receive(self, timeout=0):
        """The next frame, or None after `timeout` seconds."""
        deadline = time.monotonic() + timeout
        while self.poll.poll(max(0, deadline - time.monotonic()) * 1000):
            frame = self._read()
            if frame:
                return frame
        return None

    def _read(self):
        try:
            size, extras, _, source = self.socket.recvmsg_into(
                [self.buffer], 256, socket.MSG_DONTWAIT
            )
        except OSError as error:
            if error.errno in (errno.ENETDOWN, errno.EAGAIN):
                return None
            raise
        direction = "out" if source[2] == socket.PACKET_OUTGOING else "in"
        if self.direction not in (direction, "both"):
            return None
        frame = bytes(self.buffer[:size])
        for level, _, data in extras:
            if level == SOL_PACKET:
                frame = restore_tag(frame, data)
            else:
                self.timestamp = struct.unpack("ll", data)
        return frame

    def drain(self):
        """Every frame that has arrived and was not yet read."""
        return list(iter(self.receive, None))
