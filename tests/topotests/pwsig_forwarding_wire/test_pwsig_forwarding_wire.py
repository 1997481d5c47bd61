# SPDX-License-Identifier: GPL-2.0-or-later
"""What a PE puts on the core and takes from it, seen by a scripted peer.

    ce    - ac0 pe - far
    other - ac1 pe - stranger
"""

import socket
import subprocess

import pytest
from pwlib import (
    LdpPeer,
    assert_blocked,
    assert_carries,
    assert_crosses,
    deliveries,
    packets,
    wait_for,
)
from pwlib.frr import daemon_path
from pwlib.ldp import Fec128, Msg, Param, PwStatus, parameter, u16
from pwlib.packets import Label, control_word, frame, mpls_frame, tagged
from pwlib.wait import TIMEOUT

OWN_LABEL = 5000
TAGGED, ETHERNET, IP = 4, 5, 11
PASS_ALL = """
__attribute__((section("xdp"))) int theirs(void *packet) { return 2; }
__attribute__((section("tc"))) int filter(void *packet) { return -1; }
"""


def build(net):
    pe = net.router("pe", 1)
    net.connect(pe, net.host("far", 2), mtu=1600)
    net.connect(pe, net.host("stranger", 3))
    net.customer("ce", pe, "ac0")
    net.customer("other", pe, "ac1")


@pytest.fixture
def peer(net):
    with LdpPeer(net.far, net.pe) as scripted:
        yield scripted
        net.pe.remove_xconnects()


def signal(net, peer, xconnect="attachment ac0", segment="", fec=None, **mapping):
    """Exchange labels, and return the router's mapping."""
    net.pe.configure(
        f"pwsig\nxconnect acme\n{xconnect}",
        f"segment core\n{segment}\npeer {net.far.id}\npw-id 1",
        daemon="pwsigd",
    )
    peer.establish()
    theirs = peer.expect(Msg.MAPPING, pw_id=1)
    peer.send_mapping(fec or Fec128(1), OWN_LABEL, **mapping)
    return theirs


def bring_up(net, peer, *args, cw=True, **kwargs):
    label = signal(net, peer, *args, **kwargs).label
    net.pe.expect_up("acme")
    return peer.wire(OWN_LABEL, label, cw)


def labelled(net, sender, labels, payload):
    ifname = sender.interfaces["pe"]
    dst = net.pe.mac(net.pe.ifname(sender))
    return mpls_frame(dst, sender.mac(ifname), labels, payload)


def from_core(net, labels, *payloads):
    """What the customer gets of these packets."""
    frames = [labelled(net, net.far, labels, payload) for payload in payloads]
    return deliveries(net.far.port(net.pe), net.ce, frames)


def to_core(net, *frames):
    arrived = deliveries(net.ce, net.far.port(net.pe), frames)
    return list(filter(None, map(packets.parse_mpls, arrived)))


def drops(net):
    counters = net.pe.xconnect("acme")["segments"]["core"]["counters"]
    return {cause: count for cause, count in counters["drops"].items() if count}


@pytest.mark.quick
def test_the_encapsulation(net, peer):
    bring_up(net, peer)
    data = packets.ip_frame(packets.udp("172.16.0.1", "172.16.0.2", 1, 2, bytes(40)))
    with net.capture(net.pe, net.far) as capture:
        (packet,) = to_core(net, data)
    assert packet.dst == net.far.mac("to-pe")
    assert packet.src == net.pe.mac("to-far")
    assert packet.stack == [Label(OWN_LABEL, ttl=255)]
    assert packet.payload == control_word() + data
    capture.decode_label(OWN_LABEL)
    assert capture.values("ip.dst", "mpls") == ["172.16.0.2"]
    capture.assert_well_formed("mpls")


def test_without_a_control_word(net, peer):
    wire = bring_up(
        net, peer, segment="control-word off", fec=Fec128(1, cbit=False), cw=False
    )
    for dst in "45:00:00:64:00:00", "60:00:00:00:00:3c", "10:00:00:21:00:00":
        assert_carries(net.ce, wire, dst=dst)


@pytest.mark.parametrize("above", [[], [0], [2]])
def test_implicit_and_explicit_null(net, peer, above):
    wire, data = bring_up(net, peer), frame()
    assert from_core(net, above + wire.send_labels, control_word() + data) == [data]


def test_fragments_are_dropped_and_counted(net, peer):
    wire, whole = bring_up(net, peer), frame()
    fragments = [control_word(fragment=bits) + frame() for bits in (1, 3, 2)]
    payloads = [*fragments, control_word() + whole]
    assert from_core(net, wire.send_labels, *payloads) == [whole]
    assert drops(net) == {"fragment": 3}


def test_sequencing(net, peer):
    wire = bring_up(net, peer, segment="sequencing")
    sent = to_core(net, frame(), frame(), frame())
    assert [packet.sequence for packet in sent] == [1, 2, 3]

    numbers = [1, 2, 5, 4, 5, 0, 30000, 60000, 65535, 1, 65535]
    frames = [frame() for _ in numbers]
    payloads = [control_word(n) + data for n, data in zip(numbers, frames)]
    in_order = [frames[i] for i in (0, 1, 2, 5, 6, 7, 8, 9)]
    assert from_core(net, wire.send_labels, *payloads) == in_order
    assert drops(net) == {"outOfOrder": 3}


