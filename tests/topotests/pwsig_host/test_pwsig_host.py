# SPDX-License-Identifier: GPL-2.0-or-later
"""pwsigd beside the host's other users of tc, its bridges, and its routes.

    ce1 - ac0 pe1 ===== pe2 ac0 - ce2        Two links: to-pe2 and spare.
              |  \\
       monitor   routed (a customer with an IP service)
"""

import contextlib
import subprocess

import pytest
from pwlib import (
    Wire,
    assert_blocked,
    assert_carries,
    assert_crosses,
    assert_tcp_transfer,
    deliveries,
    packets,
    wait_carries,
    wait_for,
)
from pwlib.packets import frame
from pwlib.steady import lossless_traffic

EVERYTHING = "protocol all u32 match u32 0 0"
MIRROR = "action mirred egress mirror dev monitor"
PROGRAM = """
#include <linux/bpf.h>
static long (*store)(void *, int, void *, int, int) = (void *)BPF_FUNC_skb_store_bytes;
__attribute__((section("tc"))) int theirs(struct __sk_buff *skb) { %s }
"""
# Puts what a queue would go by into a labelled packet's source address.
SHOW_HASH = """
    __u32 seen[2] = { skb->hash, skb->queue_mapping };
    if (skb->protocol == __builtin_bswap16(0x8847)) store(skb, 6, seen, 6, 0);
    return -1;
"""


def build(net):
    pe1, pe2 = net.router("pe1", 1), net.router("pe2", 2)
    net.connect(pe1, pe2)
    net.link(pe1, "spare", pe2, "spare", mtu=9000)
    for pe in pe1, pe2:
        pe.add_address("spare", f"10.9.9.{pe.number}/24")
        net.customer(f"ce{pe.number}", pe, address=f"172.16.0.{pe.number}/24")
    net.connect(pe1, net.host("routed", 3), routes=False)
    net.customer("monitor", pe1, "monitor")
    pe1.ip("link add void type veth", "link add lan up type bridge mcast_snooping 0")
    for name in "left", "right":
        net.customer(name, pe1, name)
        pe1.ip(f"link set {name} master lan")


def join(net, *segment, port="ac0"):
    for pe, peer, ifname in (net.pe1, net.pe2, port), (net.pe2, net.pe1, "ac0"):
        pe.configure(
            f"pwsig\nxconnect acme\nattachment {ifname}",
            f"segment core\npeer {peer.id}\npw-id 1",
            *segment,
            daemon="pwsigd",
        )
    for pe in net.pe1, net.pe2:
        pe.expect_up("acme")


@pytest.fixture(autouse=True)
def tidy(net):
    yield
    for pe in net.pe1, net.pe2:
        pe.remove_xconnects()


@contextlib.contextmanager
def tc_filter(pe, where, *filters):
    """Filters of the operator's, for the time of the block."""

    def priorities(text):
        lines = [line.split() for line in text.splitlines() if " pref " in line]
        return {(x[x.index("pref") + 1], "bpf" in x) for x in lines}

    before = priorities(pe.execute(f"tc filter show dev {where}"))
    for text in filters:
        pe.execute(f"tc filter add dev {where} {text}")
    try:
        yield
    finally:
        for priority, is_bpf in priorities(pe.execute(f"tc filter show dev {where}")):
            if "bpf" in filters[0]:
                pe.run(f"tc filter del dev {where} pref {priority} handle 7 bpf")
            elif not is_bpf and (priority, is_bpf) not in before:
                pe.execute(f"tc filter del dev {where} pref {priority}")


def program(pe, body):
    path = str(pe.folder / "theirs.o")
    include = f"-I/usr/include/{subprocess.getoutput('gcc -dumpmachine')}"
    compiler = ["clang", "-target", "bpf", "-O2", include, "-xc", "-c", "-", "-o", path]
    subprocess.run(compiler, input=PROGRAM % body, text=True, check=True)
    return f"handle 7 bpf da obj {path} sec tc"


def expect_warning(pe, text):
    pe.expect_up("acme", warnings=lambda found: any(text in w for w in found or ()))


def expect_no_warning(pe):
    wait_for(lambda: not pe.xconnect("acme").get("warnings"), "the warning to go")


