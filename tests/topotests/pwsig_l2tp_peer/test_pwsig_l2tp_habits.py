# SPDX-License-Identifier: GPL-2.0-or-later
"""A terminating PE against scripted peers with other routers' habits.

ce --- pe === far
"""

import json
import struct
from types import SimpleNamespace

import pytest
from l2tp_helpers import bring_up, scripted

from pwlib import ConfigError, assert_blocked, assert_carries, l2tp, wait_for
from pwlib.l2tp import Msg
from pwlib.l2tp_peer import Call, L2tpPeer
from pwlib.l2tp_state import expect_neighbor, listeners
from pwlib.traffic import assert_crosses

LAST = 2**64 - 1
PASSIVE = "PEER l2tp passive"
REMEDY = '"neighbor 192.0.2.2 l2tp passive"'
# L2TPv2's Protocol Version and Framing Capabilities, both mandatory.
V2_AVPS = l2tp.avp(2, b"\1\0") + l2tp.avp(3, struct.pack("!I", 3))
V2_CHALLENGE = l2tp.avp(11, bytes(16))


def build(net):
    pe = net.router("pe", 1)
    net.connect(pe, net.host("far", 2))
    net.customer("ce", pe)


def says(*phrases):
    return lambda text: all(phrase in text for phrase in phrases)


def wait_for_listener(net):
    wait_for(lambda: listeners(net.pe), "the socket to open")


def expect_frames(net, call):
    net.pe.expect_up("acme")
    assert_carries(net.ce, call)


class Caller(L2tpPeer):
    """Signals as freeRtr does: it never answers, and takes an ACK for a message."""

    unnumbered = (Msg.ZLB,)

    def request(self):
        """The octets of an SCCRQ that loses any tie and has Nr 1."""
        with self.lock:
            self.renew()
            self.nr = 1
            request = self.introduction(Msg.SCCRQ, V2_AVPS, tie_breaker=LAST)
            self.nr = 0
        return request

    def connect(self):
        self.send_raw(self.request())
        self.expect(Msg.SCCRP)
        self.send(Msg.SCCCN)


def bare_call(peer, end):
    return Call(peer, end, cookie=None, mtu=None, tie_breaker=LAST)


@pytest.mark.parametrize("kind", [Msg.SCCRQ, Msg.SCCRP], ids=["sccrq", "sccrp"])
@pytest.mark.parametrize("first", [b"", V2_CHALLENGE], ids=["plain", "challenge"])
def test_ciscos_old_form_is_named_behind_l2tpv2_avps(net, kind, first):
    with scripted(net) as peer:
        request = peer.expect(Msg.SCCRQ)
        if kind == Msg.SCCRP:
            peer.remote_id, peer.nr = request.assigned_id, 1
        own_id = l2tp.avp(1, struct.pack("!I", peer.local_id), vendor=9)
        types = l2tp.avp(2, struct.pack("!H", 5), vendor=9)
        peer.send(kind, V2_AVPS, first, l2tp.avp(7, b"cisco"), own_id, types)
        peer.expect(Msg.STOPCCN, result=2, error=8)
        net.pe.expect_down("acme", "peer-incompatible", detail=says("IETF form"))


def test_l2tpv2_avps_beside_the_ietf_form_are_ignored(net):
    with scripted(net) as peer:
        peer.answer(peer.expect(Msg.SCCRQ), V2_AVPS)
        call = Call(peer, 100)
        call.ring()
        call.tell(Msg.ICRP, l2tp.avp(19, bytes(4)), **call.terms)
        expect_frames(net, call)


def test_an_sccrq_for_both_versions_is_accepted(net):
    def in_version_2(message):
        return b"\xc8\x02" + message[2:]

    with scripted(net, settings=PASSIVE, udp=True) as peer:
        wait_for_listener(net)
        old = V2_AVPS, V2_CHALLENGE, l2tp.avp(9, b"\0\7")
        only_v2 = peer.message(Msg.SCCRQ, *old, ns=0, host_name=b"old")
        peer.send_raw(in_version_2(only_v2))
        net.pe.expect_down("acme", "peer-incompatible", detail=says("version"))

        peer.send_raw(in_version_2(peer.introduction(Msg.SCCRQ, *old)))
        peer.expect(Msg.SCCRP)
        peer.send(Msg.SCCCN)
        call = Call(peer, 100)
        call.place()
        expect_frames(net, call)


