# SPDX-License-Identifier: GPL-2.0-or-later
"""pwsigd opposite FRR's ldpd.

ldpd forwards nothing, so the test plays its data plane with ldpd's labels. Its
zebra is paused meanwhile, or it would tell ldpd that the pseudowire has failed.
"""

import re
import signal

import pytest

from pwlib import assert_carries, wait_for
from pwlib.frr import TOP
from pwlib.scripted import configure, reset
from pwlib.traffic import Wire

STOCK = ("zebra", "staticd", "ldpd")
MEMBER = "l2vpn acme type vpls", "member pseudowire pw0"


def documented(caption):
    page = (TOP / "doc/interoperation.md").read_text()
    return re.search(rf"## {caption}\n.*?```\n(.*?)```", page, re.S)[1]


def build(net):
    pe = net.router("pe", 1)
    net.customer("ce", pe, "ac0")
    # The higher transport address opens the session.
    pe.add_address("lo", "192.0.2.200")
    stock = net.router("stock", 2, STOCK)
    net.connect(pe, stock)
    stock.add_route("192.0.2.200/32", pe.address(stock))
    stock.ip("tuntap add pw0 mode tap")


@pytest.fixture(autouse=True)
def blank(net):
    yield
    reset(net.pe)
    net.stock.daemons["zebra"].process.send_signal(signal.SIGCONT)
    net.stock.configure("no l2vpn acme type vpls", "no mpls ldp", daemon="ldpd")
    net.stock.expect_json("show mpls ldp neighbor json", {"neighbors": None}, "ldpd")


def pause_zebra(net):
    wait_for(lambda: binding_of_ldpd(net).get("localLabel"), "ldpd to have a label")
    net.stock.daemons["zebra"].process.send_signal(signal.SIGSTOP)


def start_ldpd(net, *lines):
    again = "end\nconfigure terminal"
    net.stock.configure(documented("FRR ldpd"), again, *lines, daemon="ldpd")
    pause_zebra(net)


def binding_of_ldpd(net):
    bindings = net.stock.json("show l2vpn atom binding json", "ldpd")
    return bindings.get(f"{net.pe.id}: 100", {})


def assert_agreed(net, cw=True):
    """Both hold the same labels, and pwsigd forwards with them."""

    def agreed():
        ours = net.pe.expect_up("acme", segments={"core": {"controlWord": cw}})
        ours, theirs = ours["segments"]["core"], binding_of_ldpd(net)
        assert theirs.get("localLabel") == ours["remoteLabel"], theirs
        assert theirs.get("remoteLabel") == ours["localLabel"], theirs
        assert theirs["remoteControlWord"] == cw and theirs["remoteIfMtu"] == 1500
        return ours

    core = wait_for(agreed, "the same labels at both ends")
    labels = [core["localLabel"]], [core["remoteLabel"]]
    assert_carries(net.ce, Wire(net.stock, net.pe, *labels, cw))


def expect_session(net, address, **expected):
    expected = {address: {"ldp": {"state": "up", **expected}}}
    net.pe.expect_json("show pwsig neighbor json", expected)


@pytest.mark.parametrize("role", ["passive", "active"])
def test_labels_are_exchanged_in_each_role(net, role):
    with net.capture(net.pe, net.stock) as capture:
        if role == "active":
            net.pe.configure_pwsig("transport-address 192.0.2.200")
            start_ldpd(net, *MEMBER, "neighbor address 192.0.2.200")
        else:
            start_ldpd(net)
        net.pe.configure(documented("pwsigd"))
        assert_agreed(net)
        expect_session(net, net.stock.id, role=role, badMessages=0)

        net.pe.configure_xconnect("acme", "shutdown")
        wait_for(lambda: binding_of_ldpd(net)["remoteLabel"] == "unassigned")
        net.pe.configure_xconnect("acme", "no shutdown")
        assert_agreed(net)
        expect_session(net, net.stock.id, sessionsEstablished=1)
    capture.assert_well_formed(f"ldp.hdr.ldpid.lsr == {net.pe.id}")


