# SPDX-License-Identifier: GPL-2.0-or-later
"""A static session whose far end is Linux's own L2TPv3.

ce --- pe === linux (ip l2tp)
"""

import pytest

from pwlib import assert_carries, assert_tcp_transfer, wait_carries
from pwlib.l2tp_state import documented, segment

pytestmark = pytest.mark.kernel_mpls


def build(net):
    pe = net.router("pe", 1)
    net.connect(pe, net.host("linux", 2))
    net.customer("ce", pe, address="172.16.0.1/24")


def kernel_session(net, serial, udp, ipv6, options):
    local, remote = (n.id6 if ipv6 else n.id for n in (net.linux, net.pe))
    encap = "udp udp_sport 2021 udp_dport 2020" if udp else "ip"
    net.linux.execute(
        f"ip l2tp add tunnel tunnel_id {serial} peer_tunnel_id {serial} "
        f"local {local} remote {remote} encap {encap}"
    )
    net.linux.execute(
        f"ip l2tp add session name pw{serial} tunnel_id {serial} "
        f"session_id {2000 + serial} peer_session_id {1000 + serial} {options}"
    )
    net.linux.ip(f"link set pw{serial} mtu 1500 up")


def expect_traffic(net, tunnel, ifname):
    try:
        net.linux.add_address(ifname, "172.16.0.2/24")
        net.pe.expect_up("acme")
        far = net.linux.port(ifname)
        wait_carries(net.ce, far)
        assert_carries(net.ce, far, size=1514)
        assert_tcp_transfer(net.ce, net.linux, "172.16.0.2", size=1 << 18)
    finally:
        net.linux.execute(f"ip l2tp del tunnel tunnel_id {tunnel}")
        net.ce.ip("neighbor flush all")
        net.pe.remove_xconnects()


def test_the_manuals_example(net):
    lines, commands = documented("A static segment")
    net.pe.configure(lines, daemon="pwsigd")
    net.linux.execute("sh -e", commands)
    expect_traffic(net, 1, "pw0")


@pytest.mark.parametrize(
    "serial, udp, ipv6, ours, theirs",
    [
        (2, False, False, "control-word off", "l2spec_type none"),
        (3, False, True, "sequencing", "seq both"),
        (4, True, True, "udp-port local 2020 remote 2021", ""),
    ],
    ids=["ip-bare", "ip6-sequenced", "udp6"],
)
def test_frames_cross(net, serial, udp, ipv6, ours, theirs):
    ids = f"static local {1000 + serial} remote {2000 + serial}"
    net.pe.configure(
        f"pwsig\ntransport-address {net.pe.id6}\nxconnect acme\nattachment ac0",
        segment(net.linux, ids, ours, udp=udp, ipv6=ipv6),
        daemon="pwsigd",
    )
    kernel_session(net, serial, udp, ipv6, theirs)
    expect_traffic(net, serial, f"pw{serial}")
