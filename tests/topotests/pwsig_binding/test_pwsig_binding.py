# SPDX-License-Identifier: GPL-2.0-or-later
"""Tunnel binding between two pwsigds that have two unequal paths.

    ce1 - pe1 ------- short ------- pe2 - ce2
             `--- long1 -- long2 ---'

The paths are bridges, so any kernel will do. Routing takes the short path from
pe1 to pe2 and the long one back.
"""

import re

import pytest

from pwlib import Capture, assert_blocked, assert_crosses, packets
from pwlib.frr import TOP
from pwlib.ldp import TunnelEnd
from pwlib.steady import lossless_traffic
from pwlib.tunnels import (
    clear,
    configure,
    expect_bound,
    expect_tunnel,
    segment,
    tunnel,
)

PATHS = {"short": 1, "long": 2}
PSN_TX_FAULT = 0x10


def build(net):
    pe1, pe2 = net.router("pe1", 1), net.router("pe2", 2)
    short, long1, long2 = map(net.host, ("short", "long1", "long2"))
    net.link(pe1, "short", short, "west", 9000)
    net.link(short, "east", pe2, "short", 9000)
    net.link(pe1, "long", long1, "west", 9000)
    net.link(long1, "east", long2, "west", 9000)
    net.link(long2, "east", pe2, "long", 9000)
    for node in short, long1, long2:
        node.ip("link add bridge up type bridge mcast_snooping 0")
        node.ip("link set west master bridge", "link set east master bridge")
    for pe in pe1, pe2:
        net.customer(f"ce{pe.number}", pe)
        for path, subnet in PATHS.items():
            pe.add_address(path, f"10.0.{subnet}.{pe.number}/24")
            pe.add_address(path, f"2001:db8:{subnet}::{pe.number}/64")
    pe1.add_route(f"{pe2.id}/32", "10.0.1.2")
    pe2.add_route(f"{pe1.id}/32", "10.0.2.1")
    # A second link keeps the LDP session up when a test cuts a path.
    for near, far, subnet in (pe1, pe2, 2), (pe2, pe1, 1):
        route = f"ip route {far.id}/32 10.0.{subnet}.{far.number} 200"
        near.write_config("staticd", route, append=True)


def pairs(net):
    return (net.pe1, net.pe2), (net.pe2, net.pe1)


def label(path, receiver):
    return 1000 * PATHS[path] + receiver.number


def lsp(path, near, far, prefix=""):
    """The lines of an LSP that takes this path."""
    nexthop = f"10.0.{PATHS[path]}.{far.number}"
    return (
        f"{prefix}nexthop {nexthop} label {label(path, far)}",
        f"{prefix}in-label {label(path, near)}",
    )


def ends(path, near, far, node="id", **more):
    return [
        TunnelEnd(getattr(pe, node), 10 * PATHS[path] + pe.number, **more)
        for pe in (near, far)
    ]


@pytest.fixture(autouse=True)
def unbound_pseudowire(net):
    for near, far in pairs(net):
        for path in PATHS:
            lines = lsp(path, near, far)
            configure(near, tunnel(path, *ends(path, near, far), *lines))
        configure(near, "xconnect acme", "attachment ac0")
        segment(near, f"peer {far.id}", "pw-id 100")
    for pe in net.pe1, net.pe2:
        for path in PATHS:
            expect_tunnel(pe, path)
        expect_bound(pe, None)
    yield
    for pe in net.pe1, net.pe2:
        clear(pe)
        pe.ip("link set short up", "link set long up")
    net.short.ip("link set west up", "link set east up")


def paths_taken(net):
    """For each direction, the paths and tunnel labels that a frame took."""
    frames = packets.frame(), packets.frame()
    taken = [], []
    with net.capture(net.short, net.pe1) as short:
        taps = [(net.long2, "west", "both")]
        with Capture(f"{net.logdir}/long.pcap", taps) as long:
            for frame, source, sink in zip(frames, ("ce1", "ce2"), ("ce2", "ce1")):
                assert_crosses(getattr(net, source), getattr(net, sink), frame)
    for path, capture in ("short", short), ("long", long):
        for packet in capture.mpls():
            for frame, found in zip(frames, taken):
                if packet.payload.endswith(frame):
                    found.append((path, packet.labels[:-1]))
    return taken


def assert_both_ways_on(net, path):
    assert paths_taken(net) == (
        [(path, [label(path, net.pe2)])],
        [(path, [label(path, net.pe1)])],
    )


def expect_both_on(net, name, path=None):
    for pe in net.pe1, net.pe2:
        expect_bound(pe, name)
    assert_both_ways_on(net, path or name)


def assert_routed(net):
    assert paths_taken(net) == ([("short", [])], [("long", [])])


def labels_of(pe):
    core = pe.xconnect("acme")["segments"]["core"]
    return core["localLabel"], core["remoteLabel"]


def cut_short_path(net):
    net.short.ip("link set west down", "link set east down")


