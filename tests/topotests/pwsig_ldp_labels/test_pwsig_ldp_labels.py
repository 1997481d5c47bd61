# SPDX-License-Identifier: GPL-2.0-or-later
"""The procedures of RFC 8077, against a scripted peer."""

import pytest

from pwlib import LdpPeer, assert_blocked, assert_crosses, ldp, packets
from pwlib.ldp import (
    Fec128,
    Fec129,
    Msg,
    Param,
    PwStatus,
    Status,
    Tlv,
    TypedWildcard,
    Wildcard,
)
from pwlib.scripted import (
    PEER_LABEL,
    PW,
    assert_works,
    bring_up,
    configure,
    load_vlans,
    reset,
)

NO_WORD = Fec128(100, cbit=False)
AC_DOWN = PwStatus.AC_RX | PwStatus.AC_TX
FEC129 = "fec129 agi 65000:1 saii 1:192.0.2.5:10 taii 1:192.0.2.9:20"
OURS_129 = Fec129(
    ldp.aii("1:192.0.2.5:10"), ldp.aii("1:192.0.2.9:20"), ldp.agi(65000, 1)
)


def build(net):
    pe = net.router("pe", 5)
    net.connect(pe, net.host("far", 9))
    net.customer("ce", pe, "ac0")


@pytest.fixture(scope="module", autouse=True)
def tshark_finds_nothing_malformed(net):
    with net.capture(net.far, net.pe) as capture:
        yield
    capture.assert_well_formed(f"ldp && ip.src == {net.pe.id}")


@pytest.fixture
def peer(net):
    """A session without pseudowires."""
    net.pe.configure_xconnect("anchor", "segment core", f"peer {net.far.id}")
    with LdpPeer(net.far, net.pe) as peer:
        peer.establish().collect()
        yield peer
    net.ce.ip("link set eth0 up")
    reset(net.pe)


def add(net, xconnect="", segment="pw-id 100", **names):
    configure(net.pe, net.far.id, xconnect, segment, **names)


@pytest.mark.quick
def test_mapping_says_what_is_configured(net, peer):
    add(net, "description Zürich port 7")
    mapping = bring_up(net, peer)
    assert (mapping.cbit, mapping.mtu, mapping.pw_status) == (True, 1500, 0)
    assert mapping.parameters[Param.DESCRIPTION].decode() == "Zürich port 7"
    assert [kind for kind, _ in mapping.tlvs] == [0x0100, 0x0200, 0x896A]


def test_unknown_parameters_are_skipped_and_text_stays_text(net, peer):
    add(net)
    extras = ldp.parameter(0xFD, b"abc") + ldp.parameter(3, b"\x1b[2J\xff")
    bring_up(net, peer, parameters=extras)
    for form in "", "json":
        shown = net.pe.show(f"show pwsig xconnect acme {form}")
        assert "x1b[2J" in shown and "\x1b" not in shown


def test_far_end_is_configured_long_after_the_session(net, peer):
    add(net)
    net.pe.expect_down("acme", "no-remote-label")
    bring_up(net, peer)


def test_status_arrives_before_the_configuration(net, peer):
    peer.send_mapping(PW, PEER_LABEL, status=0)
    peer.send_pw_status(PW, AC_DOWN)
    peer.barrier()
    add(net)
    label = peer.expect(Msg.MAPPING).label
    core = {"remoteStatus": AC_DOWN}
    net.pe.expect_down("acme", "remote-fault", segments={"core": core})
    assert_blocked(net.ce, peer.wire(PEER_LABEL, label))
    peer.send_pw_status(PW, 0)
    assert_works(net, peer, label)


def test_status_right_behind_the_mapping(net, peer):
    add(net)
    label = peer.expect(Msg.MAPPING).label
    clear = ldp.status(Status.PW_STATUS), ldp.pw_status(0), ldp.fec(PW)
    peer.send_pdu(
        peer.mapping(PW, PEER_LABEL, status=PwStatus.NOT_FORWARDING),
        peer.message(Msg.NOTIFICATION, *clear),
    )
    assert_works(net, peer, label)


