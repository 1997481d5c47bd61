# SPDX-License-Identifier: GPL-2.0-or-later
"""Customers' frames between two PEs.

    ce1 - ac0 pe1 - pe2 ac0 - ce2
    ce3 - ac1 pe1
"""

import signal
import socket

import pytest
from pwlib import (
    assert_blocked,
    assert_carries,
    assert_crosses,
    assert_tcp_transfer,
    deliveries,
    packets,
    wait_carries,
    wait_for,
)
from pwlib.packets import BROADCAST, ETH_STAG, frame, tag, tagged

SEGMENTS = {
    "ldp": "pw-id 1",
    "bare": "pw-id 1\ncontrol-word off",
    "numbered": "pw-id 1\nsequencing\nflow-label both",
    "static": "static local 1000 remote 1000",
    "l2tp": "encapsulation l2tpv3\nstatic local 7 remote 7",
    "l2tp-udp": "encapsulation l2tpv3 udp\nstatic local 7 remote 7",
}


def build(net):
    pe1, pe2 = net.router("pe1", 1), net.router("pe2", 2)
    net.connect(pe1, pe2, mtu=9100)
    for number, pe, ifname in (1, pe1, "ac0"), (2, pe2, "ac0"), (3, pe1, "ac1"):
        host = net.customer(f"ce{number}", pe, ifname, f"172.16.0.{number}/24")
        host.add_address("eth0", f"2001:db8:c::{number}/64")


@pytest.fixture(autouse=True)
def unconfigured(net):
    yield
    for pe in net.pe1, net.pe2:
        pe.remove_xconnects()
    for host in net.ce1, net.ce2, net.ce3:
        host.ip("neighbor flush all")


def join(net, segment="ldp", vlans=(0, 0), lines="", name="acme", port="ac0"):
    ends = (net.pe1, net.pe2, port), (net.pe2, net.pe1, "ac0")
    for (pe, far, ifname), vlan in zip(ends, vlans):
        # Without LDP, nothing says that the next hop is the peer.
        peer = far.address(pe) if segment == "static" else far.id
        pe.configure(
            f"pwsig\nxconnect {name}\n{lines}",
            f"attachment {ifname}" + (f" vlan {vlan}" if vlan else ""),
            f"segment core\n{SEGMENTS.get(segment, segment)}\npeer {peer}",
            daemon="pwsigd",
        )
    for pe in net.pe1, net.pe2:
        pe.expect_up(name)


def counters(pe, name="acme"):
    """Those of the attachment and those of the segment."""
    state = pe.xconnect(name)
    (attachment,) = state["attachments"].values()
    return attachment["counters"], state["segments"]["core"]["counters"]


def every_kind_of_frame():
    return [
        frame(size=60),
        frame(size=1514),
        frame(size=15),
        frame(dst=BROADCAST),
        frame(dst="01:00:5e:00:00:05"),
        # STP, LACP, LLDP, 802.1X, CDP, and CFM with and without a tag
        frame(dst="01:80:c2:00:00:00", ethertype=46, size=60),
        frame(dst="01:80:c2:00:00:02", ethertype=0x8809),
        frame(dst="01:80:c2:00:00:0e", ethertype=0x88CC),
        frame(dst="01:80:c2:00:00:03", ethertype=0x888E),
        frame(dst="01:00:0c:cc:cc:cc", ethertype=86),
        frame(dst="01:80:c2:00:00:33", ethertype=0x8902),
        frame(dst="01:80:c2:00:00:33", ethertype=0x8902, tags=[7]),
        frame(tags=[tag(0, priority=5)]),
        frame(tags=[tag(9, ETH_STAG, priority=3), 4094]),
        frame(tags=[1, 2, 3, 4]),
        frame(tags=[9], size=1518),
        frame(ethertype=packets.ETH_MPLS),
        # RFC 8469: addresses that start like IPv4, IPv6 or an OAM header
        frame(dst="45:00:00:64:00:00"),
        frame(dst="60:00:00:00:00:3c"),
        frame(dst="10:00:00:21:00:00"),
    ]


def assert_all_cross(source, sink, frames, expected=None):
    """Once each and in order, among whatever the customers' stacks send."""
    expected = expected or frames
    sources = {data[6:12] for data in expected}
    arrived = deliveries(source, sink, frames)
    assert [data for data in arrived if data[6:12] in sources] == expected


@pytest.mark.parametrize(
    "segment", [pytest.param("ldp", marks=pytest.mark.quick), *[*SEGMENTS][1:]]
)
def test_every_frame_crosses_unchanged(net, segment):
    join(net, segment)
    assert_all_cross(net.ce1, net.ce2, every_kind_of_frame())
    assert_all_cross(net.ce2, net.ce1, every_kind_of_frame())


@pytest.mark.parametrize("segment", ["ldp", "bare", "l2tp"])
def test_every_frame_crosses_between_vlans(net, segment):
    join(net, segment, vlans=(10, 20))
    frames = [data for data in every_kind_of_frame() if 16 < len(data) < 1518]
    on_10, on_20 = ([tagged(data, v) for data in frames] for v in (10, 20))
    assert_all_cross(net.ce1, net.ce2, on_10, on_20)
    assert_all_cross(net.ce2, net.ce1, on_20, on_10)


