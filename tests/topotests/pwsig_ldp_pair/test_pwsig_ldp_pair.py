# SPDX-License-Identifier: GPL-2.0-or-later
"""Two pwsigds: control word preferences, passwords and address families."""

import itertools

import pytest

from pwlib import LdpPeer, assert_carries, ldp, wait_for
from pwlib.ldp import Status
from pwlib.scripted import bring_up, configure, reset

PREFERENCES = "preferred", "required", "off"


def build(net):
    pe, pe2 = net.router("pe", 1), net.router("pe2", 2)
    net.connect(pe, pe2)
    net.connect(pe, net.host("far", 9))
    for router, suffix in (pe, ""), (pe2, "2"):
        net.customer(f"ce{suffix}", router, "ac0")
        net.customer(f"other{suffix}", router, "ac1")


@pytest.fixture(autouse=True)
def blank(net):
    yield
    reset(net.pe)
    reset(net.pe2)


def both(net):
    return (net.pe, net.pe2), (net.pe2, net.pe)


def assert_up(net, **core):
    def agreed():
        near, far = (r.expect_up("acme", segments={"core": core}) for r, _ in both(net))
        near, far = near["segments"]["core"], far["segments"]["core"]
        return (near["localLabel"], near["remoteLabel"]) == (
            far["remoteLabel"],
            far["localLabel"],
        )

    wait_for(agreed, "both ends to have the same labels")
    assert_carries(net.ce, net.ce2)


def assert_outcome(net, preferences):
    if set(preferences) == {"required", "off"}:
        for router, _ in both(net):
            router.expect_down("acme", "control-word-mismatch")
    else:
        assert_up(net, controlWord="off" not in preferences)


def neighbor(router, address):
    return router.json(f"show pwsig neighbor {address} json")[address]["ldp"]


def test_all_preferences_converge_in_either_start_order(net):
    for router, other in both(net):
        router.configure_xconnect("anchor", "segment core", f"peer {other.id}")
    pairs = itertools.product(PREFERENCES, repeat=2)
    for number, preferences in enumerate(pairs, 1):
        for count, preference, (router, other) in zip((0, 1), preferences, both(net)):
            segment = f"control-word {preference}\npw-id {number}"
            configure(router, other.id, segment=segment)
            if not count:
                held = {router.id: {"ldp": {"mappings": 1}}}
                other.expect_json("show pwsig neighbor json", held)
        assert_outcome(net, preferences)
        for router, _ in both(net):
            router.configure("pwsig", "no xconnect acme", daemon="pwsigd")


def test_preference_changes_on_a_live_pseudowire(net):
    for router, other in both(net):
        configure(router, other.id)
    assert_up(net, controlWord=True)
    # Every change from one preference to another, against each of the peer's.
    tour = "required", "off", "preferred", "off", "required", "preferred"
    for far in PREFERENCES:
        net.pe2.configure_segment("acme", f"control-word {far}")
        assert_outcome(net, ("preferred", far))
        for near in tour:
            net.pe.configure_segment("acme", f"control-word {near}")
            assert_outcome(net, (near, far))
    assert neighbor(net.pe, net.pe2.id)["sessionsEstablished"] == 1


def test_fec_129_ends_configured_one_after_the_other(net):
    net.pe2.configure_xconnect("anchor", "segment core", f"peer {net.pe.id}")
    configure(net.pe, net.pe2.id, segment="fec129 saii 1 taii 2")
    net.pe.expect_down("acme", "unknown-target")
    configure(net.pe2, net.pe.id, segment="fec129 saii 2 taii 1")
    assert_up(net)


