# SPDX-License-Identifier: GPL-2.0-or-later
"""The configuration or the interfaces change while pwsigd is dead."""

import contextlib

import pytest

import fault_site
from fault_site import PATIENT, all_traffic, expect_receivers, expect_works, local_label
from fault_site import receivers, save, sites, start_afresh, start_both, xconnect
from pwlib import LdpPeer, Wire, assert_blocked, assert_carries, ldp, wait_for
from pwlib.faults import move_link
from pwlib.steady import lossless_traffic
from pwlib.traffic import assert_crosses

pytestmark = pytest.mark.sanitized
NOWHERE = "198.51.100.1"


def build(net):
    fault_site.build(net)
    net.host("elsewhere")


def restart_with(pe, *lines):
    pe.kill_daemon()
    save(pe, PATIENT, *lines)
    pe.start_daemon()


def expect_cut(near, far):
    for source, sink in (near, far), (far, near):
        wait_for(lambda: not assert_blocked(source, sink), f"{source} to be cut off")


@contextlib.contextmanager
def third_peer(net, bank):
    """A has `bank` with a peer that goes away for good when the block ends."""
    start_both(net, PATIENT, ["acme"])
    with LdpPeer(net.away, net.a) as peer:
        net.a.configure_pwsig(bank)
        net.b.configure_pwsig(xconnect("bank", net.a.id))
        peer.establish(ldp.ft_session(3600, 0)).send_mapping(ldp.Fec128(2), 5000)
        yield peer.wire(5000, peer.expect(ldp.Msg.MAPPING, pw_id=2).label)
        net.a.expect_up("bank")


@pytest.mark.parametrize(
    "terms",
    [
        "pw-id 2",
        "pw-id 9",
        "static local 100 remote 200",
        "encapsulation l2tpv3\npw-id 2",
        " ",
    ],
    ids=["same", "new", "static", "l2tp", "incomplete"],
)
def test_a_port_goes_to_a_customer_whose_peer_is_away(net, terms):
    with third_peer(net, xconnect("bank", net.away.id)):
        pass
    restart_with(net.a, xconnect("bank", net.away.id, terms, port="acme"))
    expect_cut(*sites(net, "acme"))


def test_a_static_segment_gets_a_peer_that_has_no_route(net):
    terms = "static local 100 remote 100"
    for pe, peer in (net.a, net.b), (net.b, net.a):
        start_afresh(pe, PATIENT, xconnect("acme", peer.address(pe), terms))
    expect_works(net, "acme")
    restart_with(net.a, xconnect("acme", NOWHERE, terms))
    # It goes on receiving, since the label is still configured for acme.
    wait_for(lambda: not assert_blocked(*sites(net, "acme")), "A to stop sending")


@pytest.mark.parametrize("change", ["removed", "shutdown"])
@pytest.mark.parametrize("switched", [False, True], ids=["terminated", "switched"])
def test_an_absent_peer_keeps_nothing_else_up(net, change, switched):
    """A switched pseudowire to it must go on, and so holds End-of-LIB back."""
    kept = [xconnect("bank", net.away.id)]
    if switched:
        ends = (
            f"segment {pe}\npeer {pe.id}\npw-id 2\nexit" for pe in (net.b, net.away)
        )
        kept = ["\n".join(["xconnect bank", *ends, "exit"])]
    with third_peer(net, *kept) as wire:
        if switched:
            net.b.expect_up("bank")
    # B stays a peer, whatever becomes of acme.
    kept.append(xconnect("idle", net.b.id, "pw-id 7", port="none"))
    if change == "shutdown":
        kept.append(xconnect("acme", net.b.id, more="shutdown"))
    restart_with(net.a, *kept)
    net.b.expect_xconnect("acme", state="down")
    expect_cut(*sites(net, "acme"))
    assert net.a.json("show pwsig summary json")["restart"]["recovering"]
    if switched:
        assert_carries(net.bank_b, wire)


@pytest.mark.parametrize(
    "terms, more",
    [
        ("control-word off", ""),
        ("flow-label receive", ""),
        ("", "pw-type ethernet-tagged"),
    ],
    ids=["control-word", "flow-label", "pw-type"],
)
def test_a_label_does_not_outlast_its_framing(net, terms, more):
    start_both(net, PATIENT)
    label = local_label(net.a, "acme")
    with lossless_traffic(*sites(net, "bank")):
        changed = xconnect("acme", net.b.id, f"pw-id 1\n{terms}", more=more)
        restart_with(net.a, changed, xconnect("bank", net.b.id))
        net.b.expect_xconnect("acme", segments={"core": {"remoteLabel": label.__ne__}})
    if more:
        net.b.configure_xconnect("acme", more)
    expect_works(net, "acme")
    assert receivers(net, label) == []