@pytest.mark.parametrize(
    "settings, acknowledgement",
    [("", Msg.ZLB), ("PEER password sesame", Msg.ACK)],
    ids=["plain", "signed"],
)
def test_only_a_digest_needs_an_explicit_ack(net, settings, acknowledgement):
    with scripted(net, settings=settings) as peer:
        call = bring_up(net, peer)
        peer.send(Msg.HELLO)
        wait_for(lambda: peer.acknowledged == peer.ns, "an acknowledgement")
        assert {m.kind for m in peer.arrivals} & {Msg.ZLB, Msg.ACK} == {acknowledgement}
        assert_carries(net.ce, call)


@pytest.mark.parametrize("udp, port", [(False, 0), (True, 40000)], ids=["ip", "nat"])
def test_a_peer_like_freertr_connects_and_stays(net, udp, port):
    far = {"kind": Caller, "udp": udp, "port": port}
    name = "remote-end-id 1234"
    with scripted(net, "cookie none", settings=PASSIVE, name=name, **far) as peer:
        net.pe.expect_down("acme", "no-session", detail=says("has not called"))
        peer.connect()
        call = bare_call(peer, b"1234")
        call.place(cookie=None, sublayer=None)
        expect_frames(net, call)

        for _ in range(3):
            peer.send(Msg.HELLO)
            wait_for(lambda: peer.acknowledged == peer.ns, "an acknowledgement")
        peer.expect_none(Msg.SCCRQ)
        expect_neighbor(net.pe, net.far.id, connections=1, droppedOutOfWindow=0)
        assert_carries(net.ce, call)


@pytest.mark.parametrize(
    "line, sublayer", [("", None), ("", 1), ("cookie none", 1)]
)
def test_an_answer_asks_for_the_sublayer_as_the_call_did(net, line, sublayer):
    with scripted(net, "role passive", line) as peer:
        peer.accept()
        call = Call(peer, 100, sublayer=sublayer)
        call.place(sublayer=sublayer)
        expect_frames(net, call)

        call.hang_up()
        call = Call(peer, 100, sublayer=sublayer)
        call.request()
        call.hear(call.expect(Msg.ICRP, sublayer=sublayer))
        call.hang_up(23)
        net.pe.expect_down("acme", "mtu-mismatch")


@pytest.mark.parametrize(
    "line, sublayer", [("", None), ("sequencing", 1), ("control-word required", 1)]
)
def test_a_call_without_a_cookie_needs_a_reason_for_the_sublayer(net, line, sublayer):
    with scripted(net, "cookie none", line) as peer:
        peer.accept()
        call = Call(peer, 100, sublayer=1)
        call.answer(cookie=None, sublayer=sublayer)
        expect_frames(net, call)
        peer.expect_none(Msg.CDN, remote_session=call.local_id)


def test_the_nr_of_a_repeated_sccrq_acknowledges_nothing(net):
    with scripted(net, settings=PASSIVE, kind=Caller) as peer:
        wait_for_listener(net)
        request = peer.request()
        peer.acknowledges = False
        peer.send_raw(request)
        peer.send_raw(request)
        wait_for(
            lambda: [m.kind for m in peer.arrivals].count(Msg.SCCRP) > 1,
            "the SCCRP to be sent again",
        )
        expect_neighbor(net.pe, net.far.id, duplicates=1)


def test_calls_that_lose_the_tie_name_the_remedy(net):
    why = says("calls are being turned down", REMEDY)
    with scripted(net, kind=Caller) as peer:
        peer.expect(Msg.SCCRQ)
        peer.send_raw(peer.request())
        peer.expect(Msg.STOPCCN, result=3)
        net.pe.expect_down("acme", "no-session", detail=why)

        net.pe.configure_pwsig(REMEDY.strip('"'))
        net.pe.expect_down("acme", "no-session", detail=says("has not called"))
        peer.connect()
        # A passive router still calls, in case the peer waits too, but it yields.
        ours = peer.expect(Msg.ICRQ)
        call = bare_call(peer, 100)
        call.place()
        peer.expect(Msg.CDN, result=13, local_session=ours.local_session)
        expect_frames(net, call)

        net.pe.configure_pwsig("no " + REMEDY.strip('"'))
        peer.expect_none(Msg.STOPCCN)
        call.hang_up()
        peer.expect(Msg.ICRQ)
        bare_call(peer, 100).request()
        net.pe.expect_down("acme", "no-remote-label", detail=why)


