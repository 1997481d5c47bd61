# SPDX-License-Identifier: GPL-2.0-or-later
"""`police` and `traffic-class`."""

import json
import re
import socket
import subprocess
import time

import pytest
from pwlib import Wire, assert_crosses, deliveries, packets, wait_carries, wait_for
from pwlib.frr import TOP
from pwlib.packets import ETH_STAG, Label, frame, tagged
from service_rig import (  # noqa: F401
    L2TP,
    attachment,
    build,
    enter,
    join,
    unconfigured,
)

PORT = "attachment ac0"


def received(pe):
    return attachment(pe)["counters"]


def iperf(net, *options):
    server = net.ce2.popen(["iperf3", "-s", "-1"], stdout=subprocess.DEVNULL)
    try:
        wait_for(lambda: net.ce2.execute("ss -Hltn sport 5201"), "iperf3 to listen")
        command = ["iperf3", "-J", "-c", "172.16.0.2", *options]
        return json.loads(net.ce1.execute(command))["end"]
    finally:
        server.kill()
        server.wait()


def test_nothing_passes_beyond_rate_and_burst(net):
    """Several processors send super-packets. Load can only lower the result."""
    join(net, f"{PORT}\npolice 8m burst 100000", PORT)
    began = time.monotonic()
    iperf(net, "-t", "1", "-P", "4")
    counters = received(net.pe1)
    allowed = 100_000 + 1e6 * (time.monotonic() - began)
    assert 100_000 < counters["inOctets"] <= allowed
    assert counters["drops"]["policed"] > 0
    assert received(net.pe2)["drops"]["policed"] == 0


def test_the_bucket_refills_at_the_rate(net):
    join(net, f"{PORT}\npolice 800k burst 50000", PORT)

    def flood():
        """The times before and after, and the octets so far."""
        before = time.monotonic()
        deliveries(net.ce1, net.ce2, [frame(size=1000)] * 64)
        return before, time.monotonic(), received(net.pe1)["inOctets"]

    samples = [flood()]
    while samples[-1][0] < samples[0][1] + 1:
        samples.append(flood())
    # A sender that stalls for longer than the bucket lasts forfeits the rest.
    forfeited = sum(max(0, b[1] - a[0] - 0.49) for a, b in zip(samples, samples[1:]))
    first, last = samples[0], samples[-1]
    assert last[2] >= 100_000 * (last[0] - first[1] - forfeited) - 1000
    assert last[2] <= 100_000 * (last[1] - first[0]) + 52_000


def test_a_new_rate_holds_at_once(net):
    join(net, f"{PORT}\npolice 8k burst 20000", PORT)
    burst = [frame(size=1000) for _ in range(100)]
    assert len(set(burst) & set(deliveries(net.ce1, net.ce2, burst))) < 100
    for line in "police 1g", "no police":
        enter(net.pe1, "acme", line)
        net.pe1.expect_up("acme")
        assert set(burst) <= set(deliveries(net.ce1, net.ce2, burst))


@pytest.mark.long
@pytest.mark.parametrize("megabits", [2, 50])
def test_udp_and_tcp_get_the_rate(net, megabits):
    join(net, f"{PORT}\npolice {megabits}m")
    udp = iperf(net, "-u", "-l", "1400", "-b", f"{4 * megabits}M", "-t", "8")["sum"]
    octets = (udp["packets"] - udp["lost_packets"]) * (1400 + 42)
    share = octets * 8 / udp["seconds"] / (megabits * 1e6)
    tcp = iperf(net, "-t", "8")["sum_received"]["bits_per_second"] / (megabits * 1e6)
    print(f"UDP gets {share:.3f} of the rate, and TCP {tcp:.3f}")
    assert 0.95 <= share <= 1.05
    assert 0.8 <= tcp <= 1.05


def with_dscp(source, destination, dscp, **fields):
    packet = bytearray(packets.udp(source, destination, 9, 9, packets.filler(40)))
    if ":" in source:
        packet[0:2] = (6 << 12 | dscp << 6).to_bytes(2, "big")
    else:
        packet[1] = dscp << 2
    return packets.ip_frame(bytes(packet), **fields)


def to_far(net, name="core"):
    """A static segment from pe1 to the host, by a tunnel with two labels."""
    nexthop = net.far.address(net.pe1)
    net.pe1.configure_pwsig(
        "tunnel east",
        f"source node-id {net.pe1.id} tunnel-number 1",
        f"destination node-id {net.far.id}",
        f"nexthop {nexthop} label 500/600",
    )
    segment = f"peer {net.far.id}\nstatic local 100 remote 200\ntunnel east"
    enter(net.pe1, "acme", f"segment {name}\n{segment}")
    return Wire(net.far, net.pe1, [100], [500, 600, 200])


def classes(wire, source, sent):
    wire.drain()
    source.port().send(sent)
    while sent[-16:] not in (packet := wire.receive_packet()).payload:
        pass
    return [label.tc for label in packet.stack]


@pytest.mark.parametrize(
    "line, sent, expected",
    [
        ("", frame(tags=[packets.tag(10, priority=3)]), 0),
        ("traffic-class 5", frame(), 5),
        ("traffic-class from-pcp", frame(tags=[packets.tag(10, priority=3)]), 3),
        ("traffic-class from-pcp", frame(), 0),
        ("traffic-class from-dscp", with_dscp("10.0.0.1", "10.0.0.2", 46), 5),
        ("traffic-class from-dscp", with_dscp("::1", "::2", 34, tags=[1, 2]), 4),
        ("traffic-class from-dscp", frame(b"\x45\xff" * 40), 0),
    ],
    ids=["none", "fixed", "pcp", "no tag", "IPv4", "IPv6", "not IP"],
)
def test_every_label_has_the_class(net, line, sent, expected):
    enter(net.pe1, "acme", PORT, line)
    wire = to_far(net)
    wait_carries(net.ce1, wire)
    assert classes(wire, net.ce1, sent) == [expected] * 3