def mend_short_path(net):
    net.short.ip("link set west up", "link set east up")


@pytest.mark.quick
def test_binding_puts_both_directions_on_one_path(net):
    assert_routed(net)
    segment(net.pe1, "tunnel long strict")
    expect_both_on(net, "long")
    (user,) = expect_tunnel(net.pe2, "long")["pseudowires"]
    assert (user["xconnect"], user["use"]) == ("acme", "both")
    assert not expect_tunnel(net.pe2, "short").get("pseudowires")
    assert "acme" in net.pe2.vtysh("show pwsig tunnel long")


def test_example_of_the_manual(net):
    page = (TOP / "doc" / "tunnels.md").read_text()
    first, second = re.findall(r"^```\n(pwsig\n.*?)^```", page, re.M | re.S)
    for pe in net.pe1, net.pe2:
        clear(pe)
    net.pe1.configure(first)
    net.pe2.configure(second)
    expect_both_on(net, "long")


@pytest.mark.parametrize("mode", ["strict", "co-routed"])
@pytest.mark.parametrize("askers", ["pe1", "pe2", "pe1 pe2"])
def test_either_pe_or_both_may_ask(net, askers, mode):
    for name in askers.split():
        segment(getattr(net, name), f"tunnel short {mode}")
    expect_both_on(net, "short")


def test_local_choice_moves_one_direction_and_gives_way(net):
    segment(net.pe2, "tunnel short")
    expect_bound(net.pe2, "short", "local")
    assert paths_taken(net) == ([("short", [])], [("short", [1001])])
    segment(net.pe1, "tunnel long strict")
    expect_both_on(net, "long")


@pytest.mark.parametrize("mode", ["strict", "co-routed"])
@pytest.mark.parametrize("order", ["pe1 pe2", "pe2 pe1", "together"])
def test_larger_node_id_wins_a_collision(net, order, mode):
    wishes = {"pe1": "short", "pe2": "long"}
    for name in wishes if order == "together" else order.split():
        segment(getattr(net, name), f"tunnel {wishes[name]} {mode}")
        if order != "together":
            expect_bound(net.pe2, "long" if order[2] == "2" else wishes[name])
    if order == "together":
        net.pe1.show("clear pwsig neighbor")
    expect_both_on(net, "long")

    segment(net.pe2, "no tunnel")
    expect_both_on(net, "short")


@pytest.mark.parametrize("mode", ["strict", "co-routed"])
@pytest.mark.parametrize("mover", ["pe1", "pe2"])
def test_binding_moving_and_unbinding_lose_no_frame(net, mover, mode):
    before = labels_of(net.pe1)
    for path in "long", "short", "long", None:
        with lossless_traffic(net.ce1, net.ce2):
            line = f"tunnel {path} {mode}" if path else "no tunnel"
            segment(getattr(net, mover), line)
            for pe in net.pe1, net.pe2:
                expect_bound(pe, path)
        if path:
            assert_both_ways_on(net, path)
    assert_routed(net)
    assert labels_of(net.pe1) == before


def test_new_next_hop_of_a_tunnel_loses_no_frame(net):
    segment(net.pe1, "tunnel short strict")
    expect_both_on(net, "short")
    with lossless_traffic(net.ce1, net.ce2):
        configure(net.pe1, "tunnel short", "nexthop 2001:db8:2::2 label 1002")
        nexthops = {"nexthops": "2001:db8:2::2 on long label 1002"}
        net.pe1.expect_up("acme", segments={"core": nexthops})
    assert paths_taken(net)[0] == [("long", [1002])]


def test_failed_tunnel_takes_a_strict_pseudowire_down(net):
    segment(net.pe1, "tunnel short strict")
    expect_both_on(net, "short")
    before = labels_of(net.pe1)
    cut_short_path(net)
    faults = {"localStatus": PSN_TX_FAULT, "remoteStatus": PSN_TX_FAULT}
    for pe in net.pe1, net.pe2:
        expect_tunnel(pe, "short", "down")
        pe.expect_down("acme", "tunnel-down", segments={"core": faults})
    assert_blocked(net.ce1, net.ce2)
    mend_short_path(net)
    expect_both_on(net, "short")
    assert labels_of(net.pe1) == before


@pytest.mark.parametrize("askers", ["pe1", "pe2", "pe1 pe2"])
def test_failed_tunnel_moves_to_the_fallback_and_back(net, askers):
    for name in askers.split():
        segment(getattr(net, name), "tunnel short strict", "fallback-tunnel long")
    expect_both_on(net, "short")
    cut_short_path(net)
    expect_both_on(net, "long")
    mend_short_path(net)
    expect_both_on(net, "short")