def test_a_mirror_and_an_access_list_see_the_frames(net):
    join(net)
    forbidden = "protocol all u32 match ether dst 02:00:00:00:0b:ad"
    discard = f"{forbidden} action mirred egress redirect dev void"
    with tc_filter(net.pe1, "ac0 ingress", f"{EVERYTHING} {MIRROR} continue", discard):
        assert_carries(net.ce1, net.ce2)
        assert_crosses(net.ce1, net.monitor)
        assert_blocked(net.ce1, net.ce2, frame(dst="02:00:00:00:0b:ad"))
        with lossless_traffic(net.ce1, net.ce2):
            net.pe1.restart_daemon(kill=True)
            net.pe1.expect_up("acme")
        assert_crosses(net.ce1, net.monitor)
        expect_no_warning(net.pe1)


def test_a_filter_that_would_take_the_frames_is_overtaken(net):
    join(net)
    with tc_filter(net.pe1, "ac0 ingress", f"pref 10 {EVERYTHING} {MIRROR}"):
        expect_warning(net.pe1, "priority 10 on ac0 could keep frames from pwsigd")
        assert_carries(net.ce1, net.ce2)
    with lossless_traffic(net.ce1, net.ce2):
        expect_no_warning(net.pe1)
    assert "pref 65000" in net.pe1.execute("tc filter show dev ac0 ingress")


@pytest.mark.parametrize("ifname", ["ac0", "to-pe2"])
def test_a_filter_that_cannot_be_overtaken_is_named(net, ifname):
    join(net)
    with tc_filter(net.pe1, f"{ifname} ingress", f"pref 1 {EVERYTHING} {MIRROR}"):
        expect_warning(net.pe1, f"priority 1 on {ifname} accepts frames before")
    expect_no_warning(net.pe1)


def test_nftables_does_not_see_the_frames(net):
    join(net)
    rules = "table netdev look {\n"
    for hook in "ingress", "egress":
        rules += f"chain c_{hook} {{ type filter hook {hook} device ac0 priority 0;\n"
        rules += "ether saddr 02:cc:00:00:00:01 counter; }\n"
    net.pe1.execute("nft -f -", rules + "}\n")
    try:
        assert_carries(net.ce1, net.ce2)
        # The router's own frame shows that the rule can match.
        net.pe1.port("ac0").send(frame())
        for hook, count in ("ingress", 0), ("egress", 1):
            chain = net.pe1.execute(f"nft list chain netdev look c_{hook}")
            assert f"packets {count} " in chain
    finally:
        net.pe1.execute("nft delete table netdev look")


def test_an_earlier_egress_program_may_use_cb(net):
    join(net)
    scribbler = program(net.pe1, "skb->cb[0] = 1; return -1;")
    with tc_filter(net.pe1, "ac0 egress", f"pref 1 {scribbler}"):
        listing = net.pe1.execute("tc filter show dev ac0 egress")
        assert listing.index("theirs") < listing.index("pwsig")
        assert_carries(net.ce1, net.ce2)
        assert_blocked(net.pe1.port("ac0"), net.ce1)


@pytest.mark.parametrize("line", ["sequencing", "flow-label both", "no sequencing"])
def test_the_cores_queues_go_by_the_pseudowires_flows(net, line):
    join(net, line)
    flows = [
        packets.ip_frame(packets.udp("10.0.0.1", "10.0.0.2", port, 9, bytes(size)))
        for port in range(1, 33)
        for size in (20, 1000)
    ]
    with tc_filter(net.pe1, "to-pe2 egress", program(net.pe1, SHOW_HASH)):

        def sources():
            seen = deliveries(net.ce1, net.pe2.port("to-pe1"), flows)
            return [f[6:12] for f in seen if f.endswith(bytes(20)) and f[12] == 0x88]

        untouched = packets.mac(net.pe1.mac("to-pe2"))
        wait_for(lambda: untouched not in sources(), "pwsigd to notice the filter")
        found = sources()
    assert len(found) == len(flows) and found[::2] == found[1::2]
    assert len(set(found)) == (1 if line == "sequencing" else 32)


