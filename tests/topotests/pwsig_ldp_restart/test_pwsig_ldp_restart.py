# SPDX-License-Identifier: GPL-2.0-or-later
"""Graceful restart in both roles, against a scripted peer (RFC 3478)."""

import struct

import pytest

from pwlib import LdpPeer, assert_blocked, assert_carries, ldp
from pwlib.ldp import FATAL, Fec128, Msg, PwStatus, Status, Tlv, TypedWildcard
from pwlib.scripted import PEER_LABEL, PW, assert_works, bring_up, configure, reset

FRESH, RECOVERING = ldp.ft_session(600, 0), ldp.ft_session(600, 600)
STALE = {"core": {"stale": True}}


def build(net):
    pe = net.router("pe", 5)
    net.connect(pe, net.host("far", 9))
    net.connect(pe, net.host("beyond", 8))
    net.customer("ce", pe, "ac0")
    net.customer("other", pe, "ac1")


@pytest.fixture
def peer(net):
    configure(net.pe, net.far.id)
    with LdpPeer(net.far, net.pe) as peer:
        yield peer
    net.ce.ip("link set eth0 up")
    reset(net.pe)


@pytest.fixture
def label(net, peer):
    """pwsigd's label, on a working session that has graceful restart."""
    return bring_up(net, peer.establish(FRESH)).label


def announced(peer):
    """The flags, reconnect time and recovery time of pwsigd's Init."""
    return struct.unpack("!H2xII", peer.init.value(Tlv.FT_SESSION))


def break_connection(net, peer):
    peer.disconnect(reset=True)
    net.pe.expect_up("acme", segments=STALE)


def end_of_lib(peer):
    peer.send_notification(Status.END_OF_LIB, ldp.fec(TypedWildcard(0x80)))


def test_announced_unless_turned_off(net, peer):
    with net.capture(net.far, net.pe) as capture:
        assert announced(peer.establish(FRESH)) == (1, 120000, 0)
    field = "ldp.msg.tlv.ft_sess.reconn_to"
    assert capture.values(field, f"ip.src == {net.pe.id}") == ["120000"]
    net.pe.configure_pwsig("no graceful-restart")
    assert peer.establish(FRESH).init.value(Tlv.FT_SESSION) is None
    bring_up(net, peer)
    peer.disconnect()
    net.pe.expect_down("acme", "no-session")


def test_helper_forwards_while_the_peer_is_away(net, peer, label):
    break_connection(net, peer)
    assert_works(net, peer, label)
    assert announced(peer.establish(RECOVERING))[2] > 0
    assert peer.expect(Msg.MAPPING, fec=PW).label == label
    peer.send_mapping(PW, PEER_LABEL)
    end_of_lib(peer)
    peer.expect_none(Msg.WITHDRAW)
    net.pe.expect_up("acme", segments={"core": {"stale": False}})
    assert_works(net, peer, label)


def test_helper_outlasts_the_hello_adjacency(net, peer):
    peer.hold_time = 3
    label = bring_up(net, peer.establish(FRESH)).label
    peer.sends_hellos = False
    peer.expect_fatal(Status.HOLD_EXPIRED)
    net.pe.expect_up("acme", segments=STALE)
    assert_works(net, peer, label)


def test_peer_returns_with_another_label(net, peer, label):
    break_connection(net, peer)
    peer.establish(RECOVERING).send_mapping(PW, 5001)
    assert_works(net, peer, label, 5001)
    peer.expect_none(Msg.RELEASE)


def test_fault_during_the_absence_is_told_afterwards(net, peer, label):
    break_connection(net, peer)
    net.ce.ip("link set eth0 down")
    net.pe.expect_down("acme", "attachment-down")
    mapping = peer.establish(RECOVERING).expect(Msg.MAPPING, label=label)
    assert mapping.pw_status == PwStatus.AC_RX | PwStatus.AC_TX


@pytest.mark.parametrize("ending", ["end-of-lib", "recovery-time", "nothing-kept"])
def test_stale_label_goes_when_recovery_ends(net, peer, label, ending):
    break_connection(net, peer)
    recovery = {"end-of-lib": 600, "recovery-time": 1, "nothing-kept": 0}[ending]
    peer.establish(ldp.ft_session(600, recovery))
    if ending == "end-of-lib":
        end_of_lib(peer)
    net.pe.expect_down("acme", "no-remote-label")
    assert_blocked(net.ce, peer.wire(PEER_LABEL, label))
    bring_up(net, peer)


@pytest.mark.parametrize("ours, theirs", [(1, 600), (600, 1), (600, 0)])
def test_helper_gives_up_after_the_shorter_time(net, peer, ours, theirs):
    net.pe.configure_pwsig(f"graceful-restart reconnect-time {ours}")
    label = bring_up(net, peer.establish(ldp.ft_session(theirs, 0))).label
    peer.disconnect()
    net.pe.expect_down("acme", "no-session")
    assert_blocked(peer.wire(PEER_LABEL, label), net.ce)


def test_shutdown_and_clear_are_not_graceful(net, peer, label):
    peer.send_notification(FATAL | Status.SHUTDOWN)
    net.pe.expect_down("acme", "no-session")
    bring_up(net, peer.establish(FRESH))
    break_connection(net, peer)
    net.pe.show("clear pwsig neighbor 192.0.2.9")
    net.pe.expect_down("acme", "no-session")


