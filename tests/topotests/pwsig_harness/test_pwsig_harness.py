# SPDX-License-Identifier: GPL-2.0-or-later
"""The test library itself, against stock ldpd, tshark and a bare wire."""

import os
import signal

import pytest

from pwlib import (
    ConfigError,
    LdpPeer,
    assert_blocked,
    assert_carries,
    assert_tcp_transfer,
    ldp,
    packets,
    wait_for,
)
from pwlib.ldp import Fec128, Msg, Status

STOCK = ("zebra", "ldpd")


def build(net):
    stock, stock6 = net.router("stock", 5, STOCK), net.router("stock6", 6, STOCK)
    for name, number in ("low", 1), ("signer", 8), ("high", 9):
        net.connect(net.host(name, number), stock, tap=name == "high")
    net.connect(net.low, stock6)
    net.connect(net.high, stock6)
    stock.ip("tuntap add pw0 mode tap")
    net.customer("left", net.host("right"), "eth0", "172.16.0.1/24")
    net.right.add_address("eth0", "172.16.0.2/24")


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
@pytest.mark.parametrize("name", ["low", "high"])
def test_peer_holds_a_session_in_each_role(net, name, ipv6):
    router = net.stock6 if ipv6 else net.stock
    with LdpPeer(net.gears[name], router, ipv6=ipv6) as peer:
        peer.establish()
        assert peer.active == (name == "high")
        assert peer.remote_address in peer.expect(Msg.ADDRESS).addresses
        peer.expect_none(Msg.NOTIFICATION, fatal=True)


def test_peer_signs_its_segments(net):
    with net.capture(net.signer, net.stock) as capture:
        with LdpPeer(net.signer, net.stock, password="secret") as peer:
            peer.establish().barrier()
    signers = capture.values("ip.src", "ldp && tcp.option_kind == 19")
    assert set(signers) == {net.signer.id, net.stock.id}


def test_peer_signals_a_pseudowire(net):
    with net.capture(net.high, net.stock) as capture:
        with LdpPeer(net.high, net.stock) as peer:
            peer.establish()
            mapping = peer.expect(Msg.MAPPING, pw_id=100, cbit=True, mtu=1500)
            peer.send_mapping(Fec128(100, group=7), 5000, mtu=1400)
            binding = {
                "localLabel": mapping.label,
                "remoteLabel": 5000,
                "remoteGroupID": 7,
                "remoteIfMtu": 1400,
            }
            net.stock.expect_json(
                "show l2vpn atom binding json",
                {"192.0.2.9: 100": binding},
                "ldpd",
            )
            peer.send_withdraw(Fec128(100), 5000)
            peer.expect(Msg.RELEASE, fec=Fec128(100), label=5000)
    capture.assert_well_formed("ldp.msg.tlv.fec.pw.pwid == 100")


def test_malformed_octets_are_noticed(net):
    with net.capture(net.high, net.stock) as capture:
        with LdpPeer(net.high, net.stock) as peer:
            peer.establish()
            peer.send(Msg.MAPPING, ldp.tlv(ldp.Tlv.FEC, b"\x80", length=99))
            peer.expect_fatal(Status.BAD_TLV_LENGTH)
    with pytest.raises(AssertionError, match="tshark faults"):
        capture.assert_well_formed("ldp && ip.src == 192.0.2.9")


def test_frames_and_tcp_cross_a_bare_wire(net):
    stacked = [packets.tag(5, packets.ETH_STAG, priority=3), 6]
    assert_carries(net.left, net.right, tags=stacked)
    assert_tcp_transfer(net.left, net.right, "172.16.0.2")
    with pytest.raises(AssertionError, match="got"):
        assert_blocked(net.left, net.right)


def test_refused_configuration_raises(net):
    with pytest.raises(ConfigError, match="Unknown command"):
        net.stock.configure("mpls ldp", "router-id nonsense")


def test_dead_daemon_is_reported_and_revived(net):
    zebra = net.stock6.daemons["zebra"]
    os.kill(zebra.pid, signal.SIGKILL)
    wait_for(zebra.death, "zebra's end")
    (report,) = net.revive_daemons()
    assert "zebra on stock6 died" in report
    net.stock6.restart_daemon("ldpd")
    assert "router-id 192.0.2.6" in net.stock6.running_config("ldpd")