def test_vlans_of_one_port_stay_apart(net):
    join(net, "pw-id 1", vlans=(10, 20), name="acme")
    join(net, "pw-id 2", vlans=(11, 10), name="bolt")
    data = frame()
    sent = [tagged(data, 10), tagged(data, 11), tagged(data, 12), data]
    sent.append(tagged(data, 10, ETH_STAG))
    assert_all_cross(net.ce1, net.ce2, sent, [tagged(data, 20), tagged(data, 10)])


def test_a_vlan_meets_a_port(net):
    join(net, vlans=(10, 0))
    for data in frame(), frame(tags=[10]), frame(size=1514):
        assert_crosses(net.ce1, net.ce2, tagged(data, 10), data)
        assert_crosses(net.ce2, net.ce1, data, tagged(data, 10))


def test_the_tagged_type_keeps_priorities(net):
    join(net, vlans=(10, 20), lines="pw-type ethernet-tagged")
    data = frame(tags=[5])
    assert_crosses(
        net.ce1, net.ce2, tagged(data, 10, priority=6), tagged(data, 20, priority=6)
    )


@pytest.mark.parametrize("address", ["172.16.0.2", "2001:db8:c::2"])
@pytest.mark.parametrize("segment", ["ldp", "numbered", "l2tp-udp"])
def test_tcp_with_default_offloads(net, segment, address):
    assert "tcp-segmentation-offload: on" in net.ce1.execute("ethtool -k eth0")
    join(net, segment)
    net.pe1.show("clear pwsig counters")
    assert_tcp_transfer(net.ce1, net.ce2, address)
    assert counters(net.pe1)[0]["droppedPackets"] == 0


@pytest.mark.parametrize(
    "node, ifname", [("pe1", "to-pe2"), ("pe2", "ac0"), ("ce1", "eth0")]
)
def test_tcp_over_a_device_without_offloads(net, node, ifname):
    join(net)
    net.gears[node].execute(f"ethtool -K {ifname} tx off")
    try:
        assert_tcp_transfer(net.ce1, net.ce2, "172.16.0.2")
    finally:
        net.gears[node].execute(f"ethtool -K {ifname} tx on")


@pytest.mark.parametrize("address", ["172.16.0.2", "2001:db8:c::2"])
def test_the_ip_type_carries_tcp(net, address):
    join(net, lines="pw-type ip")
    assert_tcp_transfer(net.ce1, net.ce2, address)
    assert_blocked(net.ce1, net.ce2)
    assert counters(net.pe1)[0]["drops"]["notIp"] == 1


def test_a_local_cross_connect(net):
    net.pe1.configure_xconnect("acme", "attachment ac0", "attachment ac1")
    net.pe1.expect_up("acme")
    assert_all_cross(net.ce1, net.ce3, every_kind_of_frame())
    assert_all_cross(net.ce3, net.ce1, every_kind_of_frame())
    assert_tcp_transfer(net.ce1, net.ce3, "172.16.0.3")


def test_a_local_cross_connect_between_vlans_of_one_port(net):
    net.pe1.configure_xconnect(
        "acme", "attachment ac0 vlan 10", "attachment ac0 vlan 20"
    )
    net.pe1.expect_up("acme")
    data = frame()
    assert_crosses(net.ce1, net.ce1, tagged(data, 10), tagged(data, 20))


def set_customer_mtu(net, mtu):
    for host, pe in (net.ce1, net.pe1), (net.ce2, net.pe2):
        host.ip(f"link set eth0 mtu {mtu}")
        pe.ip(f"link set ac0 mtu {mtu}")


def test_jumbo_frames(net):
    join(net)
    set_customer_mtu(net, 9000)
    try:
        for pe in net.pe1, net.pe2:
            pe.expect_up("acme", mtu=9000, warnings=None)
        assert_carries(net.ce1, net.ce2, size=9014)
    finally:
        set_customer_mtu(net, 1500)


def test_a_small_core_mtu_is_counted_and_warned_of(net):
    join(net, vlans=(10, 10))
    net.pe1.ip("link set to-pe2 mtu 1500")
    try:
        net.pe1.expect_up(
            "acme", warnings=lambda w: "MTU 1500 and needs 1522" in w[0]
        )
        assert "needs 1522" in net.pe1.show("show pwsig xconnect acme")
        assert_crosses(net.ce1, net.ce2, frame(tags=[10], size=1496))
        assert_blocked(net.ce1, net.ce2, frame(tags=[10], size=1497))
        assert counters(net.pe1)[0]["drops"]["tooBig"] == 1
    finally:
        net.pe1.ip("link set to-pe2 mtu 9100")
    net.pe1.expect_up("acme", warnings=None)
    assert_crosses(net.ce1, net.ce2, frame(tags=[10], size=1518))