@pytest.mark.parametrize("segment", ["pw-id 1", L2TP], ids=["ldp", "l2tp"])
def test_a_priority_lasts_end_to_end(net, segment):
    near = f"{PORT} s-vlan 100 inner-vlan 10\ntraffic-class from-pcp"
    join(net, near, f"{PORT} vlan 20\ntraffic-class from-pcp", segment)
    bare = frame()
    one = tagged(bare, 20, priority=6)
    two = tagged(tagged(bare, 10, priority=6), 100, ETH_STAG, 6)
    assert_crosses(net.ce1, net.ce2, two, one)
    assert_crosses(net.ce2, net.ce1, one, two)


@pytest.mark.parametrize("version", [4, 6])
def test_a_switching_pe_carries_it_between_encapsulations(net, version):
    segment = L2TP.replace("l2tpv3", "l2tpv3 udp" if version == 6 else "l2tpv3")
    wire = to_far(net, "east")
    for pe, peer in (net.pe1, net.pe2), (net.pe2, net.pe1):
        address = peer.id if version == 4 else f"2001:db8::{peer.number}"
        pe.configure_pwsig(f"transport-address 2001:db8::{pe.number}")
        enter(pe, "acme", f"segment core\n{segment}\npeer {address}")
    enter(net.pe2, "acme", PORT, "traffic-class 3")
    wait_carries(net.ce2, wire)
    assert classes(wire, net.ce2, frame()) == [3] * 3

    wire.send_labels = [Label(100, tc=6)]
    with net.capture(net.pe1, net.pe2) as capture:
        sent = frame()
        assert_crosses(wire, net.ce2, sent)
        field = "ip.dsfield.dscp" if version == 4 else "ipv6.tclass.dscp"
        assert capture.values(field, f"frame contains {sent[-8:].hex(':')}") == ["48"]
    enter(net.pe1, "acme", "traffic-class 1")
    net.pe1.expect_up("acme")
    assert classes(wire, net.ce2, frame()) == [1] * 3


@pytest.mark.parametrize("switching", [False, True])
def test_the_class_is_the_packets_priority(net, switching):
    """pfifo_fast lets priority 6 overtake what waits with priority 0."""
    pe, wire = net.pe1, to_far(net)
    if switching:
        peer = net.far.address(pe)
        enter(pe, "acme", f"segment in\npeer {peer}\nstatic local 101 remote 201")
        slow, fast = (Wire(net.far, pe, [Label(101, tc=n)], [201]) for n in (0, 6))
    else:
        enter(pe, "acme", PORT, "traffic-class from-pcp")
        slow = fast = net.ce1.port()
    wait_carries(slow, wire)
    waiting = [frame(size=1400) for _ in range(40)]
    urgent = frame(tags=[packets.tag(1, priority=6)])
    limit = "tc class replace dev to-far parent 1: classid 1:1 htb rate"
    pe.execute("tc qdisc add dev to-far root handle 1: htb default 1")
    try:
        pe.execute(f"{limit} 8kbit")
        pe.execute("tc qdisc add dev to-far parent 1:1 pfifo_fast")
        arrived = deliveries(slow, wire, waiting) + deliveries(fast, wire, [urgent])
        pe.execute(f"{limit} 1gbit")
        wait_for(
            lambda: arrived.extend(wire.drain()) or waiting[-1] in arrived,
            "the queue to empty",
        )
        assert arrived.index(urgent) < arrived.index(waiting[-1])
    finally:
        pe.execute("tc qdisc del dev to-far root")


def test_ple_has_the_class(net):
    path = "/run/frr/line.sock"
    enter(net.pe1, "acme", f"attachment stream {path}\nple bit-rate 512")
    enter(net.pe1, "acme", "traffic-class 5")
    wire = to_far(net)
    wire.drain()
    with net.pe1.socket(socket.AF_UNIX) as line:
        wait_for(lambda: not net.pe1.net.call(line.connect_ex, path), "the socket")
        while len((packet := wire.receive_packet()).payload) < 1024:
            pass
    assert [label.tc for label in packet.stack] == [5] * 3


def test_class_5_survives_a_congested_core(net):
    """The manual's recipe, on a slower link."""
    manual = (TOP / "doc" / "services.md").read_text()
    recipe = re.findall(r"^    (tc (?:.*\\\n)*.*core0(?:.*\\\n)*.*)", manual, re.M)
    assert len(recipe) == 5
    join(net, f"{PORT} vlan 10\ntraffic-class 5")
    join(net, f"{PORT} vlan 20", segment="pw-id 2", name="bulk")
    net.pe1.ip("link set to-pe2 txqueuelen 30")
    for line in recipe:
        line = line.replace("\\\n", "").replace("core0", "to-pe2")
        net.pe1.execute(line.replace("0mbit", "0kbit").split())
    try:
        voice = [frame(tags=[10]) for _ in range(20)]
        bulk = [frame(tags=[20], size=1400)] * 60
        arrived = set(
            deliveries(net.ce1, net.ce2, [f for v in voice for f in (*bulk, v)])
        )
        wait_for(
            lambda: arrived.update(net.ce2.port().drain()) or arrived >= set(voice),
            "all of class 5",
        )
        (root, *_) = json.loads(net.pe1.execute("tc -s -j qdisc show dev to-pe2"))
        assert root["drops"] > 100
    finally:
        net.pe1.execute("tc qdisc del dev to-pe2 root")
