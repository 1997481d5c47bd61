# SPDX-License-Identifier: GPL-2.0-or-later
"""Restarts of a busy router: VLANs, both IP versions, passwords and faults."""

import pytest

from pwlib import packets, wait_for
from pwlib.steady import SteadyTraffic

VLANS = 1000


class Vlan:
    """One VLAN of a customer's port."""

    def __init__(self, node, vlan):
        self.node, self.vlan = node, vlan

    def send(self, frame):
        self.node.port().send(packets.tagged(frame, self.vlan))

    def drain(self):
        return [data[:12] + data[16:] for data in self.node.port().drain()]


def xconnect(name, attachment, peer, terms):
    segment = f"segment core\npeer {peer}\n{terms}\nexit"
    return f"xconnect {name}\nattachment {attachment}\n{segment}\nexit"


def build(net):
    west, east = net.router("west", 1), net.router("east", 2)
    net.connect(west, east)
    for pe, peer in (west, east), (east, west):
        for port in "trunk", "six", "broken":
            net.customer(f"{port}_{pe}", pe, port)
        lines = ["pwsig", f"router-id {pe.id}", f"transport-address {pe.id6}"]
        lines.append(f"neighbor {peer.id} password secret")
        for n in range(1, VLANS + 1):
            lines.append(xconnect(f"v{n}", f"trunk vlan {n}", peer.id, f"pw-id {n}"))
        lines.append(xconnect("broken", "broken", peer.id, "pw-id 5000"))
        lines.append(xconnect("x6", "six", peer.id6, "pw-id 5001\nflow-label both"))
        pe.write_config("pwsigd", "\n".join(lines))
    net.broken_west.ip("link set eth0 down")


def expect_recovered(net):
    for pe in net.west, net.east:
        wanted = {"xconnects": {"up": VLANS + 1}, "forwarding": {"staleCircuits": 0}}
        pe.expect_json("show pwsig summary json", wanted)
        for name in "v999", "x6":
            pe.expect_up(name, segments={"core": {"stale": False}})
    net.west.expect_down("broken", "attachment-down")
    net.east.expect_down("broken", "remote-fault")


@pytest.fixture
def traffic(net):
    expect_recovered(net)
    trunks = Vlan(net.trunk_west, 999), Vlan(net.trunk_east, 999)
    return SteadyTraffic(trunks, (net.six_west, net.six_east))


@pytest.mark.parametrize("names", ["west", "east", "west east"])
def test_kill_and_restart_lose_no_frame(net, traffic, names):
    routers = [net.gears[name] for name in names.split()]
    with traffic:
        for router in routers:
            router.kill_daemon()
        for router in routers:
            router.start_daemon()
        expect_recovered(net)
    traffic.assert_lossless()


def test_crash_together_with_zebra(net, traffic):
    with traffic:
        for daemon in "pwsigd", "zebra", "staticd":
            net.west.kill_daemon(daemon)
        net.west.start_daemon()
        wait_for(lambda: net.west.xconnect("x6"), "the configuration")
        for daemon in "zebra", "staticd":
            traffic.let_pass()
            net.west.start_daemon(daemon)
        expect_recovered(net)
    traffic.assert_lossless()


def test_return_without_ipv6(net):
    """The helper's stale IPv6 adjacency must not keep it out of an IPv4 session."""
    expect_recovered(net)
    net.east.configure_pwsig("hello-holdtime 6")
    hasty = {net.west.id6: {"ldp": {"helloHoldtime": 6}}}
    net.east.expect_json("show pwsig neighbor json", hasty)
    saved = net.west.running_config()
    trunks = Vlan(net.trunk_west, 999), Vlan(net.trunk_east, 999)
    with SteadyTraffic(trunks) as traffic:
        net.west.kill_daemon()
        net.west.write_config("pwsigd", saved.replace(f"peer {net.east.id6}", ""))
        net.west.start_daemon()
        net.west.expect_up("v999")
    traffic.assert_lossless()
    net.east.configure_pwsig("no hello-holdtime")
    net.west.configure_segment("x6", f"peer {net.east.id6}")
    net.west.write_config("pwsigd", saved)
