# SPDX-License-Identifier: GPL-2.0-or-later
"""A switching PE between MPLS and L2TPv3 (RFC 6073 section 8), end to end.

ce1 --- t1 == MPLS == s == L2TPv3 == t2 --- ce2
"""

import pytest

from pwlib import assert_blocked, assert_carries, assert_tcp_transfer, wait_carries
from pwlib.l2tp_state import documented, segment


def build(net):
    t1, s, t2 = net.router("t1", 1), net.router("s", 2), net.router("t2", 3)
    net.connect(t1, s)
    net.connect(s, t2)
    net.customer("ce1", t1, address="172.16.0.1/24")
    net.customer("ce2", t2, address="172.16.0.2/24")
    # Without LDP, nothing else says that the next hop is the peer itself.
    for near, far in (t1, s), (s, t1):
        hop = f"nexthop {far.address(near)} label implicit-null"
        lines = f"pwsig\n tunnel direct\n  {hop}\n exit\nexit"
        near.write_config("pwsigd", lines, append=True)


@pytest.fixture(autouse=True)
def fresh(net):
    yield
    for router in net.t1, net.s, net.t2:
        router.remove_xconnects()


def mpls(peer, *lines, name="core"):
    return "\n".join((f"segment {name}", *lines, f"peer {peer.id}", "exit"))


def configure(router, *texts):
    router.configure("pwsig\nxconnect acme", *texts, daemon="pwsigd")


def name_of(static, pw_id, local, remote):
    return f"static local {local} remote {remote}" if static else f"pw-id {pw_id}"


def plan(net, mpls_static=False, l2tp_static=False, udp=False, extra=""):
    """The lines of each router."""
    tunnel = "tunnel direct" if mpls_static else ""
    return {
        "t1": [
            "attachment ac0",
            mpls(net.s, name_of(mpls_static, 10, 90001, 90002), tunnel, extra),
        ],
        "s": [
            mpls(net.t1, name_of(mpls_static, 10, 90002, 90001), tunnel, name="west"),
            segment(net.t2, name_of(l2tp_static, 20, 7, 8), udp=udp, name="east"),
        ],
        "t2": [
            "attachment ac0",
            segment(net.s, name_of(l2tp_static, 20, 8, 7), extra, udp=udp),
        ],
    }


def expect_traffic(net):
    for router in net.t1, net.s, net.t2:
        router.expect_up("acme")
    wait_carries(net.ce1, net.ce2)


def bring_up(net, lines, order=("s", "t1", "t2")):
    for name in order:
        configure(net.gears[name], *lines[name])
    expect_traffic(net)


@pytest.mark.parametrize("udp", [False, True], ids=["ip", "udp"])
@pytest.mark.parametrize(
    "mpls_static, l2tp_static",
    [
        pytest.param(True, True, id="8.1"),
        pytest.param(True, False, id="8.2"),
        pytest.param(False, True, id="8.3"),
        pytest.param(False, False, id="8.4", marks=pytest.mark.quick),
    ],
)
def test_four_cases(net, mpls_static, l2tp_static, udp):
    order = ("s", "t2", "t1") if udp else ("s", "t1", "t2")
    bring_up(net, plan(net, mpls_static, l2tp_static, udp), order)
    for size in 60, 1514:
        assert_carries(net.ce1, net.ce2, size=size)
    assert_tcp_transfer(net.ce1, net.ce2, "172.16.0.2")
    assert_tcp_transfer(net.ce2, net.ce1, "172.16.0.1")


def test_the_manuals_example(net):
    net.s.configure(*documented("Switching"))
    bring_up(net, plan(net), ("t1", "t2"))


@pytest.mark.parametrize("extra", ["sequencing", "control-word off"])
def test_framing(net, extra):
    bring_up(net, plan(net, extra=extra))
    assert_tcp_transfer(net.ce1, net.ce2, "172.16.0.2")


def test_l2tp_to_l2tp(net):
    lines = plan(net, udp=True)
    lines["t1"][1] = segment(net.s, "pw-id 10")
    lines["s"][0] = segment(net.t1, "pw-id 10", name="west")
    bring_up(net, lines)
    assert_tcp_transfer(net.ce1, net.ce2, "172.16.0.2")

    configure(net.t2, "mtu 1400")
    for router in net.t1, net.s, net.t2:
        router.expect_down("acme", "mtu-mismatch")
    configure(net.t2, "no mtu")
    expect_traffic(net)


@pytest.mark.parametrize("mpls_static", [False, True], ids=["ldp", "static"])
def test_attachment_faults_cross(net, mpls_static):
    bring_up(net, plan(net, mpls_static))
    for ce, far in (net.ce1, net.t2), (net.ce2, net.t1):
        ce.ip("link set eth0 down")
        try:
            core = {"core": {"remoteStatus": 6}}
            far.expect_down("acme", "remote-fault", segments=core)
        finally:
            ce.ip("link set eth0 up")
        expect_traffic(net)


@pytest.mark.parametrize("side, other", [("t1", "t2"), ("t2", "t1")])
def test_teardown_is_relayed(net, side, other):
    lines = plan(net)
    bring_up(net, lines)
    net.gears[side].remove_xconnects()
    net.gears[other].expect_xconnect("acme", state="down")
    assert_blocked(net.ce1, net.ce2)
    bring_up(net, lines, [side])


@pytest.mark.parametrize("side", ["t1", "t2"])
@pytest.mark.parametrize(
    "line, reason",
    [("mtu 1400", "mtu-mismatch"), ("pw-type ethernet-tagged", "pw-type-mismatch")],
)
def test_disagreements_show_and_mend(net, side, line, reason):
    bring_up(net, plan(net))
    configure(net.gears[side], line)
    for router in net.s, net.t2:
        router.expect_down("acme", reason)
    net.t1.expect_xconnect("acme", state="down")
    assert_blocked(net.ce1, net.ce2)
    configure(net.gears[side], f"no {line}")
    expect_traffic(net)
