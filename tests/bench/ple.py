# SPDX-License-Identifier: GPL-2.0-or-later
"""Bit streams in software: two PEs and both programs on one machine."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from measured import process_cpu
from pwlib import ple

SECONDS, TRIAL_SECONDS = 30, 4
LADDER = "1GFC", "1000Base-X", "2GFC", "ODU1", "4GFC", "8GFC", "10GBASE-R"
# Not a multiple of any payload, so that a shifted stream cannot look right.
PATTERN = random.Random(1).randbytes(1_000_003)
# A line that pauses for its sender still delivers all, but late.
RATE_TOLERANCE = 0.01


class Outcome(NamedTuple):
    holds: bool
    text: str


def private_line(net):
    net.connect(net.router("west", 1), net.router("east", 2))


def write(program, repeats):
    for _ in range(repeats):
        program.sendall(PATTERN)


def read(program, size):
    """Whether all octets were right, and the Mbit/s at which they came."""
    buffer, twice = memoryview(bytearray(len(PATTERN))), PATTERN * 2
    done, exact, began = 0, True, None
    while done < size:
        length = program.recv_into(buffer, min(len(buffer), size - done))
        began = began or time.monotonic()
        if not length or not twice.startswith(buffer[:length], done % len(PATTERN)):
            exact = False
            break
        done += length
    return exact, 8 * done / (time.monotonic() - began) / 1e6


def configure(net, service, payload):
    for router, peer in (net.west, net.east), (net.east, net.west):
        router.configure_xconnect(
            "line",
            f"attachment stream {ple.PATH}",
            f"ple service {service}",
            f"ple payload-size {payload}",
            "segment core",
            f"peer {peer.id}",
            "pw-id 1",
        )


def exchange(routers, programs, seconds):
    """Streams both ways at once."""
    rate = ple.line_state(routers[0], "line")["lineRateKbps"] / 1000
    repeats = int(rate * 1e6 / 8 * seconds / len(PATTERN)) + 2
    pids = [router.daemons["pwsigd"].pid for router in routers]
    with ThreadPoolExecutor(4) as pool:
        cpu, began = sum(map(process_cpu, pids)), time.monotonic()
        for program in programs:
            pool.submit(write, program, repeats)
        size = (repeats - 1) * len(PATTERN)
        results = list(pool.map(read, programs, [size, size]))
        load = (sum(map(process_cpu, pids)) - cpu) / (time.monotonic() - began) / 2
        lost = sum(ple.line_state(r, "line")["packetsLost"] for r in routers)
        for router in routers:
            router.remove_xconnects()

    exact, reached = all(r[0] for r in results), min(r[1] for r in results)
    return Outcome(
        exact and not lost and reached >= rate * (1 - RATE_TOLERANCE),
        f"{reached:,.0f} of {rate:,.0f} Mbit/s each way, "
        f"{'bit-exact' if exact else 'damaged'}, {lost} packets lost, "
        f"{load:.0%} of a core per PE",
    )


def carry(net, service, seconds, payload=1024):
    routers = net.west, net.east
    configure(net, service, payload)
    with ple.connect(net.west) as west, ple.connect(net.east) as east:
        try:
            for router in routers:
                router.expect_up("line", timeout=10)
        except AssertionError:
            reason = net.west.xconnect("line").get("detail")
            for router in routers:
                router.remove_xconnects()
            return Outcome(False, f"down: {reason}")
        return exchange(routers, [west, east], seconds)


def highest(net, table, payload, seconds):
    """Climbs in short trials, then steps back until one holds for long."""
    passed = []
    for service in LADDER:
        if not carry(net, service, TRIAL_SECONDS, payload).holds:
            break
        passed.append(service)
    measure = f"Highest service for {seconds} s, payloads of {payload}"
    for service in reversed(passed):
        outcome = carry(net, service, seconds, payload)
        if outcome.holds:
            return table.fact(measure, f"{service}: {outcome.text}")
    table.fact(measure, "none above OC12")


def run(bench):
    table = bench.table("Private Line Emulation")
    with bench.network(private_line) as net:
        outcome = carry(net, "OC12", SECONDS)
        table.fact(f"OC12 for {SECONDS} s", outcome.text, "no loss", outcome.holds)
        highest(net, table, 1024, SECONDS)
        highest(net, table, 8192, SECONDS // 3)
