# SPDX-License-Identifier: GPL-2.0-or-later
"""L2TPv3 between two PEs, across a plain IP router.

ce1 --- pe1 === p === pe2 --- ce2
"""

import contextlib
import re

import pytest

from pwlib import (
    assert_blocked,
    assert_carries,
    assert_tcp_transfer,
    packets,
    wait_carries,
)
from pwlib.l2tp_state import (
    documented,
    expect_drops,
    expect_neighbor,
    neighbor,
    segment,
)

TRANSPORTS = [
    pytest.param({}, id="ip"),
    pytest.param({"udp": True}, id="udp"),
    pytest.param({"ipv6": True}, id="ip6"),
    pytest.param({"udp": True, "ipv6": True}, id="udp6"),
]


def build(net):
    pe1, pe2, p = net.router("pe1", 1), net.router("pe2", 2), net.host("p", 3)
    p.sysctl("net/ipv4/ip_forward", 1)
    p.sysctl("net/ipv6/conf/all/forwarding", 1)
    for pe in pe1, pe2:
        net.connect(pe, p)
    pe1.route_to(pe2, via=p)
    pe2.route_to(pe1, via=p)
    net.customer("ce1", pe1, address="172.16.0.1/24")
    net.customer("ce2", pe2, address="172.16.0.2/24")


@pytest.fixture(autouse=True)
def fresh(net):
    yield
    for pe in net.pe1, net.pe2:
        pe.configure(f"no pwsig\npwsig\nrouter-id {pe.id}", daemon="pwsigd")


def both(net):
    return (net.pe1, net.pe2), (net.pe2, net.pe1)


def configure(pe, far, *lines, settings="", **transport):
    pe.configure(
        f"pwsig\ntransport-address {pe.id6}",
        settings.replace("PEER", f"neighbor {far.id}"),
        "xconnect acme\nattachment ac0",
        segment(far, *lines or ["pw-id 100"], **transport),
        daemon="pwsigd",
    )


def expect_traffic(net):
    net.pe1.expect_up("acme")
    net.pe2.expect_up("acme")
    wait_carries(net.ce1, net.ce2)


def bring_up(net, *lines, **options):
    for pe, far in both(net):
        configure(pe, far, *lines, **options)
    expect_traffic(net)


def test_the_manuals_example(net):
    (lines,) = documented("A signalled segment")
    net.pe1.configure(lines)
    swapped = {net.pe1.id: net.pe2.id, net.pe2.id: net.pe1.id}
    net.pe2.configure(re.sub(r"[\d.]{7,}", lambda ip: swapped[ip[0]], lines))
    expect_traffic(net)
    expect_neighbor(net.pe1, net.pe2.id, state="up", authentication="hmac-md5")
    assert_tcp_transfer(net.ce1, net.ce2, "172.16.0.2")


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_traffic(net, transport):
    bring_up(net, "pw-id 100", "sequencing", **transport)
    assert_carries(net.ce1, net.ce2, size=1514)
    assert_tcp_transfer(net.ce1, net.ce2, "172.16.0.2")


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_static_sessions(net, transport):
    cookies = "cookie local {} remote {}".format
    long, short = "0123456789abcdef", "cafef00d"
    for pe, far, ids, pair in (
        (net.pe1, net.pe2, "local 1 remote 4000000000", (long, short)),
        (net.pe2, net.pe1, "local 4000000000 remote 1", (short, long)),
    ):
        configure(pe, far, f"static {ids}", cookies(*pair), **transport)
    expect_traffic(net)
    assert_tcp_transfer(net.ce1, net.ce2, "172.16.0.2")
    assert net.pe1.json("show pwsig neighbor json") == {}

    net.pe1.configure_segment("acme", cookies(long, "deadbeef"))
    net.pe1.expect_up("acme")
    assert_blocked(net.ce1, net.ce2)
    counters = {"drops": {"wrongCookie": lambda n: n > 0}}
    net.pe2.expect_xconnect("acme", segments={"core": {"counters": counters}})


