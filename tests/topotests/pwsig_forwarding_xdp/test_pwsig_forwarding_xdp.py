# SPDX-License-Identifier: GPL-2.0-or-later
"""Native XDP, on veths that are made to behave like wires.

    ce1 - ac0 pe1 - spe - pe2 ac0 - ce2
"""

import json
import subprocess

import pytest
from pwlib import (
    Wire,
    assert_carries,
    assert_crosses,
    assert_tcp_transfer,
    deliveries,
    wait_carries,
    wait_for,
)
from pwlib.packets import frame, tagged

LIKE_A_WIRE = "tx off rxvlan off txvlan off rx-vlan-stag-hw-parse off"
LIKE_A_WIRE += " tx-vlan-stag-hw-insert off gro on"
PASS_ALL = '__attribute__((section("xdp"))) int theirs(void *packet) { return 2; }'


def build(net):
    pe1, spe, pe2 = (net.router(n, i) for i, n in enumerate(("pe1", "spe", "pe2"), 1))
    for pe in pe1, pe2:
        net.connect(pe, spe, mtu=1600)
    net.customer("ce1", pe1, address="172.16.0.1/24")
    net.customer("ce2", pe2, address="172.16.0.2/24")


def segment(node, other, label):
    labels = f"static local {label} remote {label}"
    return f"segment {other}\npeer {other.address(node)}\n{labels}\nexit"


@pytest.fixture(scope="module", autouse=True)
def configured(net):
    for node in net.gears.values():
        for ifname in node.interfaces.values():
            node.execute(f"ethtool -K {ifname} {LIKE_A_WIRE}")
    for pe, label in (net.pe1, 1001), (net.pe2, 1002):
        pe.configure_xconnect("acme", "attachment ac0", segment(pe, net.spe, label))
        net.spe.configure_xconnect("acme", segment(net.spe, pe, label))
    for router in net.routers().values():
        names = router.interfaces.values()
        router.configure_pwsig(*(f"xdp-interface {name}" for name in names))
        router.expect_up("acme")
    wait_carries(net.ce1, net.ce2)


def expect_forwarding(router, **expected):
    router.expect_json("show pwsig summary json", {"forwarding": expected})


def redirected(router, ifname):
    """How many frames a driver has forwarded."""
    lines = router.execute(f"ethtool -S {ifname}").splitlines()
    return sum(int(line.split()[-1]) for line in lines if "xdp_redirect" in line)


def assert_native(net):
    arrivals = (net.pe1, "ac0"), (net.spe, "to-pe1"), (net.pe2, "to-spe")
    before = [redirected(*arrival) for arrival in arrivals]
    assert_carries(net.ce1, net.ce2)
    for arrival, count in zip(arrivals, before):
        wait_for(lambda: redirected(*arrival) > count, f"XDP to forward on {arrival}")


def xdp_program(router, ifname):
    (link,) = json.loads(router.execute(f"ip -json link show {ifname}"))
    return link.get("xdp", {}).get("prog", {}).get("id")


def test_frames_cross_in_the_driver(net):
    expect_forwarding(net.pe1, xdpProblem=None, mode=lambda text: "ac0" in text)
    assert "native XDP" in net.spe.show("show pwsig summary")
    assert_native(net)
    assert_carries(net.ce1, net.ce2, [frame(tags=[3, 4]), frame(size=1514)])
    assert_tcp_transfer(net.ce1, net.ce2, "172.16.0.2", size=1 << 20)


def test_vlans(net):
    def attach(line, instead_of):
        net.pe1.configure_xconnect("acme", f"no {instead_of}", line)
        wait_for(
            lambda: on_ce2 in deliveries(net.ce1, net.ce2, [on_ce2, on_ce1]),
            "the far PE to hear that the attachment is back",
        )

    on_ce2 = frame()
    on_ce1 = tagged(on_ce2, 7)
    attach("attachment ac0 vlan 7", "attachment ac0")
    try:
        assert_crosses(net.ce1, net.ce2, on_ce1, on_ce2)
        assert_crosses(net.ce2, net.ce1, on_ce2, on_ce1)
    finally:
        attach("attachment ac0", "attachment ac0 vlan 7")


