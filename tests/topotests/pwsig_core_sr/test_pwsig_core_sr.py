# SPDX-License-Identifier: GPL-2.0-or-later
"""Pseudowires over segment routing from stock isisd, and policies of pathd.

    ce1 - pe1 ---- p1 ---- pe2 - ce2
                   |       |
                   `- p2 --'

Only a label stack that names p2 takes the long way.
"""

import contextlib

import pytest

from pwlib import assert_blocked, assert_carries, core, packets
from pwlib import wait_carries, wait_for
from pwlib.core import expect_nexthops, identity, node_label, zebra_pseudowires
from pwlib.ldp import TunnelEnd
from pwlib.tunnels import clear, configure, expect_bound, expect_tunnel
from pwlib.tunnels import segment, tunnel

pytestmark = pytest.mark.kernel_mpls

STOCK = ("zebra", "isisd")
COLOR = 7


def build(net):
    pe1 = net.router("pe1", 1, (*STOCK, "staticd", "pathd", "pwsigd"))
    pe2 = net.router("pe2", 2, (*STOCK, "pathd", "pwsigd"))
    p1, p2 = net.router("p1", 3, STOCK), net.router("p2", 4, STOCK)
    for link in (pe1, p1), (p1, pe2), (p1, p2), (p2, pe2):
        net.connect(*link, ipv6=False, routes=False)
    for router in pe1, pe2, p1, p2:
        core.use_isis_sr(router)
    for pe in pe1, pe2:
        net.customer(f"ce{pe.number}", pe)


def pairs(net):
    return (net.pe1, net.pe2), (net.pe2, net.pe1)


@pytest.fixture(autouse=True)
def pseudowire(net):
    core.wait_for_lsp(net.pe1, net.p2, net.p1)
    core.wait_for_lsp(net.p2, net.pe1, net.p1)
    for pe, other in pairs(net):
        core.wait_for_lsp(pe, other, net.p1)
        configure(pe, "xconnect acme", "attachment ac0")
        segment(pe, f"peer {other.id}", "pw-id 100")
    for pe, other in pairs(net):
        expect_nexthops(pe, other)
    wait_carries(net.ce1, net.ce2)
    yield
    for pe in net.pe1, net.pe2:
        clear(pe)
        configure(pe, "no core-interface to-p2")


def transport_labels(net, source, sink, *links):
    """For each link, the labels above the PW label of one frame, if it passed."""
    frame = packets.frame()
    with contextlib.ExitStack() as stack:
        captures = [stack.enter_context(net.capture(*link)) for link in links]
        core.assert_delivered(source, sink, frame)
    return [
        next((p.labels[:-1] for p in c.mpls() if p.payload.endswith(frame)), None)
        for c in captures
    ]


def eastward(net):
    links = (net.pe1, net.p1), (net.p1, net.pe2), (net.p2, net.pe2)
    return transport_labels(net, net.ce1, net.ce2, *links)


def test_frames_follow_the_node_segment(net):
    assert eastward(net) == [[node_label(net.pe2)], [], None]
    assert_carries(net.ce1, net.ce2, size=1514)
    row = {"peer": net.pe2.id, "labels": identity(net.pe1), "state": "up"}
    wait_for(lambda: zebra_pseudowires(net.pe1)["pw:acme"] == row)


def test_label_stack_of_a_route_is_pushed_whole(net):
    before = identity(net.pe1)
    stack = [node_label(net.p2), node_label(net.pe2)]
    route = f"ip route {net.pe2.id}/32 10.1.3.3 label {stack[0]}/{stack[1]}"
    configure(net.pe2, "core-interface to-p2")
    net.pe1.configure(route, daemon="staticd")
    try:
        wait_for(lambda: eastward(net) == [stack, None, []], "the long way")
    finally:
        net.pe1.configure(f"no {route}", daemon="staticd")
    assert identity(net.pe1) == before


def test_moved_route_is_not_awaited_for_ever(net):
    """Its labels may be on their way, as ldpd's would be; here they are not."""
    route = f"ip route {net.pe2.id}/32 10.1.3.3"
    net.pe1.configure(route, daemon="staticd")
    try:
        detail = f"the route to {net.pe2.id} via 10.1.3.3 has no label"
        net.pe1.expect_down("acme", "no-transport", detail=detail)
    finally:
        net.pe1.configure(f"no {route}", daemon="staticd")
    net.pe1.expect_up("acme")


def test_static_label_in_the_block_of_isisd_is_refused(net):
    label = node_label(net.p2)
    segment(net.pe1, "no pw-id", f"static local {label} remote 30000")
    detail = f"label {label} belongs to another daemon, says zebra"
    net.pe1.expect_down("acme", "no-local-label", detail=detail)


def set_policy(pe, endpoint, *waypoints):
    """Have pathd steer through these routers; with none, remove the policy."""
    name = "-".join(map(str, waypoints))
    policy = f"policy color {COLOR} endpoint {endpoint.id}"
    lines = ["segment-routing", "traffic-eng"]
    if waypoints:
        lines += [f"segment-list {name}"]
        lines += [
            f"index {index} mpls label {node_label(router)}"
            for index, router in enumerate(waypoints, 1)
        ]
        path = f"candidate-path preference 1 name main explicit segment-list {name}"
        lines += ["exit", policy, path]
    else:
        lines += [f"no {policy}"]
    pe.configure(*lines, daemon="pathd")


def test_tunnel_follows_a_policy_of_pathd(net):
    set_policy(net.pe1, net.pe2, net.p2, net.pe2)
    for pe, other in pairs(net):
        both = TunnelEnd(pe.id, 1), TunnelEnd(other.id, 1)
        configure(pe, tunnel("long", *both, f"sr-policy color {COLOR}"))
    expect_tunnel(net.pe1, "long")
    detail = f"no SR policy of colour {COLOR} to {net.pe1.id} is active"
    expect_tunnel(net.pe2, "long", "down", detail=detail)
    set_policy(net.pe2, net.pe1, net.p2, net.pe1)
    expect_tunnel(net.pe2, "long")

    segment(net.pe1, "tunnel long strict")
    for pe in net.pe1, net.pe2:
        expect_bound(pe, "long")
    assert eastward(net) == [[node_label(net.p2), node_label(net.pe2)], None, []]
    links = (net.pe2, net.p2), (net.pe2, net.p1)
    westward = transport_labels(net, net.ce2, net.ce1, *links)
    assert westward == [[node_label(net.pe1)], None]

    before = identity(net.pe1)
    set_policy(net.pe1, net.pe2, net.pe2)
    wait_for(lambda: eastward(net) == [[node_label(net.pe2)], [], None])
    set_policy(net.pe1, net.pe2)
    net.pe1.expect_down("acme", "tunnel-down")
    net.pe2.expect_down("acme", "remote-fault")
    assert_blocked(net.ce1, net.ce2)
    set_policy(net.pe1, net.pe2, net.p2, net.pe2)
    expect_bound(net.pe1, "long")
    wait_carries(net.ce1, net.ce2)
    assert identity(net.pe1) == before
    for pe, other in pairs(net):
        set_policy(pe, other)