def test_status_follows_the_attachment(net, peer):
    add(net)
    label = bring_up(net, peer).label
    net.ce.ip("link set eth0 down")
    fault = peer.expect(Msg.NOTIFICATION, pw_status=AC_DOWN, fec=PW)
    assert (fault.status, fault.status_message_id) == (Status.PW_STATUS, 0)
    assert fault.cbit and not fault.parameters
    net.pe.expect_down("acme", "attachment-down")
    net.ce.ip("link set eth0 up")
    peer.expect(Msg.NOTIFICATION, pw_status=0)
    peer.expect_none(Msg.WITHDRAW)
    assert_works(net, peer, label)


def test_peer_sends_no_status_tlv(net, peer):
    add(net)
    label = bring_up(net, peer, status=None).label
    net.ce.ip("link set eth0 down")
    peer.expect(Msg.WITHDRAW, fec=PW, label=label)
    peer.send_release(PW, label)
    peer.send_withdraw(PW, PEER_LABEL)
    peer.expect_none(Msg.MAPPING)
    net.ce.ip("link set eth0 up")
    bring_up(net, peer, status=None)
    peer.expect_none(Msg.NOTIFICATION)


def test_fault_comes_as_both_status_and_withdraw(net, peer):
    add(net)
    label = bring_up(net, peer).label
    peer.send_pw_status(PW, AC_DOWN)
    peer.send_withdraw(PW, PEER_LABEL)
    peer.expect(Msg.RELEASE, fec=PW, label=PEER_LABEL)
    net.pe.expect_down("acme", "no-remote-label")
    peer.send_mapping(PW, 5001)
    assert_works(net, peer, label, 5001)


def test_deleted_pseudowire_is_withdrawn_once(net, peer):
    add(net)
    label = bring_up(net, peer).label
    net.pe.configure_pwsig("no xconnect acme")
    (withdrawal,) = peer.collect(Msg.WITHDRAW)
    assert (withdrawal.label, withdrawal.parameters) == (label, {})
    assert_blocked(peer.wire(PEER_LABEL, label), net.ce)
    for _ in range(2):
        peer.send_withdraw(PW, PEER_LABEL)
        peer.expect(Msg.RELEASE, fec=PW, label=PEER_LABEL)


def test_withdraw_of_another_label_changes_nothing(net, peer):
    add(net)
    label = bring_up(net, peer).label
    peer.send_withdraw(PW, 77)
    peer.expect(Msg.RELEASE, label=77)
    assert_works(net, peer, label)


def test_new_label_replaces_the_old(net, peer):
    add(net)
    label = bring_up(net, peer).label
    peer.send_mapping(PW, 5001)
    peer.expect(Msg.RELEASE, label=PEER_LABEL)
    assert_works(net, peer, label, 5001)


def test_reserved_label_is_refused(net, peer):
    add(net)
    peer.send_mapping(PW, 3)
    peer.expect(Msg.RELEASE, label=3, status=Status.MISCONFIGURATION)
    net.pe.expect_down("acme", "no-remote-label")


@pytest.mark.parametrize("remedy", ["mtu 1504", "ignore-mtu-mismatch"])
def test_mtu_1500_against_1504(net, peer, remedy):
    add(net)
    mapping = peer.expect(Msg.MAPPING)
    peer.send_mapping(PW, PEER_LABEL, mtu=1504)
    detail = "MTU is 1500 here and 1504 at 192.0.2.9"
    net.pe.expect_down("acme", "mtu-mismatch", detail=detail)
    peer.expect(Msg.NOTIFICATION, pw_status=PwStatus.NOT_FORWARDING)
    assert_blocked(peer.wire(PEER_LABEL, mapping.label), net.ce)

    net.pe.configure_xconnect("acme", remedy)
    if remedy.startswith("mtu"):
        peer.expect(Msg.WITHDRAW, label=mapping.label)
        mapping = peer.expect(Msg.MAPPING, mtu=1504)
    assert_works(net, peer, mapping.label)


