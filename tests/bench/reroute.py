# SPDX-License-Identifier: GPL-2.0-or-later
"""What a change of next hop costs when every pseudowire uses it."""

import itertools
import signal
import subprocess
import time

import lab
from measured import poll
from pwlib import one_processor, packets
from report import spread

FRAME_INTERVAL = 100e-6
# The peer's addresses on the second link, and on the first.
SPARE, USUAL = "10.9.9.2", "10.1.2.2"


def declare(net):
    net.link(net.pe, "spare", net.far, "spare", 9000)
    net.pe.add_address("spare", "10.9.9.1/24")
    net.far.add_address("spare", f"{SPARE}/24")


def route_command(gateway):
    return ["ip", "route", "replace", f"{lab.PEER}/32", "via", gateway]


def await_nexthop(net, gateway):
    def arrived():
        return gateway in net.pe.xconnect("c1")["segments"]["core"].get("nexthops", "")

    poll(arrived, f"the next hop {gateway}")


def count_writes(net, daemon):
    """The daemon's bpf() calls that change a map, as strace sees them."""
    log = net.pe.folder / "strace"
    command = ["strace", "-f", "-e", "trace=bpf", "-o", log, "-p", str(daemon.pid)]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as tracer:
        assert b"attached" in tracer.stderr.readline()
        net.pe.execute(route_command(SPARE))
        await_nexthop(net, SPARE)
        time.sleep(0.5)
        tracer.send_signal(signal.SIGINT)
    text = log.read_text()
    return text.count("BPF_MAP_UPDATE") + text.count("BPF_MAP_DELETE")


def arrival_times(port):
    times = []
    while frame := port.receive():
        if packets.ethertype_of(frame) == packets.ETH_MPLS:
            times.append(port.timestamp[0] + port.timestamp[1] / 1e6)
    return times


def move_under_traffic(net, count):
    """Seconds from the route's change to the first frame on the new link, and
    the frames that arrived on neither."""
    frames = [
        (net.ce.port(f"eth{port}"), packets.frame(size=64, tags=[vlan]))
        for port, vlan in map(lab.port_and_vlan, range(1, count + 1, 7))
    ]
    old, new = net.far.port("spare"), net.far.port("to-pe")
    old.drain(), new.drain()
    ip = net.pe.popen(["ip", "-batch", "-"], stdin=subprocess.PIPE, text=True)
    with ip, one_processor():
        sent, arrivals, changed = 0, [], None
        for port, frame in itertools.cycle(frames):
            port.send(frame)
            sent += 1
            time.sleep(FRAME_INTERVAL)
            if sent == 1000:
                changed = time.time()
                print(*route_command(USUAL)[1:], file=ip.stdin, flush=True)
            arrivals += arrival_times(new)
            if len(arrivals) > len(frames):
                break
            assert sent < 50_000, "the frames did not move to the new link"
    arrived = len(arrivals + arrival_times(new) + arrival_times(old))
    return arrivals[0] - changed, sent - arrived


def measure(net, daemon, count, samples):
    # Otherwise the first use of a link would also write that link's own entry.
    lines = "pwsig", "core-interface spare", "core-interface to-far"
    net.pe.configure(*lines, daemon="pwsigd")
    daemon.rest()
    samples["writes"].append(count_writes(net, daemon))
    delay, lost = move_under_traffic(net, count)
    samples["move"].append(1000 * delay)
    samples["lost"].append(lost)


def report(table, samples):
    table.fact(
        "New next hop for all: table writes",
        spread(samples["writes"]),
        "1 per path",
        max(samples["writes"]) == 1,
    )
    table.figure("Frames lost if the old link still works", samples["lost"], "")
    table.figure("Gap if it does not: route to first frame", samples["move"], "ms")