def test_flow_labels(net, peer):
    both_ways = parameter(Param.FLOW_LABEL, u16(0xC000))
    wire = bring_up(net, peer, segment="flow-label both", parameters=both_ways)
    flows = [
        packets.ip_frame(packets.udp("172.16.0.1", "172.16.0.2", port, 9, b"x"))
        for port in range(1, 21)
    ]
    sent = to_core(net, *flows, *flows)
    assert {packet.labels[0] for packet in sent} == {OWN_LABEL}
    chosen = [packet.stack[1] for packet in sent]
    assert chosen[:20] == chosen[20:] and len(set(chosen)) == 20
    assert all(label.value >= 16 and label.ttl == 1 for label in chosen)

    data = frame()
    labels = [*wire.send_labels, Label(777, ttl=1)]
    assert from_core(net, labels, control_word() + data) == [data]


@pytest.mark.parametrize("requested", [None, 77])
def test_the_tagged_type_and_the_requested_vlan(net, peer, requested):
    asked = parameter(Param.REQUESTED_VLAN, u16(requested)) if requested else b""
    wire = bring_up(
        net,
        peer,
        "attachment ac0 vlan 10\npw-type ethernet-tagged",
        fec=Fec128(1, TAGGED),
        parameters=asked,
    )
    data = frame()
    at_home = tagged(data, 10, priority=4)
    assert_crosses(net.ce, wire, at_home, tagged(data, requested or 10, priority=4))
    assert_crosses(wire, net.ce, tagged(data, 99, priority=4), at_home)


def test_the_ip_type_carries_bare_packets(net, peer):
    wire = bring_up(net, peer, "attachment ac0\npw-type ip", fec=Fec128(1, IP))
    packet = packets.udp("172.16.0.1", "172.16.0.2", 1, 2, packets.filler(99))
    own, port = "02:cc:00:00:00:01", net.pe.mac("ac0")
    assert_crosses(net.ce, wire, packets.ip_frame(packet, src=own, dst=port), packet)
    assert_crosses(wire, net.ce, packet, packets.ip_frame(packet, src=port, dst=own))


def test_labels_are_accepted_on_core_interfaces_only(net, peer):
    wire, data = bring_up(net, peer), frame()
    for sender, port in (net.other, "eth0"), (net.stranger, net.pe):
        packet = labelled(net, sender, wire.send_labels, control_word() + data)
        assert_blocked(sender.port(port), net.ce, packet)

    net.pe.configure_pwsig("core-interface to-stranger")
    try:
        assert_crosses(net.stranger.port(net.pe), net.ce, packet, data)
    finally:
        net.pe.configure_pwsig("no core-interface to-stranger")
    assert_blocked(net.stranger.port(net.pe), net.ce, packet)


def test_a_customers_labels_are_payload(net, peer):
    wire = bring_up(net, peer)
    packet = labelled(net, net.ce, wire.send_labels, control_word() + frame())
    assert [p.payload[4:] for p in to_core(net, packet)] == [packet]
    assert deliveries(net.ce, net.ce, [packet]) == []


def test_other_labels_reach_the_kernel_untouched(net, peer):
    (ours,) = bring_up(net, peer).send_labels
    datagram = packets.udp(net.far.id, net.pe.id, 1, 2, packets.filler(50))
    # Such a socket comes after tc, where the kernel's MPLS would.
    protocol = socket.htons(packets.ETH_MPLS)
    with net.pe.socket(socket.AF_PACKET, socket.SOCK_RAW, protocol) as kernel:
        kernel.setblocking(False)
        for labels in [0], [99999], [99999, ours], [0, 99999]:
            assert from_core(net, labels, datagram) == []
            assert kernel.recv(2000) == labelled(net, net.far, labels, datagram)
        assert from_core(net, [ours], control_word() + frame())
        with pytest.raises(BlockingIOError):
            kernel.recv(2000)


def test_other_programs_stay(net, peer):
    theirs = str(net.pe.folder / "theirs.o")
    compiler = ["clang", "-target", "bpf", "-O2", "-x", "c", "-c", "-", "-o", theirs]
    subprocess.run(compiler, input=PASS_ALL, text=True, check=True)
    net.pe.ip(f"link set ac0 xdpgeneric object {theirs} section xdp")
    net.pe.execute("tc qdisc add dev ac0 clsact")
    net.pe.execute(f"tc filter add dev ac0 ingress prio 1 bpf da obj {theirs} sec tc")

    def programs():
        (link,) = net.pe.ip_json("link show ac0")
        return link["xdp"], net.pe.execute("tc filter show dev ac0 ingress")

    before = programs()
    try:
        assert_carries(net.ce, bring_up(net, peer))
        assert programs()[0] == before[0] and "theirs.o" in programs()[1]
        net.pe.remove_xconnects()
        wait_for(lambda: programs() == before, "only their programs to remain")
    finally:
        net.pe.ip("link set ac0 xdpgeneric off")
        net.pe.execute("tc qdisc del dev ac0 clsact")


def test_what_cannot_be_installed_is_down_and_says_so(net, peer):
    """Filters cannot be added through a device whose block is shared."""
    net.pe.execute("tc qdisc add dev ac0 ingress_block 7 clsact")
    try:
        signal(net, peer)
        net.pe.expect_down(
            "acme",
            "forwarding-failed",
            detail=lambda text: "tc filter to ac0" in text,
            segments={"core": {"localStatus": lambda s: s & PwStatus.NOT_FORWARDING}},
        )
    finally:
        net.pe.execute("tc qdisc del dev ac0 clsact")
    label = net.pe.expect_up("acme")["segments"]["core"]["localLabel"]
    assert_carries(net.ce, peer.wire(OWN_LABEL, label))


def test_a_missing_capability_is_named(net):
    command = ["setpriv", "--bounding-set", "-sys_admin", daemon_path("pwsigd")]
    process = net.pe.popen([*command, "-N", "second"], stderr=subprocess.STDOUT)
    assert "cap_sys_admin" in process.communicate(timeout=TIMEOUT)[0].lower()
    assert process.returncode == 1
