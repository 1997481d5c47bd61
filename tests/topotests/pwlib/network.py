# SPDX-License-Identifier: GPL-2.0-or-later
"""Declares, starts and stops a topology."""

import itertools
import os

from .capture import Capture
from .frr import has_mpls, topogen
from .node import Node
from .router import Router

PE_DAEMONS = ("zebra", "staticd", "pwsigd")


class Network(topogen.Topogen):
    """FRR's Topogen with quick nodes. Each node is an attribute: net.pe1."""

    def __init__(self, test_path, rundir):
        self.logdir = str(rundir / test_path.stem)
        self.suite = test_path.parent
        self.started = False
        self.taps = {}
        self.serial = itertools.count(1)
        super().__init__(None, test_path.stem)

    def _init_topo(self, topodef):
        # The library's version raises the host's sysctls, loads modules and
        # makes an enclosing namespace, which links from node to node can do
        # without.
        topogen.set_topogen(self)
        self.hasmpls = has_mpls()
        os.makedirs(self.logdir, exist_ok=True)
        self.net = {}

    def _add(self, node):
        assert not hasattr(self, node.name), f"the name {node} is taken"
        self.gears[node.name] = node
        setattr(self, node.name, node)
        return node

    def router(self, name, number, daemons=PE_DAEMONS):
        """A router with the loopbacks 192.0.2.N and 2001:db8::N."""
        return self._add(Router(self, name, number, daemons))

    def host(self, name, number=None):
        """A node without daemons; a number gives it a router's loopbacks."""
        return self._add(Node(self, name, number))

    def customer(self, name, pe, ifname="ac0", address=None, mtu=1500):
        """A host whose eth0 is wired to `ifname` of `pe`."""
        host = self.host(name)
        self.link(host, "eth0", pe, ifname, mtu)
        if address:
            host.add_address("eth0", address)
        return host

    def link(self, a, ifname_a, b, ifname_b, mtu=1500):
        """A bare veth pair, up and without addresses."""
        serial = next(self.serial)
        mac = f"02:00:00:{serial >> 8:02x}:{serial & 255:02x}"
        a.pending.append(
            f"link add {ifname_a} address {mac}:01 mtu {mtu} up type veth "
            f"peer name {ifname_b} address {mac}:02 mtu {mtu} "
            f"netns /proc/self/fd/{b.net.netns}"
        )
        a.flush(pass_fds=[b.net.netns])
        b.ip(f"link set {ifname_b} up")
        a.links[ifname_a], b.links[ifname_b] = (b, ifname_b), (a, ifname_a)
        a.interfaces[b.name], b.interfaces[a.name] = ifname_a, ifname_b

    def connect(self, a, b, mtu=9000, ipv6=True, routes=True, tap=False):
        """A core link between the numbered nodes A and B, where A < B.

        Interfaces are called to-NAME. Node N has 10.A.B.N/24, 2001:db8:A:B::N
        and, with `routes`, routes to the other's loopbacks.

        `tap` puts a bridge in the middle (net.tap(a, b)). Captures then see
        what XDP sends and takes, but carrier loss stays on one side.
        """
        if tap:
            self._link_through_tap(a, b, mtu)
        else:
            self.link(a, f"to-{b}", b, f"to-{a}", mtu)
        low, high = sorted((a.number, b.number))
        for node, other in (a, b), (b, a):
            ifname, own = node.ifname(other), node.number
            node.add_address(ifname, f"10.{low}.{high}.{own}/24")
            if ipv6:
                node.add_address(ifname, f"2001:db8:{low}:{high}::{own}/64")
            if self.hasmpls and isinstance(node, Router):
                node.sysctl(f"net/mpls/conf/{ifname}/input", 1)
        if routes:
            a.route_to(b)
            b.route_to(a)

    def _link_through_tap(self, a, b, mtu):
        tap = self.taps[frozenset((a, b))] = self.host(f"tap_{a}_{b}")
        tap.ip("link add bridge up type bridge mcast_snooping 0")
        for node, other in (a, b), (b, a):
            self.link(tap, f"to-{node}", node, f"to-{other}", mtu)
            tap.ip(f"link set to-{node} master bridge")
            node.interfaces[other.name] = f"to-{other}"

    def tap(self, a, b):
        return self.taps[frozenset((a, b))]

    def capture(self, a, b):
        """Record both directions of the link between two nodes."""
        path = f"{self.logdir}/{next(self.serial)}-{a}-{b}.pcap"
        tap = self.taps.get(frozenset((a, b)))
        if tap:
            return Capture(path, [(tap, tap.ifname(n), "in") for n in (a, b)])
        for node, other in (a, b), (b, a):
            if not isinstance(node, Router):
                return Capture(path, [(node, node.ifname(other), "both")])
        return Capture(path, [(a, a.ifname(b), "out"), (b, b.ifname(a), "out")])

    def routers(self):
        return self.get_gears(Router)

    def _daemons(self):
        return [d for r in self.routers().values() for d in r.daemons.values()]

    def start(self):
        for node in self.gears.values():
            node.flush()
        self.started = True
        # A client that finds no zebra waits a second before it tries again.
        for zebras in True, False:
            group = [d for d in self._daemons() if (d.name == "zebra") == zebras]
            for daemon in group:
                daemon.launch()
            for daemon in group:
                daemon.wait_ready()
        for router in self.routers().values():
            for prefix in router.static_routes:
                router.wait_for_route(prefix)

    def note(self, text):
        """Write a line into every node's command log."""
        for node in self.gears.values():
            node.logger.info("%s", text)

    def revive_daemons(self):
        """Start the daemons that have died, and return a report on each."""
        reports = []
        for daemon in self._daemons():
            if daemon.death():
                reports.append(daemon.stop())
                daemon.router.start_daemon(daemon.name)
        return reports

    def stop(self):
        """Take everything down, and return a report for each bad exit."""
        try:
            return [text for n in self.gears.values() for text in n.stop()]
        finally:
            for namespace in self.net.values():
                namespace.delete()