@pytest.mark.parametrize(
    "end, terms, shown",
    [
        (b"1234", {}, "remote-end-id 1234"),
        (4321, {}, "pw-id 4321"),
        (b"a\x1b[2J b", {}, 'Remote End ID "a\\x1b[2J b"'),
        (b"a", {"local_end": b"b", "agi": b"c"}, 'ID "a", Local End ID "b", AGI "c"'),
    ],
    ids=["digits", "number", "escape", "forwarders"],
)
def test_a_call_for_an_unknown_id_shows_it(net, end, terms, shown):
    with scripted(net, name="pw-id 1234") as peer:
        peer.accept()
        call = Call(peer, end, **terms)
        call.request()
        call.expect(Msg.CDN, result=24)
        expect_neighbor(net.pe, net.far.id, unknownTarget=says(shown))
        net.pe.expect_down("acme", "no-remote-label", detail=says(shown))


def test_a_text_id_mends_it_and_survives_a_restart(net):
    with scripted(net, "cookie none", name="pw-id 1234") as peer:
        peer.accept()
        ours = Call(peer, 1234)
        ours.ring()
        ours.hang_up(24)
        Call(peer, b"1234").request()
        net.pe.expect_down("acme", "unknown-target", detail=says("remote-end-id 1234"))

        net.pe.configure_segment("acme", "remote-end-id 1234")
        call = Call(peer, b"1234")
        call.answer()
        expect_frames(net, call)
        assert "unknownTarget" not in expect_neighbor(net.pe, net.far.id)

        net.pe.configure_pwsig(REMEDY.strip('"'))
        net.pe.restart_daemon()
        net.pe.expect_down("acme", "no-session", detail=says("has not called"))
        peer.renew()
        peer.connect()
        call = Call(peer, b"1234")
        call.place(cookie=None)
        expect_frames(net, call)


def test_cookie_none_takes_a_new_session(net):
    with scripted(net) as peer:
        call = bring_up(net, peer)
        for line, size in ("cookie none", 0), ("no cookie", 8):
            net.pe.configure_segment("acme", line)
            call.expect(Msg.CDN, result=3)
            call = Call(peer, 100)
            assert len(call.answer().cookie or b"") == size
            expect_frames(net, call)


def test_a_tree_cannot_have_a_cookie_that_no_line_could_save(net):
    path, daemon = net.pe.folder / "tree.json", net.pe.daemons["pwsigd"]
    daemon.options = ["--tcli"]
    try:
        net.pe.restart_daemon()
        for cookie in {"none": False}, {"none": True, "local": "01020304"}:
            xconnect = {"name": "a", "segment": [{"name": "b", "cookie": cookie}]}
            path.write_text(json.dumps({"frr-pwsigd:pwsig": {"xconnect": [xconnect]}}))
            load = f"configuration load file json {path} replace"
            with pytest.raises(ConfigError, match="true and stand alone"):
                net.pe.configure(load, "commit", daemon="pwsigd")
    finally:
        daemon.options = []
        net.pe.restart_daemon()


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_a_static_session_on_other_udp_ports(net, ipv6):
    def far_end(peer, port):
        peer.remote_port = port
        call = Call(peer, 0, cookie=None, sublayer=1)
        call.local_id, call.remote_id = 2000, 1000
        call.theirs = SimpleNamespace(cookie=None, sequencing=0, sublayer=1)
        return call

    def expect_ports(local, remote):
        ports = {"localPort": local, "remotePort": remote}
        net.pe.expect_up("acme", segments={"core": ports})

    ids, ports = "static local 1000 remote 2000", "udp-port local 2020 remote 2021"
    with scripted(net, ports, name=ids, udp=True, ipv6=ipv6, port=2021) as peer:
        expect_ports(2020, 2021)
        assert_carries(net.ce, far_end(peer, 2020))
        assert_blocked(far_end(peer, l2tp.PORT), net.ce)

        net.pe.configure_segment("acme", "udp-port local 5000 remote 5000")
        with L2tpPeer(net.far, net.pe, udp=True, ipv6=ipv6, port=5000) as moved:
            for restart in False, True:
                if restart:
                    net.pe.restart_daemon()
                expect_ports(5000, 5000)
                assert_carries(net.ce, far_end(moved, 5000))
        assert_blocked(far_end(peer, 2020), net.ce)


