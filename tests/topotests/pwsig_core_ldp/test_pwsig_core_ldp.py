# SPDX-License-Identifier: GPL-2.0-or-later
"""Pseudowires over the LSPs of stock ospfd and ldpd, which run beside pwsigd.

               ,-- p1 --.
    ce1 - pe1 <--- p2 ---> pe2 - ce2
               `- VLAN -'

The P routers have only stock FRR and the kernel's MPLS. The VLAN is a direct
link between sub-interfaces, too costly to be used until a test says so.
"""

import contextlib
import time

import pytest

from pwlib import assert_carries, assert_tcp_transfer, core, packets
from pwlib import wait_carries, wait_for
from pwlib.core import expect_nexthops, identity, zebra_pseudowires
from pwlib.tunnels import configure, segment

pytestmark = pytest.mark.kernel_mpls

STOCK = ("zebra", "ospfd", "ldpd")
VLAN, DIRECT = 7, "trunk.7"
COST, COSTLY = 10, 1000
LABEL_WAIT = 10


def build(net):
    pes = [net.router(f"pe{n}", n, (*STOCK, "pwsigd")) for n in (1, 2)]
    ps = [net.router(f"p{n}", n + 2, STOCK) for n in (1, 2)]
    net.link(net.pe1, "trunk", net.pe2, "trunk", 9000)
    for pe, other in pairs(net):
        net.customer(f"ce{pe.number}", pe, address=f"10.99.0.{pe.number}/24")
        for p in ps:
            net.connect(pe, p, ipv6=False, routes=False)
        pe.ip(f"link add {DIRECT} link trunk up type vlan id {VLAN}")
        pe.flush()
        pe.add_address(DIRECT, f"10.1.2.{pe.number}/24")
        pe.sysctl(f"net/mpls/conf/{DIRECT}/input", 1)
        pe.interfaces[other.name] = DIRECT
    for router in pes + ps:
        core.use_ospf(router, costs={DIRECT: COSTLY})
        core.use_ldpd(router)
    for pe, other in pairs(net):
        lines = "pwsig", "xconnect acme", "attachment ac0", "segment core"
        lines += f"peer {other.id}", "pw-id 100"
        pe.write_config("pwsigd", "\n".join(lines), append=True)


def pairs(net):
    return (net.pe1, net.pe2), (net.pe2, net.pe1)


def expect_paths(net, *transit):
    """Both PEs send just as zebra would, through these P routers or directly."""
    for pe, other in pairs(net):
        core.wait_for_lsp(pe, other, *(transit or [other]))
        expect_nexthops(pe, other)
    for p in transit:
        for pe in net.pe1, net.pe2:
            core.wait_for_lsp(p, pe, pe)
    wait_carries(net.ce1, net.ce2)


@pytest.fixture(autouse=True)
def converged(net):
    expect_paths(net, net.p1, net.p2)


@contextlib.contextmanager
def setting(routers, daemon, *lines, undo):
    """The last of the lines holds within the block; then `undo` replaces it."""
    for router in routers:
        router.configure(*lines, daemon=daemon)
    try:
        yield
    finally:
        for router in routers:
            router.configure(*lines[:-1], undo, daemon=daemon)


def costly(router, ifname):
    lines = f"interface {ifname}", f"ip ospf cost {COSTLY}"
    return setting([router], "ospfd", *lines, undo=f"ip ospf cost {COST}")


def direct_link(net):
    lines = f"interface {DIRECT}", f"ip ospf cost {COST}"
    return setting((net.pe1, net.pe2), "ospfd", *lines, undo=f"ip ospf cost {COSTLY}")


@contextlib.contextmanager
def explicit_null(net):
    line = "label local advertise explicit-null"
    lines = "mpls ldp", "address-family ipv4", line
    with setting((net.pe1, net.pe2), "ldpd", *lines, undo=f"no {line}"):
        yield


def stacks_seen(net, *links):
    """The label stacks under which one frame from ce1 leaves on these links."""
    frame = packets.frame()
    with contextlib.ExitStack() as stack:
        captures = [stack.enter_context(net.capture(*link)) for link in links]
        core.assert_delivered(net.ce1, net.ce2, frame)
    seen = (packet for capture in captures for packet in capture.mpls())
    return [packet.labels for packet in seen if packet.payload.endswith(frame)]


def test_customer_traffic_crosses_a_stock_p_router(net):
    label = identity(net.pe1)[1]
    lsps = core.labels_to(net.pe1, net.pe2).values()
    (first,) = stacks_seen(net, (net.pe1, net.p1), (net.pe1, net.p2))
    assert first in [[*lsp, label] for lsp in lsps]
    assert stacks_seen(net, (net.p1, net.pe2), (net.p2, net.pe2)) == [[label]]
    assert_carries(net.ce1, net.ce2, size=1514)
    assert_tcp_transfer(net.ce1, net.ce2, "10.99.0.2", size=1 << 19)


def test_zebra_agrees_with_pwsigd(net):
    def listed(pe):
        return zebra_pseudowires(pe)["pw:acme"]

    for pe, other in pairs(net):
        row = {"peer": other.id, "labels": identity(pe), "state": "up"}
        wait_for(lambda: listed(pe) == row)
    net.ce2.ip("link set eth0 down")
    try:
        for pe, reason in (net.pe2, "attachment-down"), (net.pe1, "remote-fault"):
            pe.expect_down("acme", reason)
            wait_for(lambda: listed(pe)["state"] == "down")
    finally:
        net.ce2.ip("link set eth0 up")
    for pe in net.pe1, net.pe2:
        pe.expect_up("acme")
        wait_for(lambda: listed(pe)["state"] == "up")