def forget_neighbours(net):
    """On an IP pseudowire the PEs answer ARP, with their own addresses."""
    for ce in net.ce1, net.ce2:
        ce.execute("ip neighbor flush all")


def test_ip_pseudowire(net):
    forget_neighbours(net)
    for pe, far in both(net):
        pe.configure_xconnect("acme", "pw-type ip")
        configure(pe, far)
    net.pe1.expect_up("acme")
    net.pe2.expect_up("acme")
    try:
        assert_tcp_transfer(net.ce1, net.ce2, "172.16.0.2")
    finally:
        forget_neighbours(net)


def keep_one_connection(capture, state):
    """tshark follows only one per pair of addresses, and a tie makes two."""
    ids = f"{{{state['localConnectionId']}, {state['remoteConnectionId']}}}"
    own = f"l2tp.ccid in {ids} || l2tp.avp.assigned_control_conn_id in {ids}"
    numbers = capture.values("frame.number", own)
    capture.records = [capture.records[int(number) - 1] for number in numbers]


@pytest.mark.parametrize("udp, algorithm", [(False, "md5"), (True, "sha1")])
def test_tshark_accepts_messages_and_digests(net, udp, algorithm):
    lines = f"PEER password sesame\nPEER l2tp digest {algorithm}"
    with net.capture(net.pe1, net.p) as capture:
        bring_up(net, settings=lines, udp=udp)
        state = neighbor(net.pe1, net.pe2.id)
        net.ce1.ip("link set eth0 down")
        try:
            net.pe2.expect_down("acme", "remote-fault")
        finally:
            net.ce1.ip("link set eth0 up")
        net.pe2.configure_xconnect("acme", "shutdown")
        net.pe1.expect_down("acme", "no-remote-label")
        net.pe2.remove_xconnects()
        net.pe1.expect_down("acme", "no-session")

    keep_one_connection(capture, state)
    capture.assert_well_formed()

    def messages(secret):
        capture.options = ["-o", f"l2tp.shared_secret:{secret}"]
        return capture.fields("l2tp", "l2tp.avp.message_type", "l2tp.incorrect_digest")

    right = messages("sesame")
    assert {int(kind) for kind, _ in right} == {1, 2, 3, 4, 10, 11, 12, 14, 16, 20}
    assert not any(incorrect for _, incorrect in right)
    assert all(incorrect for _, incorrect in messages("other"))


@pytest.mark.quick
@pytest.mark.parametrize("password", ["PEER password other", ""], ids=["wrong", "none"])
def test_password_must_agree(net, password):
    configure(net.pe1, net.pe2, settings="PEER password sesame")
    configure(net.pe2, net.pe1, settings=password)
    for pe, far in both(net):
        pe.expect_down("acme", "authentication-failed")
        state = expect_neighbor(pe, far.id, reason="authentication-failed")
        assert state["droppedBadDigest"] + state["droppedNoDigest"] > 0
        assert "password" in state["detail"]
    assert_blocked(net.ce1, net.ce2)

    net.pe2.configure_pwsig(f"neighbor {net.pe1.id} password sesame")
    expect_traffic(net)


def test_mtu_mismatch_shows_both_values(net):
    bring_up(net)
    net.pe2.configure_xconnect("acme", "mtu 1400")
    net.pe1.expect_down("acme", "mtu-mismatch", detail=lambda t: "1400" in t)
    net.pe2.expect_down("acme", "mtu-mismatch", detail=lambda t: "1400 here" in t)
    assert_blocked(net.ce1, net.ce2)
    net.pe1.configure_xconnect("acme", "mtu 1400")
    expect_traffic(net)


def test_missing_local_address_is_explained(net):
    configure(net.pe1, net.pe2, settings="transport-address 192.0.2.99")
    configure(net.pe2, net.pe1)
    net.pe1.expect_down("acme", "no-local-address", detail=lambda t: ".99" in t)
    net.pe1.configure_pwsig("no transport-address 192.0.2.99")
    expect_traffic(net)