@pytest.mark.parametrize("family", ["id", "id6"])
def test_password_is_set_changed_and_removed_live(net, family):
    def set_password(router, other, password):
        line = f"neighbor {getattr(other, family)} password"
        router.configure_pwsig(f"{line} {password}" if password else f"no {line}")

    for router, other in both(net):
        router.configure_pwsig(f"transport-address {router.id6}")
        configure(router, getattr(other, family))
    assert_up(net)

    set_password(net.pe, net.pe2, "first")
    net.pe.expect_down("acme", "no-session")
    set_password(net.pe2, net.pe, "wrong")
    net.pe2.expect_down("acme", "no-session")
    set_password(net.pe2, net.pe, "first")
    assert_up(net)

    sessions = neighbor(net.pe, getattr(net.pe2, family))["sessionsEstablished"]
    for router, other in both(net):
        set_password(router, other, "second")
    with net.capture(net.pe, net.pe2) as capture:
        for router, _ in both(net):
            router.configure_segment("acme", "pw-id 101")
        assert_up(net)
    assert capture.fields("ldp && tcp", "frame.number")
    assert not capture.fields("ldp && tcp && !(tcp.option_kind == 19)", "frame.number")
    after = neighbor(net.pe, getattr(net.pe2, family))
    assert (after["sessionsEstablished"], after["authenticated"]) == (sessions, True)

    for router, other in both(net):
        set_password(router, other, None)
    assert_up(net)


def test_password_works_with_an_independent_peer(net):
    net.pe.configure_pwsig(f"neighbor {net.far.id} password s3cret")
    configure(net.pe, net.far.id)
    with LdpPeer(net.far, net.pe, password="s3cret") as peer:
        bring_up(net, peer.establish())


def test_new_router_id_moves_the_session(net):
    for router, other in both(net):
        configure(router, other.id)
    assert_up(net)
    net.pe.configure_pwsig(f"transport-address {net.pe.id}", "router-id 198.51.100.1")
    moved = {net.pe.id: {"ldp": {"routerId": "198.51.100.1", "state": "up"}}}
    net.pe2.expect_json("show pwsig neighbor json", moved)
    assert_up(net)


def test_ipv6_peer_needs_a_transport_address(net):
    configure(net.pe, net.pe2.id6)
    net.pe.expect_down("acme", "no-local-address")


def test_one_session_serves_both_families(net):
    for router, other in both(net):
        router.configure_pwsig(f"transport-address {router.id6}")
        configure(router, other.id)
        configure(router, other.id6, segment="pw-id 6", name="six", port="ac1")
    for version, family in (6, "id6"), (4, "id"):
        for router, other in both(net):
            router.configure_pwsig(f"transport-preference ipv{version}")
        session = {"ldp": {"state": "up", "transportAddress": getattr(net.pe2, family)}}
        expected = {net.pe2.id: session, net.pe2.id6: session}
        net.pe.expect_json("show pwsig neighbor json", expected)
        assert_up(net)
        for router, _ in both(net):
            router.expect_up("six")
        assert_carries(net.other, net.other2)

    net.pe.configure_segment("six", "pw-id 100")
    net.pe.expect_down("six", "duplicate-fec")
    assert_up(net)


def test_second_family_joins_a_live_session(net):
    for router, other in both(net):
        router.configure_pwsig(f"transport-address {router.id6}")
        configure(router, other.id6)
    assert_up(net)
    for router, other in both(net):
        configure(router, other.id, segment="pw-id 4", name="four", port="ac1")
    for router, _ in both(net):
        router.expect_up("four")
    assert_carries(net.other, net.other2)
    assert neighbor(net.pe, net.pe2.id6)["sessionsEstablished"] == 1


@pytest.mark.parametrize(
    "tlvs, status",
    [
        (ldp.dual_stack(4), Status.TRANSPORT_MISMATCH),
        (b"", Status.DUAL_STACK_NONCOMPLIANCE),
    ],
    ids=["other-preference", "no-capability"],
)
def test_dual_stack_disagreement_ends_the_session(net, tlvs, status):
    net.pe.configure_pwsig(f"transport-address {net.pe.id6}")
    configure(net.pe, net.far.id6)
    net.pe.configure_xconnect("anchor", "segment core", f"peer {net.far.id}")
    agreed = ldp.dual_stack(6)
    with LdpPeer(net.far, net.pe, hello_tlvs=agreed) as four:
        with LdpPeer(net.far, net.pe, ipv6=True, hello_tlvs=agreed) as six:
            four.sends_hellos = True
            bring_up(net, six.establish())
            four.expect_hello(tlvs=lambda found: (0x8701, agreed[4:]) in found)
            four.hello_tlvs = six.hello_tlvs = tlvs
            six.expect_fatal(status)
            net.pe.expect_down("acme", "peer-incompatible")