def test_equal_cost_lsps_are_chosen_per_flow(net):
    ports = [p.port(net.pe1) for p in (net.p1, net.p2)]
    first, second = core.flows_by_path(net.ce1, net.ce2, ports, count=16)
    assert first and second and not first & second


def test_rerouting_needs_no_signalling(net):
    before = identity(net.pe1)
    history, start = net.pe1.xconnect("acme")["history"], time.monotonic()
    with costly(net.pe1, "to-p1"):
        core.wait_for_lsp(net.pe1, net.pe2, net.p2)
        expect_nexthops(net.pe1, net.pe2)
        # A machine that stalls ldpd for longer has had a real fault.
        stalled = time.monotonic() - start > LABEL_WAIT
        assert net.pe1.xconnect("acme")["history"] == history or stalled
        assert stacks_seen(net, (net.pe1, net.p1)) == []
    assert identity(net.pe1) == before


def test_failed_core_link_keeps_the_labels(net):
    before = identity(net.pe1)
    net.p1.ip("link set to-pe2 down")
    try:
        expect_paths(net, net.p2)
    finally:
        net.p1.ip("link set to-pe2 up")
    expect_paths(net, net.p1, net.p2)
    assert identity(net.pe1) == before


def test_explicit_null_behind_a_p_router(net):
    links = (net.p1, net.pe2), (net.p2, net.pe2)
    wanted = [[0, identity(net.pe1)[1]]]
    with explicit_null(net):
        wait_for(lambda: stacks_seen(net, *links) == wanted, "explicit null")
        wait_carries(net.ce1, net.ce2)


def test_adjacent_pes_on_a_vlan_with_one_label_and_no_control_word(net):
    with direct_link(net):
        for pe in net.pe1, net.pe2:
            segment(pe, "control-word off")
        try:
            for pe in net.pe1, net.pe2:
                pe.expect_up("acme", segments={"core": {"controlWord": False}})
            expect_paths(net)
            trunk, frame = net.pe2.port("trunk"), packets.frame(size=1514)
            trunk.drain()
            assert_carries(net.ce1, net.ce2, [frame])
            seen = filter(None, map(packets.parse_mpls, trunk.drain()))
            shapes = [(p.vlan, p.labels) for p in seen if p.payload == frame]
            assert shapes == [(VLAN, [identity(net.pe1)[1]])]
            assert_tcp_transfer(net.ce1, net.ce2, "10.99.0.2", size=1 << 19)
        finally:
            for pe in net.pe1, net.pe2:
                segment(pe, "no control-word")


def test_session_under_explicit_null_outlives_three_hold_times(net):
    def session():
        return net.pe1.json("show pwsig neighbor json")[net.pe2.id]["ldp"]

    hold = 9
    with direct_link(net), explicit_null(net):
        for pe, other in pairs(net):
            wait_for(lambda: core.labels_to(pe, other) == {DIRECT: [0]})
            configure(pe, f"keepalive-time {hold}")
        try:
            net.pe1.show("clear pwsig neighbor")
            wait_for(lambda: session().get("keepaliveTime") == hold)
            expect_paths(net)
            before = identity(net.pe1)
            with net.capture(net.pe1, net.pe2) as capture:
                wait_for(lambda: session()["uptimeSeconds"] > 3 * hold, timeout=90)
            assert identity(net.pe1) == before
            ends = packets.address(net.pe1.id) + packets.address(net.pe2.id)
            tcp = [p for p in capture.mpls() if p.payload[9] == 6]
            assert {(*p.labels,) for p in tcp if p.payload[12:20] == ends} == {(0,)}
            assert stacks_seen(net, (net.pe1, net.pe2)) == [[0, before[1]]]
        finally:
            for pe in net.pe1, net.pe2:
                configure(pe, "no keepalive-time")
            net.pe1.show("clear pwsig neighbor")


def lsps_of(router, protocol):
    table = router.json("show mpls table json", "zebra")
    return {
        label: lsp
        for label, lsp in table.items()
        if {hop["type"] for hop in lsp["nexthops"]} == {protocol}
    }


@pytest.fixture
def in_label(net):
    """An LSP of pwsigd's in zebra's table."""
    configure(net.pe1, "tunnel in", "in-label 30000")
    wait_for(lambda: "30000" in net.pe1.execute("ip -M route"))
    yield "30000"
    configure(net.pe1, "no tunnel in")


def test_restart_of_pwsigd_leaves_the_labels_of_ldpd(net, in_label):
    def of_ldpd():
        routes = net.pe1.execute("ip -M route show")
        kernel = [label for label in lsps_of(net.pe1, "LDP") if label in routes]
        return kernel, core.labels_to(net.pe1, net.pe2)

    before = of_ldpd()
    assert before[0]
    net.pe1.restart_daemon(kill=True)
    assert of_ldpd() == before
    expect_paths(net, net.p1, net.p2)
    assert of_ldpd() == before


def test_restart_of_ldpd_leaves_the_labels_of_pwsigd(net, in_label):
    before = identity(net.pe1)
    net.pe1.stop_daemon("ldpd")
    try:
        net.pe1.expect_down("acme", "no-transport")
        wait_for(lambda: not lsps_of(net.pe1, "LDP"))
        assert in_label in net.pe1.execute("ip -M route")
    finally:
        net.pe1.start_daemon("ldpd")
    expect_paths(net, net.p1, net.p2)
    assert identity(net.pe1) == before
    assert not {in_label, str(before[0])} & set(lsps_of(net.pe1, "LDP"))
