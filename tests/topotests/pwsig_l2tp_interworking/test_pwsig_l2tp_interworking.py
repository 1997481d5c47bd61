# SPDX-License-Identifier: GPL-2.0-or-later
"""What a switching PE passes between scripted LDP and L2TPv3 peers.

west == LDP == s == L2TPv3 == east
"""

import pytest

from pwlib import LdpPeer, Wire, assert_carries, deliveries, l2tp, ldp, packets
from pwlib.l2tp import Msg
from pwlib.l2tp_peer import SEQUENCED, Call, L2tpPeer
from pwlib.l2tp_state import expect_drops, segment
from pwlib.ldp import Fec128, Param, SpPe, Status
from pwlib.ldp import Msg as Ldp
from pwlib.packets import address

FEC = Fec128(10)
LABEL = 5000


def build(net):
    s = net.router("s", 2)
    net.connect(net.host("west", 3), s)
    net.connect(s, net.host("east", 4))


@pytest.fixture
def peers(net, request):
    segments = {
        "west": f"segment west\npw-id 10\npeer {net.west.id}\nexit",
        "east": segment(net.east, "pw-id 20", name="east"),
    }
    with LdpPeer(net.west, net.s) as west, L2tpPeer(net.east, net.s) as east:
        net.s.configure(
            "pwsig\nswitching-point description hub\nxconnect acme",
            *map(segments.get, getattr(request, "param", segments)),
            daemon="pwsigd",
        )
        east.accept()
        west.establish()
        yield west, east
        net.s.remove_xconnects()


def bring_up(net, west, east, **terms):
    west.send_mapping(FEC, LABEL)
    call = Call(east, 20, **terms)
    call.answer()
    label = west.expect(Ldp.MAPPING, pw_id=10).label
    net.s.expect_up("acme")
    return call, label


def sub_tlvs(*pairs):
    return b"".join(ldp.short_tlv(*pair) for pair in pairs)


def test_started_by_ldp(net, peers):
    west, east = peers
    east.expect_none(Msg.ICRQ)
    earlier = (SpPe.PW_ID, ldp.u32(9)), (SpPe.LOCAL_ADDRESS, address(net.west.id))
    parameters = ldp.parameter(Param.DESCRIPTION, b"Acme HQ")
    parameters += ldp.parameter(Param.VCCV, 0x0702)
    fec = Fec128(10, pw_type=4)
    west.send_mapping(fec, LABEL, ldp.sp_pe(*earlier), mtu=1400, parameters=parameters)

    call = Call(east, 20, mtu=1400)
    offer = call.ring(pw_type=4, mtu=1400, calling_number=b"Acme HQ")
    assert "path" not in offer.mandatory
    assert offer.path == sub_tlvs(
        *earlier,
        (SpPe.PW_ID, ldp.u32(10)),
        (SpPe.DESCRIPTION, b"hub"),
        (SpPe.LOCAL_ADDRESS, address(net.s.id)),
    )
    west.expect_none(Ldp.MAPPING)
    call.reply()
    call.expect(Msg.ICCN)
    mapping = west.expect(Ldp.MAPPING, pw_id=10, pw_type=4, mtu=1400)
    assert Param.VCCV not in mapping.parameters
    net.s.expect_up("acme")
    assert_carries(west.wire(LABEL, mapping.label), call, tags=[7])


def test_started_by_l2tp(net, peers):
    west, east = peers
    west.expect_none(Ldp.MAPPING)
    first = {SpPe.LOCAL_ADDRESS: address("192.0.2.77")}
    second = {SpPe.PW_ID: ldp.u32(30), SpPe.LOCAL_ADDRESS: address(net.east.id)}
    path = sub_tlvs(*first.items(), *second.items())
    call = Call(east, 20, path=path, mtu=None, calling_number=b"Acme branch")
    call.request()

    mapping = west.expect(Ldp.MAPPING, pw_id=10, pw_type=5, mtu=1500)
    assert mapping.parameters[Param.DESCRIPTION] == b"Acme branch"
    assert mapping.sp_pe[:2] == [first, second]
    assert mapping.sp_pe[2][SpPe.PW_ID] == ldp.u32(20)
    east.expect_none(Msg.ICRP)
    west.send_mapping(FEC, LABEL)
    assert address(net.s.id) in call.confirm(mtu=1500).path
    net.s.expect_up("acme")
    assert_carries(west.wire(LABEL, mapping.label), call)


