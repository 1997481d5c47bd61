# SPDX-License-Identifier: GPL-2.0-or-later
"""Cards under bonds, under OSPF, and with the offloads that are off by default.

    a = *ac (bond) pe1 *core (bond) = pe2 ac0 - b
                   pe1 *direct ------ pe2               with OSPF
           lro - *lro pe1
"""

import socket

import pytest
from card_traffic import assert_all_crosses, send_all
from pwlib import cards, packets
from pwlib.packets import frame

pytestmark = [pytest.mark.cards, pytest.mark.kernel_mpls, pytest.mark.long]

# After a reset, OSPF waits longer than an unused core interface is kept.
OSPF = """
interface lo
 ip ospf area 0
interface direct
 ip ospf area 0
 ip ospf hello-interval 1
 ip ospf dead-interval 15
router ospf
"""


def bond(net, kind, node, name, far, far_name, mtu):
    for n in 0, 1:
        cards.plug(net, kind, node, f"{name}{n}", far, f"{far_name}-{n}", mtu)
    for host, master, member in (node, name, name), (far, far_name, f"{far_name}-"):
        policy = "mode balance-xor xmit_hash_policy encap3+4 miimon 100"
        host.ip(f"link add {master} mtu {mtu} up type bond {policy}")
        for n in 0, 1:
            host.ip(f"link set {member}{n} down")
            host.ip(f"link set {member}{n} master {master}")
        host.flush()


def build(net):
    daemons = "zebra", "ospfd", "pwsigd"
    pe1, pe2 = (net.router(f"pe{n}", n, daemons) for n in (1, 2))
    bond(net, "e1000e", pe1, "ac", net.host("a"), "eth0", 1500)
    net.a.add_address("eth0", "172.16.0.1/24")
    net.customer("b", pe2, "ac", "172.16.0.2/24")
    bond(net, "igb", pe1, "core", pe2, "core", 1600)
    cards.plug(net, "igb", pe1, "direct", pe2, "direct", 1600)
    cards.plug(net, "vmxnet3", pe1, "lro", net.host("lro"))
    for pe in pe1, pe2:
        pe.add_address("core", f"10.0.1.{pe.number}/24")
        pe.add_address("direct", f"10.0.2.{pe.number}/24")
        pe.write_config("ospfd", OSPF)


def join(net, *segment, network="10.0.1", port="ac"):
    for pe, ifname in (net.pe1, port), (net.pe2, "ac"):
        peer = f"{network}.{3 - pe.number}"
        pe.remove_xconnects()
        pe.configure(
            f"pwsig\ntransport-address {network}.{pe.number}",
            f"neighbor {peer} adjacent\nxconnect acme\nattachment {ifname}",
            "segment core",
            *segment,
            f"peer {peer}\nstatic local 1000 remote 1000",
            daemon="pwsigd",
        )
    for pe in net.pe1, net.pe2:
        pe.expect_up("acme")


def datagram(port, payload):
    return packets.ip_frame(packets.udp("10.0.0.1", "10.0.0.2", port, 9, payload))


@pytest.mark.parametrize("xdp", [False, True])
def test_everything_crosses_bonds(net, xdp):
    join(net)
    net.pe1.configure("pwsig", *["xdp-interface core"] * xdp, daemon="pwsigd")
    problem = "core: it is a bond or a member of one" if xdp else None
    expected = {"forwarding": {"xdpProblem": problem}}
    net.pe1.expect_json("show pwsig summary json", expected)
    assert_all_crosses(net.a, net.b)
    net.pe1.configure("pwsig", *["no xdp-interface core"] * xdp, daemon="pwsigd")


@pytest.mark.parametrize(
    "line", ["flow-label both", "encapsulation l2tpv3 udp", "sequencing"]
)
def test_flows_share_a_bonds_members_unless_they_are_numbered(net, line):
    join(net, line)
    cards.wait_carries(net.a, net.b)
    members = [net.pe2.port(f"core-{n}") for n in (0, 1)]
    for member in members:
        member.drain()
    for port in range(1, 65):
        cards.wait_crosses(net.a, net.b, datagram(port, b"shared" * 9))
    low, high = sorted(sum(b"shared" in f for f in m.drain()) for m in members)
    assert high >= 32 and (low == 0 if line == "sequencing" else low >= 16)