@pytest.mark.parametrize("kill", [False, True], ids=["stopped", "killed"])
def test_restart(net, kill):
    bring_up(net, settings="PEER password sesame")
    net.pe2.restart_daemon(kill=kill)
    expect_neighbor(net.pe1, net.pe2.id, connections=lambda n: n > 1)
    expect_traffic(net)


def test_many_sessions_share_a_small_window(net):
    vlans = range(1, 401)
    for pe, far in both(net):
        lines = ["pwsig", "l2tp receive-window 8"]
        for vlan in vlans:
            lines += [f"xconnect v{vlan}", f"attachment ac0 vlan {vlan}"]
            lines += [segment(far, f"pw-id {vlan}"), "exit"]
        pe.write_config("pwsigd", pe.running_config() + "\n" + "\n".join(lines))
        pe.stop_daemon()
        pe.start_daemon()
    for pe, far in both(net):
        up = {f"v{vlan}": {"state": "up"} for vlan in vlans}
        pe.expect_json("show pwsig xconnect json", up)
        expect_neighbor(pe, far.id, droppedOutOfWindow=0, droppedOverload=0)
    for vlan in vlans[0], vlans[-1]:
        wait_carries(net.ce1, net.ce2, tags=[vlan])


@contextlib.contextmanager
def losing(net, rule):
    """Make the core drop the L2TPv3 packets for which `rule` holds."""
    net.p.execute(
        "nft -f -",
        "table inet loss { chain core { type filter hook forward priority 0\n"
        f"meta l4proto {{ 115, udp }} {rule} drop\n}}\n}}\n",
    )
    try:
        yield
    finally:
        net.p.execute("nft delete table inet loss")


def test_recovery_under_30_percent_loss(net):
    # The very first packet is lost, and three of every ten, in no rhythm.
    lost = "0, 3, 4, 9, 13, 17, 18, 19, 26, 31, 34, 38"
    with losing(net, f"numgen inc mod 40 {{ {lost} }}"):
        bring_up(net, settings="PEER password sesame")
        net.pe1.show(f"clear pwsig neighbor {net.pe2.id}")
        expect_neighbor(net.pe2, net.pe1.id, 120, connections=lambda n: n > 1)
        expect_traffic(net)
    states = [neighbor(pe, far.id) for pe, far in both(net)]
    assert sum(state["retransmissions"] for state in states) > 0
    assert_carries(net.ce1, net.ce2)


def test_recovery_after_a_blackout(net):
    bring_up(net, settings="l2tp hello-interval 1\nl2tp retransmit-limit 1")
    with losing(net, ""):
        for pe, far in both(net):
            pe.expect_down("acme", "no-session")
    expect_traffic(net)


@contextlib.contextmanager
def core_mtu(node, other, mtu):
    node.ip(f"link set {node.ifname(other)} mtu {mtu}")
    try:
        yield
    finally:
        node.ip(f"link set {node.ifname(other)} mtu 9000")


# The Ethernet header, the session ID, the cookie and the sublayer are 30.
@pytest.mark.parametrize("ipv6, overhead", [(False, 50), (True, 70)])
@pytest.mark.parametrize("place", ["first-hop", "further-on"])
def test_frames_above_the_path_mtu_are_counted(net, place, ipv6, overhead):
    link = (net.pe1, net.p) if place == "first-hop" else (net.p, net.pe2)
    largest = 1400 - overhead + 14
    with core_mtu(*link, 1400):
        bring_up(net, ipv6=ipv6)
        for count in 1, 2, 3:
            assert_blocked(net.ce1, net.ce2, packets.frame(size=largest + 1))
            expect_drops(net.pe1, "ac0", tooBig=count)
        assert_carries(net.ce1, net.ce2, size=largest)