def test_pw_type_4_against_5(net, peer):
    add(net)
    tagged = Fec128(100, ldp.ETHERNET_TAGGED)
    peer.send_mapping(tagged, 5001)
    detail = "PW type is ethernet here and ethernet-tagged at 192.0.2.9"
    net.pe.expect_down("acme", "pw-type-mismatch", detail=detail)
    label = bring_up(net, peer).label
    peer.send_withdraw(tagged, 5001)
    peer.barrier()
    assert_works(net, peer, label)


def test_any_pw_type_can_be_signalled(net, peer):
    net.pe.configure_pwsig("no dataplane ebpf")
    add(net, "pw-type 17")
    assert peer.expect(Msg.MAPPING, pw_type=17).mtu is None


def test_requested_vlan_id(net, peer):
    tagged = Fec128(100, ldp.ETHERNET_TAGGED)
    segment = "requested-vlan 10\npw-id 100"
    add(net, "pw-type ethernet-tagged", segment, port="ac0 vlan 10")
    mapping = peer.expect(Msg.MAPPING, fec=tagged)
    assert mapping.parameters[Param.REQUESTED_VLAN] == ldp.u16(10)
    request = ldp.parameter(Param.REQUESTED_VLAN, 77)
    peer.send_mapping(tagged, PEER_LABEL, parameters=request)
    net.pe.expect_up("acme")
    frame, wire = packets.frame(), peer.wire(PEER_LABEL, mapping.label)
    assert_crosses(net.ce, wire, packets.tagged(frame, 10), packets.tagged(frame, 77))


def test_control_word_yields_to_a_later_mapping(net, peer):
    add(net)
    first = peer.expect(Msg.MAPPING, cbit=True)
    peer.send_mapping(NO_WORD, PEER_LABEL)
    peer.expect(Msg.WITHDRAW, label=first.label, status=Status.WRONG_CBIT)
    second = peer.expect(Msg.MAPPING, cbit=False)
    peer.send_release(PW, first.label)
    peer.barrier()
    assert_works(net, peer, second.label, cw=False)


def test_control_word_follows_an_earlier_mapping(net, peer):
    peer.send_mapping(NO_WORD, PEER_LABEL)
    peer.barrier()
    add(net)
    assert_works(net, peer, peer.expect(Msg.MAPPING, cbit=False).label, cw=False)
    peer.expect_none(Msg.WITHDRAW)


@pytest.mark.parametrize("waits", [False, True], ids=["rfc", "waits-for-release"])
def test_control_word_off_waits_for_the_peer_to_yield(net, peer, waits):
    add(net, segment="control-word off\npw-id 100")
    label = peer.expect(Msg.MAPPING, cbit=False).label
    peer.send_mapping(PW, PEER_LABEL)
    net.pe.expect_down("acme", "control-word-mismatch")
    wrong = ldp.status(Status.WRONG_CBIT, bits=ldp.U_BIT)
    withdrawal = peer.message(Msg.WITHDRAW, ldp.fec(PW), ldp.label(PEER_LABEL), wrong)
    if waits:
        peer.send_pdu(withdrawal)
        peer.expect(Msg.RELEASE, label=PEER_LABEL)
        peer.send_mapping(NO_WORD, PEER_LABEL)
    else:
        peer.send_pdu(withdrawal, peer.mapping(NO_WORD, PEER_LABEL))
    assert_works(net, peer, label, cw=False)
    peer.expect_none(Msg.RELEASE)


def test_required_control_word(net, peer):
    add(net, segment="control-word required\npw-id 100")
    sent = peer.send_mapping(NO_WORD, 5001)
    peer.expect(Msg.RELEASE, status=Status.ILLEGAL_CBIT, status_message_id=sent)
    net.pe.expect_down("acme", "control-word-mismatch")
    bring_up(net, peer)