def test_checksums_are_finished_for_a_core_that_may_not_cope(net):
    join(net)
    core = net.pe2.port("to-pe1")
    net.pe1.execute("tc qdisc add dev to-pe2 root pfifo")
    try:

        def all_are_finished():
            core.drain()
            assert_tcp_transfer(net.ce1, net.ce2, "172.16.0.2", size=1 << 17)
            labelled = filter(None, map(packets.parse_mpls, core.drain()))
            ips = [p.payload[18:] for p in labelled if p.payload[16:18] == b"\x08\0"]
            pseudo = [ip[12:20] + b"\0\x06" + len(ip[20:]).to_bytes(2) for ip in ips]
            sums = {packets.checksum(h + ip[20:]) for h, ip in zip(pseudo, ips)}
            return len(ips) > 50 and sums == {bytes(2)}

        wait_for(all_are_finished, "only finished checksums on the core")
    finally:
        net.pe1.execute("tc qdisc del dev to-pe2 root")


def test_a_bridge_keeps_its_local_unicast(net):
    left, right, remote = (f"02:cc:00:00:01:0{n}" for n in (1, 2, 3))
    join(net, port="lan")
    wait_carries(net.right, net.ce2, src=remote, dst=packets.BROADCAST)
    assert_crosses(net.right, net.ce2, frame(src=right, dst=packets.BROADCAST))
    assert_crosses(net.left, net.right, frame(src=left, dst=right))
    assert_blocked(net.left, net.ce2, frame(src=left, dst=right))
    assert_crosses(net.left, net.ce2, frame(src=left, dst=remote))
    assert_crosses(net.ce2, net.left, frame(src=remote, dst=left))

    # The station moves to the far site.
    assert_crosses(net.ce2, net.left, frame(src=right, dst=left))
    assert_crosses(net.left, net.ce2, frame(src=left, dst=right))


def forwarding(pe):
    return pe.json("show pwsig summary json")["forwarding"]


def cores(pe):
    return set(forwarding(pe)["coreInterfaces"].split())


def test_a_link_that_our_route_has_left_stays_open_to_the_peer_alone(net):
    pe1, pe2 = net.pe1, net.pe2
    join(net, "flow-label both")
    label = pe1.xconnect("acme")["segments"]["core"]["localLabel"]
    by_spare, by_customer = (
        f"ip route {pe2.id}/32 {gateway}" for gateway in ("10.9.9.2", "10.1.3.3")
    )
    pe2.configure(f"ip route {pe1.id}/32 10.9.9.1", daemon="staticd")
    try:
        pe1.configure(by_spare, daemon="staticd")
        wait_for(lambda: "spare" in cores(pe1), "the second path")
        pe1.configure(f"no {by_spare}", by_customer, daemon="staticd")
        wait_for(lambda: "to-routed" in cores(pe1), "the mistaken route")
        pe1.configure(f"no {by_customer}", daemon="staticd")
        wait_for(lambda: "to-routed" not in cores(pe1), "the port to be closed")

        flows = [frame(src=f"02:cc:00:00:02:{n:02x}") for n in range(32)]
        spare = pe1.port("spare")
        spare.drain()
        assert set(deliveries(net.ce2, net.ce1, flows)) >= set(flows)
        assert any(map(packets.parse_mpls, spare.drain()))

        refused = forwarding(pe1)["notOnCoreInterface"]
        assert_blocked(Wire(net.routed, pe1, [label], []), net.ce1)
        assert_blocked(Wire(net.routed, pe1, [label + 1], []), net.ce1)
        assert forwarding(pe1)["notOnCoreInterface"] == refused + 1
        expect_warning(pe1, "come in on to-routed and are refused")

        # With other addresses, the link may have gone to a customer.
        pe1.ip("address add 10.9.10.1/24 dev spare")
        wait_for(lambda: cores(pe1) == {"to-pe2"}, "the link to be closed")
        assert not set(deliveries(net.ce2, net.ce1, flows)) >= set(flows)
        expect_warning(pe1, 'configure "core-interface spare"')
        pe1.configure_pwsig("core-interface spare")
        expect_no_warning(pe1)
        assert set(deliveries(net.ce2, net.ce1, flows)) >= set(flows)
    finally:
        pe1.run("ip address del 10.9.10.1/24 dev spare")
        pe1.configure_pwsig("no core-interface spare")
        pe2.configure(f"no ip route {pe1.id}/32 10.9.9.1", daemon="staticd")