@pytest.mark.parametrize("failing", ["pe1", "pe2"])
def test_failure_that_one_pe_sees_moves_both(net, failing):
    for pe in net.pe1, net.pe2:
        segment(pe, "tunnel short strict", "fallback-tunnel long")
    expect_both_on(net, "short")
    near, far = pairs(net)[failing == "pe2"]
    configure(near, "tunnel short", "nexthop 10.9.9.9 label 16")
    expect_both_on(net, "long")
    configure(near, "tunnel short", *lsp("short", near, far))
    expect_both_on(net, "short")


def test_co_routed_binding_moves_within_its_route_group(net):
    for pe in net.pe1, net.pe2:
        for path in PATHS:
            configure(pe, f"tunnel {path}", "route-group duct")
    segment(net.pe1, "tunnel short co-routed")
    expect_both_on(net, "short")
    cut_short_path(net)
    expect_both_on(net, "long")


def test_one_way_tunnels_are_paired_by_route_group(net):
    for near, far in pairs(net):
        for path in PATHS:
            own, other = ends(path, near, far)
            nexthop, in_label = lsp(path, near, far)
            group = f"route-group {path}"
            configure(
                near,
                f"no tunnel {path}",
                tunnel(f"{path}-out", own, TunnelEnd(far.id, 0), nexthop, group),
                tunnel(f"{path}-in", other, TunnelEnd(near.id, 0), in_label, group),
            )
    for path in PATHS:
        segment(net.pe1, f"tunnel {path}-out co-routed")
        expect_both_on(net, f"{path}-out", path)
    segment(net.pe2, "tunnel long-out co-routed")
    expect_both_on(net, "long-out", "long")


def protect_short_by_long(net, **identity):
    for near, far in pairs(net):
        lines = lsp("short", near, far) + lsp("long", near, far, "protect ")
        both = ends("short", near, far, **identity)
        configure(near, "no tunnel long", tunnel("short", *both, *lines))


def test_protecting_lsp_takes_over_without_signalling(net):
    protect_short_by_long(net, lsp=7)
    segment(net.pe1, "tunnel short strict")
    expect_both_on(net, "short")
    history = net.pe1.xconnect("acme")["history"]
    for change, path in (cut_short_path, "long"), (mend_short_path, "short"):
        change(net)
        for pe in net.pe1, net.pe2:
            nexthops = {"nexthops": lambda text: f"on {path}" in text}
            pe.expect_up("acme", segments={"core": nexthops})
        expect_both_on(net, "short", path)
    assert net.pe1.xconnect("acme")["history"] == history


def test_ipv6_node_ids_and_global_ids(net):
    for near, far in pairs(net):
        both = ends("long", near, far, "id6", global_id=65000)
        configure(near, "no tunnel long")
        configure(near, tunnel("long", *both, *lsp("long", near, far)))
    segment(net.pe1, "tunnel long strict")
    net.pe2.expect_down("acme", "binding-endpoint-mismatch")
    net.pe1.expect_down("acme", "binding-refused")
    # The session is IPv4, so pe2 must be told that these are its ends.
    segment(net.pe2, "tunnel long")
    expect_both_on(net, "long")


@pytest.mark.parametrize("mended_at", ["pe1", "pe2"])
def test_refusal_shows_at_both_ends_and_clears(net, mended_at):
    configure(net.pe2, "no tunnel long")
    segment(net.pe1, "tunnel long strict")
    net.pe2.expect_down("acme", "binding-unusable")
    net.pe1.expect_down("acme", "binding-refused")
    assert_blocked(net.ce1, net.ce2)
    if mended_at == "pe1":
        segment(net.pe1, "tunnel short strict")
        expect_both_on(net, "short")
    else:
        both, lines = ends("long", net.pe2, net.pe1), lsp("long", net.pe2, net.pe1)
        configure(net.pe2, tunnel("long", *both, *lines))
        expect_both_on(net, "long")


def test_one_lsp_number_does_not_name_an_lsp(net):
    source = f"source node-id {net.pe1.id} tunnel-number 21 lsp-number 5"
    configure(net.pe1, "tunnel long", source)
    segment(net.pe1, "tunnel long strict")
    expect_both_on(net, "long")


def test_missing_tunnel_is_named(net):
    segment(net.pe1, "tunnel nowhere strict")
    detail = "tunnel nowhere is not configured"
    net.pe1.expect_down("acme", "tunnel-missing", detail=detail)
    net.pe2.expect_down("acme", "remote-fault")
    segment(net.pe1, "tunnel long strict")
    expect_both_on(net, "long")


@pytest.mark.parametrize("encapsulation", ["mpls", "l2tpv3"])
def test_static_segment_uses_a_tunnel(net, encapsulation):
    for near, far in pairs(net):
        static = f"static local {300 + near.number} remote {300 + far.number}"
        segment(near, "no pw-id", f"encapsulation {encapsulation}", static)
        segment(near, "tunnel long")
    for pe in net.pe1, net.pe2:
        expect_bound(pe, "long", "local")
    if encapsulation == "mpls":
        assert_both_ways_on(net, "long")
    else:
        assert paths_taken(net) == ([("long", [])], [("long", [])])