def test_we_renegotiate_by_label_request(net, peer):
    add(net, segment="control-word off\npw-id 100")
    old = peer.expect(Msg.MAPPING).label
    peer.send_mapping(NO_WORD, 5001)
    assert_works(net, peer, old, 5001, cw=False)

    net.pe.configure_segment("acme", "control-word preferred")
    peer.expect(Msg.WITHDRAW, label=old)
    peer.expect(Msg.RELEASE, label=5001)
    peer.send_release(NO_WORD, old)
    request = peer.expect(Msg.REQUEST, fec=PW)
    peer.send_mapping(PW, PEER_LABEL, ldp.request_id(request.id))
    mapping = peer.expect(Msg.MAPPING, cbit=True)
    assert mapping.id > request.id
    assert_works(net, peer, mapping.label)


def test_peer_renegotiates_by_label_request(net, peer):
    peer.send_mapping(NO_WORD, 5001)
    peer.barrier()
    add(net)
    old = peer.expect(Msg.MAPPING, cbit=False).label
    peer.send_withdraw(NO_WORD, 5001)
    peer.send_release(NO_WORD, old)
    peer.expect(Msg.RELEASE, label=5001)
    peer.expect_none(Msg.MAPPING)
    request = peer.send_request(PW)
    mapping = bring_up(net, peer)
    assert mapping.request_id == request and mapping.label != old


def test_request_in_every_state(net, peer):
    unknown = peer.send_request(PW)
    peer.expect(Msg.NOTIFICATION, status=Status.NO_ROUTE, status_message_id=unknown)

    add(net, "shutdown")
    net.pe.expect_down("acme", "shutdown")
    aborted = peer.send_request(PW)
    peer.send(Msg.ABORT, ldp.fec(PW), ldp.request_id(aborted))
    peer.expect(Msg.NOTIFICATION, status=Status.REQUEST_ABORTED, request_id=aborted)

    pending = peer.send_request(PW)
    peer.expect(Msg.NOTIFICATION, status=Status.NO_ROUTE, status_message_id=pending)
    net.pe.configure_xconnect("acme", "no shutdown")
    mapping = bring_up(net, peer)
    assert mapping.request_id is None

    again = peer.send_request(PW)
    peer.expect(Msg.MAPPING, request_id=again, label=mapping.label)
    peer.send(Msg.ABORT, ldp.fec(PW), ldp.request_id(again))
    peer.expect_none(Msg.NOTIFICATION)


def test_release_in_every_state(net, peer):
    peer.send_release(PW, 77)
    add(net)
    label = bring_up(net, peer).label
    peer.send_release(PW, label + 1)
    peer.barrier()
    assert_works(net, peer, label)

    peer.send_release(PW, label, status=Status.MISCONFIGURATION)
    net.pe.expect_down("acme", "refused-by-peer", detail=lambda d: "0x2a" in d)
    assert_blocked(peer.wire(PEER_LABEL, label), net.ce)
    peer.expect_none(Msg.MAPPING)
    peer.send_request(PW)
    label = bring_up(net, peer).label

    peer.send_release(PW)
    net.pe.expect_down("acme", "label-released")
    peer.send_mapping(PW, 5001)
    assert_works(net, peer, peer.expect(Msg.MAPPING).label, 5001)


def test_label_is_held_down_before_it_is_used_again(net, peer):
    add(net)
    mappings = []
    for _ in range(35):
        mappings.append(peer.expect(Msg.MAPPING))
        peer.send_release(PW, mappings[-1].label)
        peer.send_request(PW)
    assert len({mapping.label for mapping in mappings}) == len(mappings)
    # A peer that goes on like this gets one label a second.
    assert mappings[-1].time - mappings[-2].time >= 0.9
    bring_up(net, peer)