def test_restarter_signals_what_it_did_before(net, peer):
    plain = Fec128(100, cbit=False)
    peer.establish(FRESH).send_mapping(plain, PEER_LABEL)
    before = peer.expect(Msg.MAPPING, cbit=False)
    assert_works(net, peer, before.label, cw=False)

    net.pe.restart_daemon(kill=True)
    assert announced(peer.establish(FRESH))[2] > 0
    after = peer.expect(Msg.MAPPING)
    assert (after.label, after.cbit, after.pw_status) == (before.label, False, 0)
    assert after.group == before.group
    peer.expect_none(Msg.NOTIFICATION, status=Status.END_OF_LIB)
    peer.send_mapping(plain, PEER_LABEL)
    peer.expect(Msg.NOTIFICATION, status=Status.END_OF_LIB)
    assert_works(net, peer, before.label, cw=False)
    peer.expect_none(Msg.WITHDRAW)


def test_restart_with_a_peer_that_signals_faults_by_withdrawal(net, peer):
    label = bring_up(net, peer.establish(FRESH), status=None).label
    net.pe.restart_daemon(kill=True)
    peer.establish(RECOVERING, addresses=[]).send_mapping(PW, PEER_LABEL, status=None)
    net.pe.expect_down("acme", "no-transport")
    assert_carries(net.ce, peer.wire(PEER_LABEL, label))
    peer.send(Msg.ADDRESS, ldp.address_list(net.far.address(net.pe)))
    assert_works(net, peer, label)
    peer.expect_none(Msg.WITHDRAW)


def test_predecessors_label_goes_to_no_other_customer(net, peer, label):
    net.pe.configure_pwsig("label-hold-down 0")
    saved = net.pe.running_config()
    net.pe.kill_daemon()
    net.pe.write_config("pwsigd", saved.replace("ac0", "ac1").replace("id 100", "id 7"))
    net.pe.start_daemon()

    newcomer = peer.establish(FRESH).expect(Msg.MAPPING, pw_id=7).label
    peer.send_mapping(Fec128(7), 5007)
    net.pe.expect_up("acme")
    assert newcomer != label
    assert_carries(net.other, peer.wire(5007, newcomer))
    net.pe.expect_log("Recovery is over")
    for customer in net.ce, net.other:
        assert_blocked(peer.wire(PEER_LABEL, label), customer)


def claim_as_static(net, label):
    terms = f"static local {label} remote 77"
    configure(net.pe, net.far.id, segment=terms, name="next", port="ac1")


def test_withdrawn_label_rests_until_the_peer_has_released_it(net, peer, label):
    """The peer may never get the Withdraw, and then helps us with the label."""
    net.pe.configure_pwsig("label-hold-down 0")
    configure(net.pe, net.far.id, segment="pw-id 7", name="probe", port="ac1")
    released = peer.expect(Msg.MAPPING, pw_id=7).label
    net.pe.configure_xconnect("acme", "shutdown")
    peer.expect(Msg.WITHDRAW, label=label)
    net.pe.configure_pwsig("no xconnect probe")
    peer.expect(Msg.WITHDRAW, label=released)

    peer.send_release(Fec128(7), released)
    claim_as_static(net, released)
    net.pe.expect_up("next")
    claim_as_static(net, label)
    net.pe.expect_down("next", "no-local-label")
    peer.send_release(PW, label)
    net.pe.expect_up("next")


def test_new_cross_connect_does_not_disturb_a_recovery(net, peer, label):
    net.pe.configure_pwsig("tunnel t", f"nexthop {net.far.address(net.pe)} label 99")
    net.pe.restart_daemon(kill=True)
    peer.establish(RECOVERING).expect(Msg.MAPPING, label=label)
    configure(net.pe, net.far.id, segment="pw-id 7", name="new", port="ac1")
    net.pe.configure_pwsig("label-hold-down 59")
    peer.expect(Msg.MAPPING, pw_id=7)
    peer.expect_none(Msg.WITHDRAW)
    peer.send_mapping(PW, PEER_LABEL)
    assert_works(net, peer, label)


@pytest.mark.parametrize("ending", ["withdrawn", "shutdown"])
def test_inherited_swap_goes_with_its_cross_connect(net, peer, label, ending):
    """Even though recovery goes on, as another cross-connect has no answer."""
    net.pe.configure_xconnect(
        "switched",
        f"segment far\npeer {net.far.id}\npw-id 7\nexit",
        f"segment beyond\npeer {net.beyond.id}\npw-id 7",
    )
    with LdpPeer(net.beyond, net.pe) as beyond:
        peer.send_mapping(Fec128(7), 5007)
        beyond.establish(FRESH).send_mapping(Fec128(7), 5008)
        source = beyond.wire(5008, beyond.expect(Msg.MAPPING).label)
        sink = peer.wire(5007, peer.expect(Msg.MAPPING, pw_id=7).label)
        net.pe.expect_up("switched")
        assert_carries(source, sink)
        saved = net.pe.running_config()
        net.pe.kill_daemon()
    if ending == "shutdown":
        saved = saved.replace("xconnect switched", "xconnect switched\nshutdown")
    net.pe.write_config("pwsigd", saved)
    net.pe.start_daemon()
    peer.establish(RECOVERING).expect(Msg.MAPPING, label=label)
    if ending == "withdrawn":
        peer.send_mapping(Fec128(7), 5007)
        assert_carries(source, sink)
        peer.send_withdraw(Fec128(7), 5007)
    peer.barrier()
    assert_blocked(source, sink)
    assert_carries(net.ce, peer.wire(PEER_LABEL, label))
    peer.send_mapping(PW, PEER_LABEL)
    net.pe.expect_json("show pwsig summary json", {"forwarding": {"staleCircuits": 0}})