def test_reserved_bits_are_ignored(net):
    def with_reserved_bits(message):
        """In the header and in every AVP."""
        octets, at = bytearray(message), 12
        octets[0] |= 0x37
        octets[1] |= 0xF0
        while at < len(octets):
            octets[at] |= 0x3C
            at += int.from_bytes(octets[at : at + 2], "big") & 0x3FF
        return bytes(octets)

    with scripted(net, udp=True) as peer:
        peer.send_raw = lambda message: peer.send_packet(with_reserved_bits(message))
        call = bring_up(net, peer, status=0xFF80 | 0x02 | l2tp.ACTIVE)
        assert_carries(net.ce, call)

        # The data header, and a sublayer whose number the S bit does not vouch for.
        header = b"\x7f\xf3\xff\xff" + call.packet(b"")[4:-4] + b"\x0f\xff\xff\xff"
        call.send = lambda frame: peer.send_packet(header + frame)
        assert_crosses(call, net.ce)


def test_a_vendors_message_is_judged_by_its_m_bit(net):
    def send_vendor_message(mandatory):
        with peer.lock:
            header = peer.message(Msg.STOPCCN)[:12]
            kind = struct.pack("!H", Msg.STOPCCN)
            peer.send_raw(header + l2tp.avp(0, kind, mandatory, vendor=9))

    with scripted(net) as peer:
        call = bring_up(net, peer)
        send_vendor_message(mandatory=False)
        peer.expect_none(Msg.STOPCCN)
        assert_carries(net.ce, call)
        send_vendor_message(mandatory=True)
        peer.expect(Msg.STOPCCN, result=2, error=8)


def test_a_pw_type_in_the_icrp_is_checked(net):
    with scripted(net) as peer:
        peer.accept()
        call = Call(peer, 100, pw_type=4)
        call.ring()
        call.reply()
        call.expect(Msg.CDN, result=14)
        net.pe.expect_down("acme", "pw-type-mismatch", detail=says("ethernet-tagged"))
        call = Call(peer, 100, pw_type=5)
        call.answer()
        expect_frames(net, call)


def test_terms_may_arrive_in_the_iccn(net):
    with scripted(net, "role passive") as peer:
        peer.accept()
        call = Call(peer, 100)
        call.request(status=0)
        call.hear(call.expect(Msg.ICRP))
        call.terms["sublayer"] = 1
        call.tell(Msg.ICCN, sublayer=1, sequencing=2, status=l2tp.ACTIVE)
        expect_frames(net, call)
        assert call.sublayers[0] == 0x40000000


@pytest.mark.parametrize("circuit", [0x04, 0x08, 0x10, 0x20], ids=list("RTIE"))
def test_a_fault_in_one_direction_stops_only_our_sending(net, circuit):
    """RFC 3931 section 5.4.5: nothing is sent to a peer that is not active."""
    with scripted(net) as peer:
        call = bring_up(net, peer)
        call.tell(Msg.SLI, status=circuit)
        net.pe.expect_down("acme", "remote-fault")
        assert_blocked(net.ce, call)
        assert_crosses(call, net.ce)
        call.tell(Msg.SLI, status=l2tp.ACTIVE)
        expect_frames(net, call)


def test_crossing_and_late_messages_leave_the_new_session_alone(net):
    with scripted(net) as peer:
        old = bring_up(net, peer)
        net.pe.show("clear pwsig xconnect acme")
        old.expect(Msg.CDN)
        new = Call(peer, 100)
        new.answer()
        old.tell(Msg.SLI, status=0)
        old.hang_up()
        old.tell(Msg.CDN, result_code=l2tp.result(3), remote_session=0)
        # An SLI without a status, and a WAN-Error-Notify.
        new.tell(Msg.SLI)
        new.tell(15, l2tp.avp(34, bytes(26)))
        peer.expect_none(Msg.CDN, remote_session=new.local_id)
        expect_frames(net, new)