def test_counters(net):
    join(net, vlans=(10, 10))
    deliveries(net.ce1, net.ce2, [frame(tags=[10], size=104)] * 3)
    deliveries(net.ce2, net.ce1, [frame(tags=[10], size=204)] * 2)
    keys = "inPackets", "inOctets", "outPackets", "outOctets", "droppedPackets"

    def figures():
        return [[end[key] for key in keys] for end in counters(net.pe1)]

    assert figures() == [[3, 312, 2, 408, 0], [2, 444, 3, 366, 0]]
    assert "3 packets, 312 octets" in net.pe1.show("show pwsig xconnect acme")
    net.pe1.show("clear pwsig counters acme")
    assert figures() == [[0] * 5] * 2


def test_a_port_appears_is_renamed_and_vanishes(net):
    net.link(net.ce1, "eth1", net.pe1, "new")
    join(net, port="new")
    assert_carries(net.ce1.port("eth1"), net.ce2)

    net.pe1.ip("link set new down", "link set new name other", "link set other up")
    net.pe1.expect_down("acme", "attachment-missing")
    net.pe2.expect_down("acme", "remote-fault")
    assert_blocked(net.ce1.port("eth1"), net.ce2)
    assert "pwsig" not in net.pe1.execute("tc filter show dev other ingress")

    net.link(net.ce1, "eth2", net.pe1, "new")
    wait_carries(net.ce1.port("eth2"), net.ce2)
    assert_blocked(net.ce1.port("eth1"), net.ce2)

    net.pe1.ip("link del new")
    net.pe1.expect_down("acme", "attachment-missing")
    net.pe1.ip("link set other down", "link set other name new", "link set new up")
    wait_carries(net.ce1.port("eth1"), net.ce2)
    net.pe1.ip("link del new")


def test_a_neighbour_changes_its_address(net):
    join(net)
    net.pe2.sysctl("net/ipv4/conf/to-pe1/arp_notify", 1)
    net.pe2.ip("link set to-pe1 address 02:00:00:00:99:99")
    wait_carries(net.ce1, net.ce2)


@pytest.mark.parametrize("shut", [False, True])
def test_a_customer_never_reaches_the_router(net, shut):
    join(net)
    if shut:
        net.pe1.configure_xconnect("acme", "shutdown")
        net.pe1.expect_down("acme", "shutdown")
    with net.pe1.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind((net.pe1.id, 0))
        listener.setblocking(False)
        packet = packets.udp("10.1.2.2", net.pe1.id, 9, listener.getsockname()[1], b"x")
        to_port = packets.ip_frame(packet, dst=net.pe1.mac("ac0"))
        for data in to_port, tagged(to_port, 0):
            assert (data in deliveries(net.ce1, net.ce2, [data])) != shut
        with pytest.raises(BlockingIOError):
            listener.recv(16)

        deliveries(net.ce3, net.ce2, [packets.ip_frame(packet, dst=net.pe1.mac("ac1"))])
        assert listener.recv(16) == b"x"


def test_the_router_never_speaks_to_a_customer(net):
    join(net)
    assert_blocked(net.pe1.port("ac0"), net.ce1)


def test_a_port_is_given_back_as_it_was(net):
    def state():
        (link,) = net.pe1.ip_json("-details link show ac0")
        return link["promiscuity"], "clsact" in net.pe1.execute("tc qdisc show dev ac0")

    join(net)
    assert state() == (1, True)
    net.pe1.remove_xconnects()
    wait_for(lambda: state() == (0, False), "the port to be released")


def test_forwarding_outlasts_a_reset_of_the_qdiscs(net):
    join(net)
    net.pe1.execute("tc qdisc del dev ac0 clsact")
    net.pe1.execute("tc qdisc del dev to-pe2 clsact")
    wait_carries(net.ce1, net.ce2)


@pytest.mark.parametrize("ifname", ["ac0", "to-pe2"])
def test_filters_that_cannot_be_put_back_are_a_fault(net, ifname):
    join(net)
    script = f"qdisc del dev {ifname} clsact\n"
    script += f"qdisc add dev {ifname} ingress_block 7 clsact\n"
    # Or it could put its own qdisc back between the two lines.
    daemon = net.pe1.daemons["pwsigd"].process
    daemon.send_signal(signal.SIGSTOP)
    try:
        net.pe1.execute("tc -batch -", script)
    finally:
        daemon.send_signal(signal.SIGCONT)
    try:
        net.pe1.expect_down("acme", "forwarding-failed")
        assert "ingress_block 7" in net.pe1.execute(f"tc qdisc show dev {ifname}")
    finally:
        net.pe1.execute(f"tc qdisc del dev {ifname} clsact")
    wait_carries(net.ce1, net.ce2)


def test_an_operators_egress_filter_sees_the_right_protocol(net):
    join(net)
    drop_all = "bpf bytecode '1,6 0 0 2' da"
    where = "dev to-pe2 egress protocol mpls_uc prio 9"
    net.pe1.execute(f"tc filter add {where} {drop_all}")
    try:
        wait_for(lambda: assert_blocked(net.ce1, net.ce2) is None, "the filter to act")
    finally:
        net.pe1.execute(f"tc filter del {where}")
    assert_carries(net.ce1, net.ce2)