@pytest.mark.parametrize(
    "line, ours",
    [
        (FEC129, OURS_129),
        ("fec129 saii 10 taii 20", Fec129(ldp.aii(10), ldp.aii(20))),
    ],
    ids=["type-2", "type-1"],
)
def test_fec_129(net, peer, line, ours):
    add(net, segment=line)
    mapping = peer.expect(Msg.MAPPING, fec=ours, mtu=1500)
    assert mapping.fec.agi == ours.agi and mapping.value(Tlv.PW_GROUP)
    peer.send_mapping(ours.reversed(), PEER_LABEL)
    assert_works(net, peer, mapping.label)
    peer.send_pw_status(ours.reversed(), AC_DOWN)
    net.pe.expect_down("acme", "remote-fault")
    peer.send_withdraw(ours.reversed(), PEER_LABEL)
    peer.expect(Msg.RELEASE, fec=ours.reversed(), parameters={})


def test_unknown_tai_is_released_until_it_is_configured(net, peer):
    theirs = OURS_129.reversed()
    peer.send_mapping(theirs, PEER_LABEL)
    peer.expect(Msg.RELEASE, fec=theirs, status=Status.UNKNOWN_TAI, parameters={})
    add(net, segment=FEC129)
    request = peer.expect(Msg.REQUEST, fec=theirs)
    peer.send_mapping(theirs, PEER_LABEL, ldp.request_id(request.id))
    assert_works(net, peer, peer.expect(Msg.MAPPING).label)

    other_group = Fec129(theirs.saii, theirs.taii, ldp.agi(65000, 2))
    peer.send_mapping(other_group, 5001)
    peer.expect(Msg.RELEASE, label=5001, status=Status.UNKNOWN_TAI)


def test_peer_does_not_know_our_tai_yet(net, peer):
    add(net, segment=FEC129)
    label = peer.expect(Msg.MAPPING).label
    peer.send_release(OURS_129, label, status=Status.UNKNOWN_TAI)
    net.pe.expect_down("acme", "unknown-target")
    peer.send_mapping(OURS_129.reversed(), PEER_LABEL)
    assert_works(net, peer, peer.expect(Msg.MAPPING).label)


class Vlans:
    """Pseudowires 1 to 3 on one port. The peer puts 1 and 2 in group 7."""

    def __init__(self, net, peer, kind):
        self.net, self.peer, self.kind = net, peer, kind
        for n in 1, 2, 3:
            line = f"pw-id {n}" if kind == 0x80 else f"fec129 saii {n} taii 9"
            add(net, segment=line, name=f"v{n}", port=f"ac0 vlan {n}")
        self.mappings = [peer.expect(Msg.MAPPING) for _ in range(3)]
        for n, group in (1, 7), (2, 7), (3, 8):
            if kind == 0x80:
                peer.send_mapping(Fec128(n, group=group), PEER_LABEL + n)
            else:
                theirs = Fec129(ldp.aii(9), ldp.aii(n))
                peer.send_mapping(theirs, PEER_LABEL + n, ldp.pw_group(group))
        self.expect(None, None, None)

    def group(self, number):
        """The FEC and further TLVs of a group wildcard."""
        if self.kind == 0x80:
            return Fec128(group=number), []
        return Fec129(), [ldp.pw_group(number)]

    def expect(self, *reasons):
        for n, reason in enumerate(reasons, 1):
            state = self.net.pe.expect_xconnect(f"v{n}", reason=reason)
            if not reason:
                label = state["segments"]["core"]["localLabel"]
                wire, frame = self.peer.wire(PEER_LABEL + n, label), packets.frame()
                assert_crosses(wire, self.net.ce, frame, packets.tagged(frame, n))


@pytest.fixture(params=[0x80, 0x81], ids=["fec128", "fec129"])
def vlans(net, peer, request):
    return Vlans(net, peer, request.param)


