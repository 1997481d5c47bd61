# SPDX-License-Identifier: GPL-2.0-or-later
"""west - s - east: terms that a switching PE must not lose or invent."""

import pytest

from pwlib import LdpPeer, Wire, assert_blocked, assert_carries, assert_crosses, l2tp
from pwlib import l2tp_state, ldp
from pwlib.l2tp_peer import Call, L2tpPeer
from pwlib.ldp import Binding, Fec128, Msg, PwStatus, Status, TunnelEnd
from pwlib.tunnels import clear, configure, expect_tunnel, segment, tunnel

WEST, EAST = Fec128(100), Fec128(200)


def build(net):
    s = net.router("s", 2)
    net.connect(net.host("west", 1), s)
    net.connect(s, net.host("east", 3))


@pytest.fixture
def west(net):
    segment(net.s, f"peer {net.west.id}", "pw-id 100", name="west")
    with LdpPeer(net.west, net.s) as peer:
        yield peer.establish()
        clear(net.s)


@pytest.fixture
def east(net, west):
    segment(net.s, f"peer {net.east.id}", "pw-id 200", name="east")
    with LdpPeer(net.east, net.s) as peer:
        yield peer.establish()


@pytest.fixture
def lcce(net, west):
    """An L2TPv3 peer in the east."""
    with L2tpPeer(net.east, net.s) as peer:
        lines = l2tp_state.segment(net.east, "pw-id 200", name="east")
        configure(net.s, "xconnect acme", lines)
        peer.accept()
        yield peer
        net.s.remove_xconnects()


def define_tunnel(net, far):
    """Returns the binding that the far node would send for it."""
    ends = TunnelEnd(net.s.id, 1), TunnelEnd(far.id, 1)
    nexthop = f"nexthop {far.address(net.s)} label implicit-null"
    configure(net.s, tunnel(far.name, *ends, nexthop))
    expect_tunnel(net.s, far.name)
    return Binding(Binding.STRICT | Binding.TUNNEL, *reversed(ends))


def assert_switches(net, west, east, to_east):
    to_west = west.expect(Msg.MAPPING)
    net.s.expect_up("acme")
    assert_carries(west.wire(5000, to_west.label), east.wire(6000, to_east.label))
    return to_west


@pytest.mark.parametrize("local_choice", [False, True])
def test_binding_is_relayed_or_released(net, west, east, local_choice):
    request = define_tunnel(net, net.west)
    west.send_mapping(WEST, 5000, request)
    west.expect(Msg.RELEASE, status=Status.TUNNEL_REJECTED, binding=request)
    net.s.expect_down("acme", "binding-unusable", detail=lambda d: "next segment" in d)
    east.expect_none(Msg.MAPPING)

    answer = define_tunnel(net, net.east)
    if local_choice:
        segment(net.s, "tunnel east", name="east")
    west.expect(Msg.REQUEST)
    west.send_mapping(WEST, 5000, request)
    to_east = east.expect(Msg.MAPPING)
    assert to_east.binding == Binding(answer.flags, answer.destination, answer.source)
    # The far PE returns the TLV as it came.
    east.send_mapping(EAST, 6000, to_east.binding)
    assert assert_switches(net, west, east, to_east).binding.source.node == net.s.id


@pytest.mark.parametrize("pw_type, line", [(5, "control-word required"), (17, "")])
def test_required_control_word_binds_both_segments(net, west, east, pw_type, line):
    segment(net.s, line, name="west")
    west.send_mapping(Fec128(100, pw_type), 5000)
    to_east = east.expect(Msg.MAPPING, cbit=True)
    east.send_mapping(Fec128(200, pw_type, cbit=False), 6001)
    east.expect(Msg.RELEASE, label=6001, status=Status.ILLEGAL_CBIT)
    net.s.expect_down("acme", "control-word-mismatch")
    west.expect(Msg.RELEASE, label=5000, status=Status.ILLEGAL_CBIT)
    west.expect_none(Msg.MAPPING)
    east.expect_none(Msg.WITHDRAW)
    east.send_mapping(Fec128(200, pw_type), 6000)
    west.expect(Msg.REQUEST)
    east.expect(Msg.WITHDRAW, label=to_east.label)
    west.send_mapping(Fec128(100, pw_type), 5000)
    to_east = east.expect(Msg.MAPPING, cbit=True)
    assert_switches(net, west, east, to_east)


