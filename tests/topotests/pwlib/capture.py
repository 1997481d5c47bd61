# SPDX-License-Identifier: GPL-2.0-or-later
"""Records a link into a pcap file and asks tshark about it."""

import struct
import subprocess

from . import packets
from .port import Port

ERROR = str(0x00800000)  # the severity of an expert finding
# tshark 4.0 has no decoder for the typed wildcard FEC, and skips it as unknown.
TYPED_WILDCARD_ONLY = (
    'all _ws.expert.message == "Error in FEC Element 1" && !_ws.malformed && ('
    "ldp contains 01:00:00:05:05:80:02 || ldp contains 01:00:00:05:05:81:02"
    " || ldp contains 01:00:00:05:05:02:02)"
)


class Capture:
    """Recording runs until close(), and can be examined at any time.

    The kernel holds the frames meanwhile, up to some 100 MB.
    """

    def __init__(self, path, taps):
        self.path = path
        self.ports = [Port(*tap) for tap in taps]
        self.records = []
        self.options = []

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    def close(self):
        self._save()
        for port in self.ports:
            port.close()
        self.ports = []

    def frames(self):
        for port in self.ports:
            while frame := port.receive():
                self.records.append((port.timestamp, frame))
        self.records.sort(key=lambda record: record[0])
        return [frame for _, frame in self.records]

    def mpls(self):
        """The labelled frames, as MplsPackets."""
        return list(filter(None, map(packets.parse_mpls, self.frames())))

    def _save(self):
        self.frames()
        with open(self.path, "wb") as file:
            file.write(struct.pack("IHH8xII", 0xA1B2C3D4, 2, 4, 1 << 18, 1))
            for timestamp, frame in self.records:
                size = len(frame)
                file.write(struct.pack("4I", *timestamp, size, size) + frame)

    def decode_label(self, label, dissector="pwethcw"):
        """Tell tshark what a label carries (pwethcw, pwethnocw, ...)."""
        self.options += ["-d", f"mpls.label=={label},{dissector}"]

    def tshark(self, *arguments):
        self._save()
        result = subprocess.run(
            ["tshark", "-n", "-r", self.path, *self.options, *arguments],
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    def fields(self, display_filter, *names):
        """A tuple of texts per matching frame; commas join repeated fields."""
        columns = [word for name in names for word in ("-e", name)]
        output = self.tshark("-Y", display_filter, "-T", "fields", *columns)
        return [tuple(line.split("\t")) for line in output.splitlines()]

    def values(self, name, display_filter=None):
        """Every value of one field, in order."""
        rows = self.fields(display_filter or name, name)
        return [value for (row,) in rows for value in row.split(",") if value]

    def assert_well_formed(self, display_filter="frame"):
        """Some frames match the filter, and tshark faults none of them."""
        __tracebackhide__ = True
        columns = "frame.number", "_ws.malformed", "_ws.expert.severity"
        rows = self.fields(display_filter, *columns, "_ws.expert.message")
        assert rows, f"nothing in {self.path} matches {display_filter}"
        faulty = [row for row in rows if row[1] or ERROR in row[2].split(",")]
        if faulty:
            excused = self.values("frame.number", TYPED_WILDCARD_ONLY)
            faulty = [row for row in faulty if row[0] not in excused]
        assert not faulty, f"tshark faults frames of {self.path}: {faulty[:5]}"