def test_group_wildcards_are_accepted(peer, vlans):
    wildcard, tlvs = vlans.group(7)
    peer.send_pw_status(wildcard, AC_DOWN, *tlvs)
    vlans.expect("remote-fault", "remote-fault", None)
    peer.send_withdraw(wildcard, None, *tlvs)
    peer.expect(Msg.RELEASE, fec=wildcard, group=7, label=None)
    vlans.expect("no-remote-label", "no-remote-label", None)
    wildcard, tlvs = vlans.group(vlans.mappings[0].group)
    peer.send_release(wildcard, None, *tlvs)
    vlans.expect("no-remote-label", "no-remote-label", "label-released")


def test_group_wildcards_are_sent_where_configured(net, peer, vlans):
    net.ce.ip("link set eth0 down")
    vlans.expect(*["attachment-down"] * 3)
    assert len(peer.collect(Msg.NOTIFICATION, pw_status=AC_DOWN)) == 3

    net.pe.configure_pwsig(f"neighbor {peer.id} group-wildcards")
    net.ce.ip("link set eth0 up")
    vlans.expect(None, None, None)
    (status,) = peer.collect(Msg.NOTIFICATION)
    group = vlans.mappings[0].group
    assert (status.fec, status.group) == (vlans.group(group)[0], group)


def test_typed_wildcards(peer, vlans):
    every, tagged = TypedWildcard(vlans.kind), TypedWildcard(vlans.kind, 4)
    peer.send_withdraw(tagged)
    peer.send_withdraw(TypedWildcard(vlans.kind ^ 1))
    peer.expect(Msg.RELEASE, fec=tagged)
    peer.barrier()
    vlans.expect(None, None, None)

    peer.send_release(every)
    vlans.expect(*["label-released"] * 3)
    request = peer.send_request(every)
    end = peer.expect(Msg.NOTIFICATION, status=Status.END_OF_LIB, fec=every)
    answers = peer.collect(Msg.MAPPING, request_id=request)
    assert len(answers) == 3 and all(m.id < end.id for m in answers)
    vlans.expect(None, None, None)

    peer.send_pw_status(TypedWildcard(vlans.kind, 5), AC_DOWN)
    vlans.expect(*["remote-fault"] * 3)
    peer.send_withdraw(every)
    vlans.expect(*["no-remote-label"] * 3)


def test_wildcard_for_everything(peer, vlans):
    peer.send_withdraw(Wildcard())
    peer.expect(Msg.RELEASE, fec=Wildcard())
    vlans.expect(*["no-remote-label"] * 3)


@pytest.mark.parametrize("status", [0, None], ids=["status", "withdrawal"])
def test_failed_port_with_4000_vlans_costs_one_message(net, peer, status):
    vlans = range(1, 4001)
    load_vlans(net.pe, peer.id, vlans, f"neighbor {peer.id} group-wildcards")
    for vlan in vlans:
        peer.send_mapping(Fec128(vlan), PEER_LABEL + vlan, status=status)
    everything_up = {"xconnects": {"up": len(vlans)}}
    net.pe.expect_json("show pwsig summary json", everything_up)
    (group,) = {m.group for m in peer.collect(Msg.MAPPING)}
    peer.collect()

    net.ce.ip("link set eth0 down")
    kind = Msg.WITHDRAW if status is None else Msg.NOTIFICATION
    peer.expect(kind, fec=Fec128(), group=group, label=None)
    net.pe.expect_json("show pwsig summary json", {"xconnects": {"up": 0}})
    assert all(m.type == Msg.KEEPALIVE for m in peer.collect())

    # The answer to a wildcard Withdraw may come after the new mappings.
    net.ce.ip("link set eth0 up")
    net.pe.expect_json("show pwsig summary json", everything_up)
    if status is None:
        peer.send_release(Fec128(group=group))
    peer.barrier()
    label = net.pe.expect_up("v4000")["segments"]["core"]["localLabel"]
    wire, frame = peer.wire(PEER_LABEL + 4000, label), packets.frame()
    assert_crosses(wire, net.ce, frame, packets.tagged(frame, 4000))