def test_status_maps_both_ways(net, peers):
    west, east = peers
    call, _ = bring_up(net, west, east)
    pairs = (1, 0), (2, 4), (4, 8), (8, 0x10), (0x10, 0x20), (0x20, 0x41), (0, 1)
    for bits, circuit in pairs:
        west.send_pw_status(FEC, bits)
        call.expect(Msg.SLI, status=circuit)
    west.collect(Ldp.NOTIFICATION)
    for bits, circuit in pairs:
        call.tell(Msg.SLI, status=circuit)
        west.expect(Ldp.NOTIFICATION, pw_id=10, pw_status=bits)


def test_withdraw_becomes_cdn(net, peers):
    west, east = peers
    call, label = bring_up(net, west, east)
    west.send_withdraw(FEC, LABEL)
    west.expect(Ldp.RELEASE, label=LABEL)
    call.expect(Msg.CDN, result=1)
    west.expect(Ldp.WITHDRAW, label=label)


@pytest.mark.parametrize("message", [Msg.CDN, Msg.STOPCCN])
def test_teardown_becomes_withdraw(net, peers, message):
    west, east = peers
    call, label = bring_up(net, west, east)
    call.tell(message, result_code=l2tp.result(1))
    west.expect(Ldp.WITHDRAW, label=label)


def test_refusals_are_relayed(net, peers):
    west, east = peers
    call = Call(east, 20)
    call.request()
    label = west.expect(Ldp.MAPPING, pw_id=10).label
    west.send_release(FEC, label, status=Status.UNKNOWN_TAI)
    call.expect(Msg.CDN, result=24)

    west.send_mapping(FEC, LABEL)
    call = Call(east, 20)
    call.ring()
    call.hang_up(24)
    west.expect(Ldp.RELEASE, label=LABEL, status=Status.UNKNOWN_TAI)


@pytest.mark.parametrize("peers", [("west", "east"), ("east", "west")], indirect=True)
def test_a_request_for_another_type_is_refused(net, peers):
    west, east = peers
    call = Call(east, 20)
    call.request()
    west.expect(Ldp.MAPPING, pw_id=10, pw_type=5)
    west.send_mapping(Fec128(10, pw_type=4), LABEL)
    call.expect(Msg.CDN, result=14)
    east.expect_none(Msg.ICRP)
    net.s.expect_down("acme", "pw-type-mismatch")


def test_loop_is_refused(net, peers):
    west, east = peers
    call = Call(east, 20, path=sub_tlvs((SpPe.LOCAL_ADDRESS, address(net.s.id))))
    call.request()
    call.expect(Msg.CDN, result=26)
    net.s.expect_down("acme", "loop-detected")
    west.expect_none(Ldp.MAPPING)


def test_path_too_long_for_the_avp(net, peers):
    west, east = peers
    hop = (SpPe.DESCRIPTION, b"x" * 80), (SpPe.LOCAL_ADDRESS, address("192.0.2.77"))
    west.send_mapping(FEC, LABEL, *[ldp.sp_pe(*hop)] * 12)
    west.expect(Ldp.RELEASE, label=LABEL)
    net.s.expect_down("acme", "path-too-long")
    east.expect_none(Msg.ICRQ)


def test_sequencing_needs_the_control_word(net, peers):
    west, east = peers
    west.send_mapping(Fec128(10, cbit=False), LABEL)
    call = Call(east, 20, sublayer=1, sequencing=2)
    call.ring()
    call.reply()
    call.expect(Msg.CDN, result=31)
    net.s.expect_down("acme", "sequencing-unsupported")


def test_the_associated_channel_ends_with_mpls(net, peers):
    west, east = peers
    call, label = bring_up(net, west, east, sublayer=1)
    wire = Wire(net.west, net.s, [label], [LABEL], cw=False)
    frame = packets.frame()
    request = packets.udp(net.west.id, "127.0.0.1", 3503, 3503, bytes(32))
    sent = [b"\x10\0\0\x21" + request, packets.control_word() + frame]
    assert deliveries(wire, call, sent) == [frame]

    wire.drain()
    east.send_packet(call.packet(b"")[:-4] + b"\x80\0\0\x21" + request)
    expect_drops(net.s, "east", malformed=1)
    assert not wire.drain()


def test_sequence_numbers_are_regenerated(net, peers):
    west, east = peers
    call, label = bring_up(net, west, east, sublayer=1, sequencing=2)
    wire = Wire(net.west, net.s, [label], [LABEL], cw=False)
    frames = [packets.frame() for _ in range(4)]

    numbered = [packets.control_word(n) + f for n, f in zip((7, 9, 8, 20), frames)]
    assert deliveries(wire, call, numbered) == frames[:2] + frames[3:]
    assert call.sublayers == [SEQUENCED | number for number in range(3)]

    arrived = deliveries(call, wire, frames)
    assert arrived == [packets.control_word(n) + f for n, f in enumerate(frames, 1)]
