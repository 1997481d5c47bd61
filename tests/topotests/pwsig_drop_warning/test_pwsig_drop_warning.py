# SPDX-License-Identifier: GPL-2.0-or-later
"""A segment that drops all that it receives is not plainly up.

ce --- pe === far
"""

import re

import pytest

from pwlib import LdpPeer, assert_carries, packets, wait_for
from pwlib.l2tp import Msg
from pwlib.l2tp_peer import Call, L2tpPeer
from pwlib.l2tp_state import expect_drops, segment
from pwlib.ldp import Fec128
from pwlib.ldp import Msg as LdpMsg
from pwlib.traffic import assert_crosses


def build(net):
    pe = net.router("pe", 1)
    net.connect(pe, net.host("far", 2))
    net.customer("ce", pe)


@pytest.fixture
def call(net):
    """A signalled L2TPv3 session that has carried nothing yet."""
    with L2tpPeer(net.far, net.pe) as peer:
        net.pe.configure_xconnect("acme", "attachment ac0", segment(net.far, "pw-id 1"))
        peer.accept()
        call = Call(peer, 1)
        call.answer()
        net.pe.expect_up("acme")
        yield call
        net.pe.remove_xconnects()
        peer.expect(Msg.STOPCCN)


def warnings(net):
    state = net.pe.xconnect("acme")
    assert state["state"] == "up"
    return state.get("warnings", [])


def expect_warning(net, send, *phrases):
    """It comes while `send` is called again and again."""
    (text,) = wait_for(lambda: send() or warnings(net), "a warning")
    assert all(phrase in text for phrase in phrases), text
    assert re.search(r"^acme .* up .*warning", net.pe.show("show pwsig xconnect"), re.M)


def test_a_peer_that_sends_no_cookie(net, call):
    def send():
        call.peer.send_packet(call.packet(b"")[:4] + packets.frame())

    assert not warnings(net)
    expect_warning(net, send, "wrongCookie", '"cookie none"')

    net.pe.configure_segment("acme", "cookie none")
    call.expect(Msg.CDN)
    call = Call(call.peer, 1)
    call.answer(cookie=None, sublayer=None)
    net.pe.expect_up("acme")
    assert not warnings(net)
    assert_carries(net.ce, call)


def test_forged_packets_do_not_harm_a_working_segment(net, call):
    def forge():
        call.send(packets.frame(), cookie=b"guessed!")

    history = net.pe.xconnect("acme")["history"]
    for count in range(1, 6):
        assert_crosses(call, net.ce)
        forge()
        expect_drops(net.pe, "core", wrongCookie=count)
        assert not warnings(net)

    expect_warning(net, forge, "wrongCookie")
    assert_carries(net.ce, call)
    assert not warnings(net)
    assert net.pe.xconnect("acme")["history"] == history


def test_an_mpls_peer_that_leaves_out_the_control_word(net):
    def send():
        wire.send_packet(b"\xff" * 6 + packets.frame()[6:])

    with LdpPeer(net.far, net.pe) as peer:
        lines = "attachment ac0", "segment core", f"peer {net.far.id}", "pw-id 1"
        net.pe.configure_xconnect("acme", *lines)
        label = peer.establish().expect(LdpMsg.MAPPING, pw_id=1).label
        peer.send_mapping(Fec128(1), 5000)
        wire = peer.wire(5000, label)
        net.pe.expect_up("acme")

        expect_warning(net, send, "segment core", "malformed", '"control-word"')
        net.pe.vtysh("clear pwsig counters acme")
        assert not warnings(net)
        expect_warning(net, send, "malformed")
        assert_carries(net.ce, wire)
        assert not warnings(net)
        net.pe.remove_xconnects()