def test_the_last_cross_connect_is_removed(net):
    start_both(net, PATIENT, ["acme"])
    restart_with(net.a)
    assert_carries(*sites(net, "acme"))
    assert net.a.vtysh_popen("-f", "/etc/frr/pwsigd.conf").wait() == 0
    expect_cut(*sites(net, "acme"))


def test_a_configuration_that_comes_in_parts_loses_no_frame(net):
    start_both(net, PATIENT)
    with lossless_traffic(*sites(net, "bank")):
        restart_with(net.a)
        net.a.configure_pwsig(xconnect("acme", net.b.id))
        expect_works(net, "acme")
        net.a.configure_pwsig(xconnect("bank", net.b.id))
        net.b.expect_up("bank", stale=lambda stale: not stale)


def test_a_mapping_for_a_later_part_is_not_refused(net):
    """A refused FEC 129 label is released, and the peer then withdraws it."""
    start_both(net, PATIENT, ["acme"])
    restart_with(net.a)
    with LdpPeer(net.away, net.a) as peer:
        net.a.configure_pwsig(xconnect("bank", net.away.id))
        peer.establish().send_mapping(ldp.Fec128(2), 5000)
        net.a.expect_up("bank")
        peer.send_mapping(ldp.Fec129(ldp.aii(20), ldp.aii(10)), 5001)
        peer.expect_none(ldp.Msg.RELEASE)
        later = xconnect("later", net.away.id, "fec129 saii 10 taii 20", port="acme")
        peer.collect(ldp.Msg.MAPPING)
        net.a.configure_pwsig(later)
        wire = peer.wire(5001, peer.expect(ldp.Msg.MAPPING).label)
        net.a.expect_up("later")
        assert_carries(net.acme_a, wire)


def test_a_switched_entry_does_not_outlast_a_peers_label(net):
    """The other peer is away, so nothing can be signalled in its place."""
    ends = (f"segment {pe}\npeer {pe.id}\npw-id 2\nexit" for pe in (net.b, net.away))
    switched = "\n".join(["xconnect bank", *ends, "exit"])
    with third_peer(net, switched) as wire:
        net.b.expect_up("bank")
    old = local_label(net.b, "bank")
    net.a.kill_daemon()
    net.b.show("clear pwsig xconnect bank")
    assert local_label(net.b, "bank") != old
    core = Wire(net.b, net.a, [], [old])
    assert_crosses(wire, core)
    save(net.a, PATIENT, switched)
    net.a.start_daemon()
    wait_for(lambda: not assert_blocked(wire, core), "the old label to be given up")


def test_the_control_word_comes_back(net):
    for pe, peer, terms in (net.a, net.b, "control-word off"), (net.b, net.a, ""):
        start_afresh(pe, PATIENT, xconnect("acme", peer.id, f"pw-id 1\n{terms}"))
    expect_works(net, "acme")
    restart_with(net.a, xconnect("acme", net.b.id, "pw-id 1\ncontrol-word required"))
    net.a.expect_up("acme", segments={"core": {"controlWord": True}})
    expect_works(net, "acme")


def index_of(node, ifname):
    return node.ip_json(f"link show {ifname}")[0]["ifindex"]


def test_another_device_gets_a_ports_index(net):
    start_both(net, PATIENT)
    swapped = {"acme": index_of(net.a, "bank"), "bank": index_of(net.a, "acme")}
    net.a.kill_daemon()
    for name in swapped:
        move_link(name, net.a, net.elsewhere)
    for name, index in swapped.items():
        move_link(name, net.elsewhere, net.a, index)
        net.a.ip(f"link set {name} up promisc off")
        assert index_of(net.a, name) == index
    with all_traffic(net) as traffic:
        net.a.start_daemon()
        for name in swapped:
            net.a.expect_up(name)
    assert traffic.misdelivered == 0
    for name in swapped:
        expect_works(net, name)


def test_a_port_that_leaves_the_namespace_is_left_clean(net):
    start_both(net, PATIENT, ["acme"])
    net.a.execute("ethtool -K acme rxvlan off rx-vlan-stag-hw-parse off")
    net.a.configure_pwsig("xdp-interface acme")

    def marks(node):
        link = node.ip_json("-details link show acme")[0]
        return "xdp" in link, link["promiscuity"]

    wait_for(lambda: marks(net.a) == (True, 1))
    label = local_label(net.a, "acme")
    move_link("acme", net.a, net.elsewhere)
    net.a.expect_down("acme", "attachment-missing")
    assert marks(net.elsewhere) == (False, 0)
    net.elsewhere.ip("link set acme up")
    expect_receivers(net, label, [])
    move_link("acme", net.elsewhere, net.a)
    net.a.ip("link set acme up")
    expect_works(net, "acme")
