# SPDX-License-Identifier: GPL-2.0-or-later
"""The demo's customer: sends octets over an OC3 line, and compares them.

Usage: ple_stream.py SOURCE-SOCKET SINK-SOCKET SECONDS [COMMAND...]

COMMAND runs a second into the stream, and is expected to cause loss.
"""

import itertools
import random
import socket
import subprocess
import sys
import threading
import time

PAYLOAD = 1024
PAYLOADS_PER_SECOND = 155_520_000 // 8 // PAYLOAD
REPLACEMENT = b"\xaa" * PAYLOAD
SO_SNDBUFFORCE = 32
TIMEOUT = 60


def connect(path: str) -> socket.socket:
    program = socket.socket(socket.AF_UNIX)
    program.settimeout(TIMEOUT)
    program.connect(path)
    return program


def judge(sent: bytes, received: bytes) -> str:
    if received == sent:
        return "bit-exact"
    return "replacement data" if received == REPLACEMENT else "WRONG"


def main(source_path: str, sink_path: str, seconds: str, *command: str) -> bool:
    size = int(seconds) * PAYLOADS_PER_SECOND * PAYLOAD
    data = random.randbytes(size)
    sink = connect(sink_path).makefile("rb")
    source = connect(source_path)
    # The kernel holds it all, so that a busy machine causes no pause.
    source.setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE, size)
    threading.Thread(target=source.sendall, args=[data], daemon=True).start()

    received = sink.read(PAYLOAD)
    began = time.monotonic()
    fault = threading.Timer(1, subprocess.run, [command])
    if command:
        fault.start()
    received += sink.read(size - PAYLOAD)
    rate = 8 * size / (time.monotonic() - began) / 1e6
    if command:
        fault.join()

    verdicts = [
        judge(data[at : at + PAYLOAD], received[at : at + PAYLOAD])
        for at in range(0, size, PAYLOAD)
    ]
    print(f"{len(received):,} octets came out at {rate:.0f} Mbit/s")
    start = 0
    for verdict, run in itertools.groupby(verdicts):
        end = start + len(list(run)) * PAYLOAD
        print(f"{start:>12,} to {end - 1:>10,}  {verdict}")
        start = end
    return received == data or bool(command) and "WRONG" not in verdicts


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