def test_a_successor_takes_the_driver_over(net):
    before = xdp_program(net.spe, "to-pe1")
    net.spe.write_config("pwsigd", net.spe.running_config())
    net.spe.kill_daemon()
    assert_native(net)
    net.spe.start_daemon()
    net.spe.expect_up("acme")
    assert xdp_program(net.spe, "to-pe1") not in (None, before)
    assert_native(net)


def test_hidden_tags_leave_the_work_to_tc(net):
    net.pe1.execute("ethtool -K ac0 rxvlan on")
    try:
        expect_forwarding(net.pe1, xdpProblem=lambda text: "ac0: it hides" in text)
        assert not xdp_program(net.pe1, "ac0")
        assert_carries(net.ce1, net.ce2)
    finally:
        net.pe1.execute("ethtool -K ac0 rxvlan off")
    expect_forwarding(net.pe1, xdpProblem=None)
    assert_native(net)


def test_anothers_program_is_not_replaced(net):
    theirs = str(net.pe1.folder / "theirs.o")
    compiler = ["clang", "-target", "bpf", "-O2", "-x", "c", "-c", "-", "-o", theirs]
    subprocess.run(compiler, input=PASS_ALL, text=True, check=True)
    net.pe1.configure_pwsig("no xdp-interface ac0")
    net.pe1.ip(f"link set ac0 xdpdrv object {theirs} section xdp")
    before = xdp_program(net.pe1, "ac0")
    try:
        net.pe1.configure_pwsig("xdp-interface ac0")
        expect_forwarding(net.pe1, xdpProblem="ac0: it has someone else's XDP program")
        assert_carries(net.ce1, net.ce2)
        assert xdp_program(net.pe1, "ac0") == before
    finally:
        net.pe1.ip("link set ac0 xdpdrv off")
    expect_forwarding(net.pe1, xdpProblem=None)
    assert_native(net)


def test_a_full_size_frame_with_two_tags_crosses(net):
    """XDP takes it in, but may not redirect it to a port of MTU 1500."""
    for ce in net.ce1, net.ce2:
        ce.ip("link set eth0 mtu 1504")
    try:
        wire = Wire(net.spe, net.pe2, [1002], [1002])
        assert_crosses(wire, net.ce2, frame(size=1522, tags=[3, 4]))
    finally:
        for ce in net.ce1, net.ce2:
            ce.ip("link set eth0 mtu 1500")


def test_xdp_does_not_come_and_go_with_the_routes(net):
    """Starting or stopping it resets a real card's link."""
    net.pe1.configure_pwsig("xdp-interface spare")
    net.link(net.pe1, "spare", net.ce1, "spare")
    try:
        net.pe1.execute(f"ethtool -K spare {LIKE_A_WIRE}")
        program = wait_for(lambda: xdp_program(net.pe1, "spare"), "XDP on an idle link")
        net.pe1.configure_pwsig("core-interface spare")
        expect_forwarding(net.pe1, coreInterfaces=lambda text: "spare" in text)
        net.pe1.configure_pwsig("no core-interface spare")
        expect_forwarding(net.pe1, coreInterfaces=lambda text: "spare" not in text)
        assert xdp_program(net.pe1, "spare") == program
        net.pe1.configure_pwsig("no xdp-interface spare")
        assert not xdp_program(net.pe1, "spare")
        assert not net.pe1.execute("tc filter show dev spare ingress")
    finally:
        net.pe1.ip("link del spare")


def test_too_large_an_mtu_is_named(net):
    net.link(net.pe1, "spare", net.ce1, "spare", mtu=9000)
    net.pe1.execute(f"ethtool -K spare {LIKE_A_WIRE}")
    net.pe1.ip("link add lan up type bridge")
    try:
        net.pe1.configure_pwsig("xdp-interface spare")
        refusal = "spare: its driver refuses XDP at MTU 9000 (veth: Peer MTU"
        expect_forwarding(net.pe1, xdpProblem=lambda text: refusal in text)
        net.ce1.ip("link set spare mtu 1500")
        net.pe1.ip("link set spare mtu 1500")
        wait_for(lambda: xdp_program(net.pe1, "spare"), "XDP at a smaller MTU")
        net.pe1.configure_pwsig("xdp-interface lan")
        expect_forwarding(net.pe1, xdpProblem="lan: its driver has no native XDP")
    finally:
        net.pe1.configure_pwsig("no xdp-interface spare", "no xdp-interface lan")
        net.pe1.ip("link del spare", "link del lan")
