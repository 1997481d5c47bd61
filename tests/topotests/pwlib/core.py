# SPDX-License-Identifier: GPL-2.0-or-later
"""The stock daemons that make an MPLS core, and what crosses it.

Call the use_ functions in build(), after the routers are connected.
"""

import collections

from . import packets
from .router import Router
from .traffic import deliveries
from .wait import wait_for

SRGB = 16000
IMPLICIT_NULL = 3


def core_interfaces(router):
    gears = router.tgen.gears
    links = router.interfaces.items()
    return [name for other, name in links if isinstance(gears[other], Router)]


def node_label(router):
    """The segment-routing label of a router's id."""
    return SRGB + router.number


def use_ospf(router, costs=None):
    lines = ["interface lo", "ip ospf area 0", "exit"]
    for ifname in core_interfaces(router):
        lines += [f"interface {ifname}", "ip ospf area 0"]
        lines += [f"ip ospf cost {(costs or {}).get(ifname, 10)}"]
        lines += ["ip ospf network point-to-point", "ip ospf hello-interval 1"]
        lines += ["ip ospf dead-interval 60", "ip ospf retransmit-interval 1"]
        lines += ["exit"]
    lines += ["router ospf", f"ospf router-id {router.id}"]
    lines += ["timers throttle spf 0 50 500", "timers throttle lsa all 0"]
    lines += ["timers lsa min-arrival 0"]
    router.write_config("ospfd", "\n".join(lines))


def use_isis_sr(router):
    lines = ["router isis core", "is-type level-2-only", "lsp-gen-interval 1"]
    lines += [f"net 49.0000.0000.0000.{router.number:04}.00", "spf-interval 1"]
    lines += ["segment-routing on"]
    lines += [f"segment-routing prefix {router.id}/32 index {router.number}"]
    lines += ["exit", "interface lo", "ip router isis core", "isis passive"]
    for ifname in core_interfaces(router):
        lines += ["exit", f"interface {ifname}", "ip router isis core"]
        lines += ["isis network point-to-point", "isis hello-interval 1"]
        lines += ["isis hello-multiplier 60", "no isis hello padding"]
    router.write_config("isisd", "\n".join(lines))


def ldpd_id(router):
    """A second loopback for ldpd, which leaves the first to pwsigd."""
    return f"198.51.100.{router.number}"


def use_ldpd(router):
    router.add_address("lo", ldpd_id(router))
    lines = ["mpls ldp", f"router-id {ldpd_id(router)}"]
    lines += ["discovery hello interval 1", "discovery hello holdtime 60"]
    lines += ["address-family ipv4"]
    lines += [f"discovery transport-address {ldpd_id(router)}"]
    for ifname in core_interfaces(router):
        lines += [f"interface {ifname}", "exit"]
    router.write_config("ldpd", "\n".join(lines))


def labels_to(router, target):
    """zebra's label stack towards `target`, by outgoing interface."""
    prefix = f"{target.id}/32"
    routes = router.json(f"show ip route {prefix} json", "zebra")
    return {
        hop["interfaceName"]: hop.get("labels")
        for route in routes.get(prefix, [])
        for hop in route["nexthops"]
        if route.get("installed") and hop.get("active")
        if "interfaceName" in hop
    }


def wait_for_lsp(router, target, *first_hops):
    """Wait for labelled paths through just these neighbours; return them."""

    def converged():
        paths = labels_to(router, target)
        assert set(paths) == {router.ifname(hop) for hop in first_hops}, paths
        assert all(paths.values()), paths
        return paths

    return wait_for(converged, f"labels from {router} to {target}", 120)


def expect_nexthops(pe, peer):
    """Wait until "acme" is up on the next hops and labels of zebra's route."""

    def agree():
        state = pe.xconnect("acme")
        assert state["state"] == "up", state["detail"]
        hops = (hop.split() for hop in state["segments"]["core"]["nexthops"].split(","))
        used = {hop[2]: "".join(hop[4:]) for hop in hops}
        wanted = {
            ifname: "/".join(str(n) for n in labels or [] if n != IMPLICIT_NULL)
            for ifname, labels in labels_to(pe, peer).items()
        }
        assert used == wanted, f"pwsigd has {used} and zebra {wanted}"
        return True

    wait_for(agree, f"{pe} to follow its route to {peer}", 120)


def assert_delivered(source, sink, frame):
    """Like assert_crosses(), but fails at once, so that it can be polled."""
    assert frame in deliveries(source, sink, [frame]), f"{sink} got nothing"


def zebra_pseudowires(router):
    """The rows of zebra's `show mpls pseudowires`, by name."""
    table = collections.defaultdict(dict)
    for line in router.show("show mpls pseudowires", "zebra").splitlines()[1:]:
        name, peer, labels, _, status = line.split()
        numbers = tuple(int(n) for n in labels.split("/") if n.isdigit())
        table[name] = {"peer": peer, "labels": numbers, "state": status.lower()}
    return table


def identity(router):
    """The labels of "acme", which any new signalling of it would change."""
    core = router.xconnect("acme")["segments"]["core"]
    return core["localLabel"], core["remoteLabel"]


def flows_by_path(source, sink, ports, count=32):
    """Send UDP flows, which must all arrive; return the set that each port saw."""
    flows = {}
    for flow in list(range(count)) * 3:
        payload = packets.filler(32)
        packet = packets.udp("10.9.0.1", "10.9.0.2", 1000 + flow, 9, payload)
        flows[packets.ip_frame(packet)] = flow
    for port in ports:
        port.drain()
    assert set(flows) <= set(deliveries(source, sink, flows))
    size = len(next(iter(flows)))
    tails = ([data[-size:] for data in port.drain()] for port in ports)
    return [{flows[tail] for tail in seen if tail in flows} for seen in tails]