def test_fair_queueing_keeps_numbered_packets_in_order(net):
    """It would serve the sparse flow first, and make the other one late."""
    join(net, "sequencing")
    cards.wait_carries(net.a, net.b)
    queue = """qdisc add dev core root handle 1: htb default 1
        class add dev core parent 1: classid 1:1 htb rate 300kbit
        qdisc add dev core parent 1:1 fq_codel target 100s interval 200s
    """
    net.pe1.execute("tc -batch -", queue)
    try:
        frames = [datagram(1 if n % 10 else 2, packets.filler(900)) for n in range(100)]
        # One member, so that the frames come in as they were sent.
        assert send_all(net.a.port("eth0-0"), net.b.port(), frames) == frames
    finally:
        net.pe1.execute("tc qdisc del dev core root")


def test_a_burst_that_gro_lists_merge_is_switched_in_order(net):
    """pe2 plays an L2TPv3 peer, and is itself the far end of the MPLS segment."""
    join(net)
    net.pe1.remove_xconnects()
    net.pe1.configure(
        "pwsig\ntransport-address 10.0.2.1",
        "xconnect acme\nsegment in\nencapsulation l2tpv3 udp\ncontrol-word off",
        "peer 10.0.2.2\nstatic local 7 remote 7\nexit",
        "segment out\npeer 10.0.1.2\nstatic local 1000 remote 1000",
        daemon="pwsigd",
    )
    net.pe1.expect_up("acme")
    net.pe1.execute("ethtool -K direct rx-gro-list on")
    with net.pe2.socket(socket.AF_INET, socket.SOCK_DGRAM) as peer:
        peer.bind(("10.0.2.2", 1701))

        class Sender:
            def send(self, data):
                peer.sendto(b"\0\3\0\0\0\0\0\7" + data, ("10.0.2.1", 1701))

        net.pe2.expect_up("acme")
        burst = [frame(size=200 if n % 7 else 100) for n in range(100)]
        assert send_all(Sender(), net.b.port(), burst) == burst
    net.pe1.execute("ethtool -K direct rx-gro-list off")


def test_the_manuals_policer_works_and_one_that_accepts_is_overtaken(net):
    def police(verdicts):
        policer = f"matchall action police rate 8kbit burst 2k {verdicts}"
        net.pe1.execute(f"tc filter add dev ac ingress {policer}")

    join(net)
    cards.wait_carries(net.a, net.b)
    try:
        police("conform-exceed drop/continue")
        for _ in range(20):
            net.a.port().send(frame(size=1000))
        cards.wait_carries(net.a, net.b)
        assert "dropped 0," not in net.pe1.execute("tc -s filter show dev ac ingress")
        assert not net.pe1.xconnect("acme").get("warnings")
        police("drop")
        net.pe1.expect_up("acme", warnings=lambda found: "runs first" in str(found))
        cards.wait_carries(net.a, net.b, size=1514)
    finally:
        net.pe1.execute("tc filter del dev ac ingress")


def test_lro_is_turned_off_on_an_attachment(net):
    net.pe1.sysctl("net/ipv4/conf/lro/forwarding", 0)
    net.pe1.execute("ethtool -K lro lro on")
    join(net, port="lro")
    assert "large-receive-offload: off" in net.pe1.execute("ethtool -k lro")
    cards.wait_carries(net.lro, net.b)


def test_the_reset_that_starts_xdp_is_the_only_one(net):
    def resets():
        return int(net.pe1.read("/sys/class/net/direct/carrier_down_count"))

    net.pe1.execute("ethtool -K direct rxvlan off")
    join(net, network="192.0.2")
    before = resets()
    net.pe1.configure("pwsig\nxdp-interface direct", daemon="pwsigd")
    net.pe1.expect_down("acme", "no-transport")
    net.pe1.expect_up("acme")
    cards.wait_carries(net.a, net.b)
    assert resets() == before + 1
    assert "direct" in net.pe1.json("show pwsig summary json")["forwarding"]["mode"]