@pytest.mark.parametrize("declines", ["pwsigd", "ldpd"])
def test_control_word_is_given_up(net, declines):
    preference = "off" if declines == "pwsigd" else "preferred"
    start_ldpd(net, *((*MEMBER, "control-word exclude") if declines == "ldpd" else ()))
    configure(net.pe, net.stock.id, segment=f"control-word {preference}\npw-id 100")
    assert_agreed(net, cw=False)


def test_mtu_mismatch_shows_both_values(net):
    start_ldpd(net)
    configure(net.pe, net.stock.id, "mtu 1400")
    detail = "MTU is 1400 here and 1500 at 192.0.2.2"
    net.pe.expect_down("acme", "mtu-mismatch", detail=detail)
    net.pe.configure_xconnect("acme", "no mtu")
    assert_agreed(net)


def test_signed_session(net):
    net.pe.configure_pwsig(f"neighbor {net.stock.id} password s3cret")
    start_ldpd(net, "mpls ldp", f"neighbor {net.pe.id} password s3cret")
    configure(net.pe, net.stock.id)
    assert_agreed(net)
    expect_session(net, net.stock.id, authenticated=True)


def test_session_over_ipv6(net):
    net.pe.configure_pwsig(f"transport-address {net.pe.id6}")
    net.stock.configure(
        f"mpls ldp\nrouter-id {net.stock.id}\naddress-family ipv6",
        f"discovery transport-address {net.stock.id6}\nend\nconfigure terminal",
        *MEMBER,
        f"neighbor lsr-id {net.pe.id}\nneighbor address {net.pe.id6}",
        "pw-id 100",
        daemon="ldpd",
    )
    pause_zebra(net)
    configure(net.pe, net.stock.id6)
    assert_agreed(net)


@pytest.mark.parametrize(
    "no, first", [("", 4), ("", 6), ("no ", 4)], ids=["cisco-4", "cisco-6", "rfc-4"]
)
def test_dual_stack_tlv_in_either_form(net, no, first):
    net.pe.configure_pwsig(f"transport-address {net.pe.id6}", "hello-interval 1")
    peers = {4: net.stock.id, 6: net.stock.id6}
    start_ldpd(
        net,
        f"mpls ldp\n{no}dual-stack cisco-interop\naddress-family ipv6",
        f"discovery transport-address {net.stock.id6}",
        f"neighbor {net.pe.id6} targeted",
    )
    configure(net.pe, peers[first])
    expect_session(net, peers[first])
    net.pe.configure_xconnect("anchor", "segment core", f"peer {peers[10 - first]}")

    def ldpd_has_our_tlv_in_both_families():
        shown = net.stock.show("show mpls ldp discovery detail", daemon="ldpd")
        return shown.count("Dual-stack capability TLV: yes") == 2

    # Sooner than the 45 s in which ldpd would let the first adjacency expire.
    wait_for(ldpd_has_our_tlv_in_both_families, timeout=40)
    for address in peers.values():
        expect_session(net, address, transportAddress=net.stock.id6)
    assert_agreed(net)


def test_address_that_ldpd_has_taken(net):
    net.stock.configure(documented("FRR ldpd"), daemon="ldpd")
    wait_for(lambda: "192.0.2.2:646" in net.stock.execute("ss -ltn"), "ldpd to listen")
    net.stock.start_daemon("pwsigd")
    net.stock.configure(f"pwsig\nrouter-id {net.stock.id}", daemon="pwsigd")
    net.stock.ip("link add ac0 up type veth peer name ac1", "link set ac1 up")
    configure(net.stock, net.pe.id)
    net.stock.expect_down("acme", "no-local-address", detail=lambda d: "ldpd" in d)
    net.stock.stop_daemon("pwsigd")