def test_passive_peer_without_status_gets_a_label_to_answer(net, west, east):
    west.send_mapping(WEST, 5001, status=None)
    east.expect(Msg.MAPPING)
    east.send_mapping(EAST, 6000)
    label = west.expect(Msg.MAPPING).label
    east.send_pw_status(EAST, PwStatus.NOT_FORWARDING)
    west.expect(Msg.WITHDRAW, label=label)

    # East may now be waiting for west's mapping, and west for ours.
    west.send_withdraw(WEST, 5001)
    label = west.expect(Msg.MAPPING).label
    west.send_mapping(WEST, 5000, status=None)
    west.expect(Msg.WITHDRAW, label=label)
    to_east = east.expect(Msg.MAPPING)
    east.send_pw_status(EAST, 0)
    assert_switches(net, west, east, to_east)


def test_required_beside_off_is_a_mismatch(net, west, east):
    segment(net.s, "control-word required", name="west")
    segment(net.s, "control-word off", name="east")
    west.send_mapping(WEST, 5000)
    detail = "the control word is required for segment west and off for east"
    net.s.expect_down("acme", "control-word-mismatch", detail=detail)
    east.expect_none(Msg.MAPPING)


def test_reply_without_mtu_has_the_mtu_of_the_request(net, west, lcce):
    west.send_mapping(WEST, 5000, mtu=9000)
    call = Call(lcce, 200, mtu=None)
    call.ring(mtu=9000)
    call.reply()
    mapping = west.expect(Msg.MAPPING)
    assert mapping.mtu == 9000
    net.s.expect_up("acme")
    assert_carries(west.wire(5000, mapping.label), call)


def test_request_without_mtu_takes_that_of_the_ldp_peer(net, west, lcce):
    call = Call(lcce, 200, mtu=None)
    call.request()
    west.expect(Msg.MAPPING, mtu=1500)
    west.send_mapping(WEST, 5000, mtu=9000)
    label = west.expect(Msg.MAPPING, mtu=9000).label
    call.confirm(mtu=9000)
    net.s.expect_up("acme")
    assert_carries(west.wire(5000, label), call)


def connect(net, west, lcce):
    west.send_mapping(WEST, 5000)
    call = Call(lcce, 200)
    call.answer()
    label = west.expect(Msg.MAPPING).label
    net.s.expect_up("acme")
    return call, label


def test_restart_of_sequencing_keeps_the_l2tp_session(net, west, lcce):
    call, old = connect(net, west, lcce)
    west.send_pdu(
        west.message(Msg.RELEASE, ldp.fec(WEST), ldp.label(old)),
        west.message(Msg.REQUEST, ldp.fec(WEST)),
    )
    label = west.expect(Msg.MAPPING).label
    net.s.expect_up("acme")
    assert label != old
    assert_carries(west.wire(5000, label), call)
    lcce.expect_none(l2tp.Msg.CDN)

    west.send_release(WEST, label)
    call.expect(l2tp.Msg.CDN)


def test_inactive_l2tp_circuit_gets_no_data_but_is_heard(net, west, lcce):
    call, label = connect(net, west, lcce)
    call.tell(l2tp.Msg.SLI, status=0x08)
    west.expect(Msg.NOTIFICATION, pw_status=PwStatus.AC_TX)
    wire = Wire(net.west, net.s, [label], [5000])
    assert_blocked(wire, call)
    assert_crosses(call, wire)
