# SPDX-License-Identifier: GPL-2.0-or-later
"""A cross-connect that runs on stale labels says so wherever it is shown."""

import re

import pytest

from pwlib import LdpPeer, ldp, wait_for
from pwlib.ldp import Status, TypedWildcard
from pwlib.scripted import PEER_LABEL, PW, assert_works, bring_up, configure, reset
from pwlib.steady import lossless_traffic

LOCAL = "xconnect local\nattachment ac1\nattachment ac2"


def build(net):
    pe = net.router("pe", 5)
    net.connect(pe, net.host("far", 9))
    for name, port in ("ce", "ac0"), ("left", "ac1"), ("right", "ac2"):
        net.customer(name, pe, port)


@pytest.fixture
def peer(net):
    net.pe.configure("pwsig", LOCAL, daemon="pwsigd")
    net.pe.expect_up("local")
    configure(net.pe, net.far.id)
    with LdpPeer(net.far, net.pe, hold_time=3, keepalive=3) as peer:
        peer.label = bring_up(net, peer.establish(ldp.ft_session(600, 0))).label
        with lossless_traffic(net.left, net.right):
            yield peer
    net.ce.ip("link set eth0 up")
    reset(net.pe)


def row(pe, name):
    """What the list has after the ends: the state, and a word after the time."""
    pattern = rf"^{name} .* (up|down) +[\d:]+ *(.*)$"
    return re.search(pattern, pe.show("show pwsig xconnect"), re.M).groups()


def assert_shown(pe, stale):
    assert row(pe, "acme") == ("up", "stale" if stale else "")
    assert row(pe, "local") == ("up", "")
    assert ("On stale labels" in pe.show("show pwsig xconnect acme")) == stale
    assert pe.xconnect("acme")["stale"] is stale
    assert pe.xconnect("local")["stale"] is False

    tally = pe.json("show pwsig summary json")["xconnects"]
    assert (tally["up"], tally["down"], tally["stale"]) == (2, 0, int(stale))
    line = re.search(r"up on stale labels +1$", pe.show("show pwsig summary"), re.M)
    assert bool(line) == stale

    tree = pe.json("show yang operational-data /frr-pwsigd:pwsig")["frr-pwsigd:pwsig"]
    states = {x["name"]: x["state"]["stale"] for x in tree["xconnect"]}
    assert states == {"acme": stale, "local": False}
    assert tree["state"]["xconnects"]["stale"] == int(stale)


def expect_session_down(net):
    down = {net.far.id: {"ldp": {"state": "down"}}}
    net.pe.expect_json("show pwsig neighbor json", down)


@pytest.mark.parametrize("silent", ["hellos keepalives", "keepalives"])
def test_a_silent_peer_shows_once_its_session_has_timed_out(net, peer, silent):
    assert_shown(net.pe, stale=False)
    for messages in silent.split():
        setattr(peer, f"sends_{messages}", False)
    expect_session_down(net)
    assert_shown(net.pe, stale=True)
    assert_works(net, peer, peer.label)

    # A new session alone confirms no label.
    peer.establish(ldp.ft_session(600, 600)).barrier()
    assert_shown(net.pe, stale=True)
    peer.send_mapping(PW, PEER_LABEL)
    peer.send_notification(Status.END_OF_LIB, ldp.fec(TypedWildcard(0x80)))
    peer.barrier()
    assert_shown(net.pe, stale=False)
    assert_works(net, peer, peer.label)


def test_one_that_is_down_shows_its_reason_instead(net, peer):
    peer.disconnect(reset=True)
    net.pe.expect_up("acme", stale=True)
    net.ce.ip("link set eth0 down")
    reason = net.pe.expect_xconnect("acme", state="down", stale=False)["reason"]
    assert row(net.pe, "acme") == ("down", reason)
    assert net.pe.json("show pwsig summary json")["xconnects"]["stale"] == 0


def test_a_warning_is_marked_too(net, peer):
    route = net.pe.execute(["ip", "route", "get", net.far.id])
    (core,) = re.findall(r"dev (\S+)", route)
    (mtu,) = re.findall(r"mtu (\d+)", net.pe.execute(["ip", "link", "show", core]))
    net.pe.ip(f"link set {core} mtu 1400")
    try:
        wait_for(lambda: row(net.pe, "acme") == ("up", "warning"), "the mark")
        peer.disconnect(reset=True)
        wait_for(lambda: row(net.pe, "acme") == ("up", "stale,warning"), "both marks")
    finally:
        net.pe.ip(f"link set {core} mtu {mtu}")
