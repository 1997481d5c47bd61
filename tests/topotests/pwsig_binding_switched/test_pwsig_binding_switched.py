# SPDX-License-Identifier: GPL-2.0-or-later
"""Binding a pseudowire of three segments (RFC 7965 section 6).

    ce1 - r1 ==== r2 ==== r3 ==== r4 - ce4

Each link has the tunnels 1 and 2, which differ in their labels.
"""

import contextlib

import pytest

from pwlib import assert_blocked, assert_carries, packets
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


def build(net):
    routers = [net.router(f"r{n}", n) for n in (1, 2, 3, 4)]
    for west, east in zip(routers, routers[1:]):
        net.connect(west, east, tap=True)
    net.customer("ce1", net.r1)
    net.customer("ce4", net.r4)


def links(net):
    return (net.r1, net.r2), (net.r2, net.r3), (net.r3, net.r4)


def label(number, sender, receiver):
    return 1000 * number + 10 * sender.number + receiver.number


def name(number, near, far):
    """The two ends of a link sort its tunnels' names in opposite orders."""
    return f"{far}-{number if near.number < far.number else 9 - number}"


def define(number, near, far):
    both = (TunnelEnd(router.id, number) for router in (near, far))
    lines = (
        f"nexthop {far.address(near)} label {label(number, near, far)}",
        f"in-label {label(number, far, near)}",
    )
    configure(near, tunnel(name(number, near, far), *both, *lines))
    expect_tunnel(near, name(number, near, far))


def ask(near, far, number, mode="strict"):
    line = f"tunnel {name(number, near, far)} {mode}" if number else "no tunnel"
    segment(near, line, name=far)


def break_tunnel(number, near, far):
    configure(near, f"tunnel {name(number, near, far)}", "nexthop 10.9.9.9 label 16")


@pytest.fixture(autouse=True)
def unbound_pseudowire(net):
    aiis = "1:192.0.2.1:1", "1:192.0.2.4:1"
    for pe in net.r1, net.r4:
        configure(pe, "xconnect acme", "attachment ac0")
    for link in links(net):
        for (near, far), (saii, taii) in (link, aiis), (link[::-1], aiis[::-1]):
            define(1, near, far)
            define(2, near, far)
            fec = f"fec129 saii {saii} taii {taii}"
            segment(near, f"peer {far.id}", fec, name=far)
    wait_for_tunnels(net, None, None, None)
    yield
    for router in net.routers().values():
        clear(router)


def wait_for_tunnels(net, *numbers):
    for link, number in zip(links(net), numbers):
        for near, far in link, link[::-1]:
            expect_bound(near, number and name(number, near, far), segment=far.name)


def expect_tunnels(net, *numbers):
    """Each link carries a frame both ways on the tunnel with this number."""
    wait_for_tunnels(net, *numbers)
    frame = packets.frame()
    with contextlib.ExitStack() as stack:
        captures = [stack.enter_context(net.capture(*x)) for x in links(net)]
        assert_carries(net.ce1, net.ce4, [frame])
    for link, number, capture in zip(links(net), numbers, captures):
        seen = [p.labels[:-1] for p in capture.mpls() if p.payload.endswith(frame)]
        ways = link, link[::-1]
        wanted = [[label(number, *way)] if number else [] for way in ways]
        assert sorted(seen) == sorted(wanted)


@pytest.mark.parametrize("mode", ["strict", "co-routed"])
def test_request_of_one_end_binds_every_segment(net, mode):
    ask(net.r1, net.r2, 2, mode)
    expect_tunnels(net, 2, 1, 1)
    ask(net.r1, net.r2, None)
    expect_tunnels(net, None, None, None)
    ask(net.r4, net.r3, 2, mode)
    expect_tunnels(net, 1, 1, 2)


def test_both_ends_ask(net):
    ask(net.r1, net.r2, 2)
    ask(net.r4, net.r3, 2)
    expect_tunnels(net, 2, 1, 2)
    net.r2.show(f"clear pwsig neighbor {net.r3.id}")
    expect_tunnels(net, 2, 1, 2)
    ask(net.r1, net.r2, None)
    expect_tunnels(net, 1, 1, 2)
    ask(net.r4, net.r3, None)
    expect_tunnels(net, None, None, None)


def test_passive_far_end_confirms(net):
    segment(net.r4, "role passive", name="r3")
    ask(net.r1, net.r2, 2)
    net.r4.show("clear pwsig neighbor")
    net.r1.show("clear pwsig neighbor")
    expect_tunnels(net, 2, 1, 1)


def test_each_segment_moves_without_loss(net):
    with lossless_traffic(net.ce1, net.ce4):
        ask(net.r1, net.r2, 1)
        wait_for_tunnels(net, 1, 1, 1)
        ask(net.r2, net.r3, 2)
        wait_for_tunnels(net, 1, 2, 1)
        ask(net.r3, net.r4, 2)
        wait_for_tunnels(net, 1, 2, 2)
        ask(net.r1, net.r2, 2)
        wait_for_tunnels(net, 2, 2, 2)
    expect_tunnels(net, 2, 2, 2)


def test_switching_pe_takes_another_tunnel_but_never_the_route(net):
    ask(net.r1, net.r2, 1)
    expect_tunnels(net, 1, 1, 1)
    break_tunnel(1, net.r2, net.r3)
    expect_tunnels(net, 1, 2, 1)
    break_tunnel(2, net.r2, net.r3)
    net.r2.expect_down("acme", "tunnel-down")
    for pe in net.r1, net.r4:
        pe.expect_down("acme", "remote-fault")
    assert_blocked(net.ce1, net.ce4)
    define(2, net.r2, net.r3)
    expect_tunnels(net, 1, 2, 1)


def test_refusal_travels_back_to_the_first_pe(net):
    configure(net.r4, f"no tunnel {name(1, net.r4, net.r3)}")
    ask(net.r1, net.r2, 2)
    net.r4.expect_down("acme", "binding-unusable")
    net.r1.expect_down("acme", "binding-refused")
    assert_blocked(net.ce1, net.ce4)
    define(1, net.r4, net.r3)
    expect_tunnels(net, 2, 1, 1)


def test_switching_pe_refuses_a_tunnel_that_it_lacks(net):
    configure(net.r2, f"no tunnel {name(2, net.r2, net.r1)}")
    ask(net.r1, net.r2, 2)
    net.r2.expect_down("acme", "binding-unusable")
    net.r1.expect_down("acme", "binding-refused")
    assert_blocked(net.ce1, net.ce4)
    define(2, net.r2, net.r1)
    expect_tunnels(net, 2, 1, 1)


def test_binding_ends_at_a_switching_pe_only_if_allowed(net):
    for number in 1, 2:
        configure(net.r2, f"no tunnel {name(number, net.r2, net.r3)}")
    ask(net.r1, net.r2, 2)
    net.r2.expect_down("acme", "binding-unusable")
    net.r1.expect_down("acme", "binding-refused")
    assert_blocked(net.ce1, net.ce4)
    segment(net.r2, "allow-unconfirmed-binding", name="r3")
    expect_tunnels(net, 2, None, None)
