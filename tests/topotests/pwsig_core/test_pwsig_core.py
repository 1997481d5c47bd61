# SPDX-License-Identifier: GPL-2.0-or-later
"""The way to a peer and the ties to zebra, on any kernel.

    ce1 - pe1 ------ direct ------ pe2 - ce2
           | `------ bridge ------'
           p - far

The route over the bridge is a floating one. p forwards only IP, and far is a
scripted peer.
"""

import pytest

from pwlib import LdpPeer, Wire, assert_blocked, assert_carries, deliveries
from pwlib import packets, wait_carries, wait_for
from pwlib.core import flows_by_path, identity, zebra_pseudowires
from pwlib.ldp import Fec128, Msg, PwStatus
from pwlib.steady import lossless_traffic
from pwlib.tunnels import configure, segment


def build(net):
    pe1, pe2 = net.router("pe1", 1), net.router("pe2", 2)
    p, far, bridge = net.host("p", 3), net.host("far", 4), net.host("bridge")
    net.connect(pe1, pe2, tap=True)
    bridge.ip("link add br0 up type bridge mcast_snooping 0")
    for pe, other in pairs(net):
        net.customer(f"ce{pe.number}", pe)
        net.link(pe, "long", bridge, pe.name, 9000)
        bridge.ip(f"link set {pe} master br0")
        pe.add_address("long", f"10.0.0.{pe.number}/24")
        pe.write_config("staticd", long_route(other, 200), append=True)
    net.connect(pe1, p)
    net.connect(p, far)
    p.sysctl("net/ipv4/ip_forward", 1)
    pe1.route_to(far, via=p)
    far.route_to(pe1, via=p)


def pairs(net):
    return (net.pe1, net.pe2), (net.pe2, net.pe1)


def long_route(target, distance=""):
    return f"ip route {target.id}/32 10.0.0.{target.number} {distance}"


def expect_nexthops(pe, *ifnames):
    def match(text):
        return sorted(hop.split()[2] for hop in text.split(", ")) == sorted(ifnames)

    return pe.expect_up("acme", segments={"core": {"nexthops": match}})


def set_direct_link(net, state):
    tap = net.tap(net.pe1, net.pe2)
    tap.ip(f"link set to-pe1 {state}", f"link set to-pe2 {state}")


@pytest.fixture
def pseudowire(net):
    for near, far in pairs(net):
        configure(near, "xconnect acme", "attachment ac0")
        segment(near, f"peer {far.id}", "pw-id 100")
    for near, far in pairs(net):
        expect_nexthops(near, near.ifname(far))
    yield
    set_direct_link(net, "up")
    for near, far in pairs(net):
        near.remove_xconnects()
        near.configure(long_route(far, 200), daemon="staticd")


@pytest.mark.quick
def test_direct_link_fails_and_a_longer_path_remains(net, pseudowire):
    before = identity(net.pe1), identity(net.pe2)
    set_direct_link(net, "down")
    for pe in net.pe1, net.pe2:
        expect_nexthops(pe, "long")
    assert_carries(net.ce1, net.ce2)
    set_direct_link(net, "up")
    for near, far in pairs(net):
        expect_nexthops(near, near.ifname(far))
    assert_carries(net.ce1, net.ce2)
    assert (identity(net.pe1), identity(net.pe2)) == before


def test_unreachable_peer_is_up_again_with_its_route(net, pseudowire):
    before = identity(net.pe1)
    net.pe1.configure("no " + long_route(net.pe2, 200), daemon="staticd")
    set_direct_link(net, "down")
    detail = "there is no route to 192.0.2.2"
    history = net.pe1.expect_down("acme", "no-transport", detail=detail)["history"]
    assert_blocked(net.ce1, net.ce2)
    assert net.pe1.xconnect("acme")["history"] == history

    net.pe1.configure(long_route(net.pe2, 200), daemon="staticd")
    for pe in net.pe1, net.pe2:
        expect_nexthops(pe, "long")
    assert_carries(net.ce1, net.ce2)
    assert identity(net.pe1) == before


def test_returning_route_cuts_short_the_wait_for_a_hello(net, pseudowire):
    for pe in net.pe1, net.pe2:
        configure(pe, "hello-holdtime 65535", "hello-interval 20000")
    try:
        for near, far in pairs(net):
            near.configure("no " + long_route(far, 200), daemon="staticd")
        set_direct_link(net, "down")
        for pe in net.pe1, net.pe2:
            pe.expect_down("acme", "no-transport")
            pe.restart_daemon()
            pe.expect_down("acme", "no-session")
        set_direct_link(net, "up")
        for pe in net.pe1, net.pe2:
            pe.expect_up("acme")
        assert_carries(net.ce1, net.ce2)
    finally:
        for pe in net.pe1, net.pe2:
            configure(pe, "no hello-interval", "no hello-holdtime")


@pytest.mark.parametrize("sequencing", [False, True])
def test_equal_cost_paths_are_chosen_per_flow(net, pseudowire, sequencing):
    net.pe1.configure(long_route(net.pe2), daemon="staticd")
    configure(net.pe2, "core-interface long")
    try:
        for pe in net.pe1, net.pe2:
            segment(pe, "sequencing" if sequencing else "no sequencing")
        for pe in net.pe1, net.pe2:
            pe.expect_up("acme", segments={"core": {"sequencing": sequencing}})
        expect_nexthops(net.pe1, "long", "to-pe2")
        tap = net.tap(net.pe1, net.pe2)
        ports = tap.port(net.pe1), net.bridge.port("pe1")
        direct, long = flows_by_path(net.ce1, net.ce2, ports)
        assert not direct & long
        assert bool(direct and long) != sequencing
    finally:
        net.pe1.configure("no " + long_route(net.pe2), daemon="staticd")
        configure(net.pe2, "no core-interface long")


def test_new_link_address_of_the_next_hop_is_followed(net, pseudowire):
    net.pe2.sysctl("net/ipv4/conf/to-pe1/arp_notify", 1)
    before = identity(net.pe1)
    net.pe2.ip("link set to-pe1 address 02:00:00:aa:bb:cc")
    wait_carries(net.ce1, net.ce2)
    assert identity(net.pe1) == before


def expect_zebra(pe, connected):
    wanted = {"forwarding": {"zebraConnected": connected}}
    pe.expect_json("show pwsig summary json", wanted)


def restart_zebra_without_routes(net, stop):
    """Returns once pwsigd has heard that the new zebra has no route."""
    pe = net.pe1
    labels = identity(pe)
    pe.write_config("staticd", pe.running_config("staticd"))
    stop("zebra")
    expect_zebra(pe, False)
    pe.stop_daemon("staticd")
    # A new zebra does not always sweep what a killed one left in the kernel.
    for _ in pe.ip_json(f"route show {net.pe2.id}/32"):
        pe.ip(f"route del {net.pe2.id}/32")
    pe.start_daemon("zebra")
    wait_for(lambda: zebra_pseudowires(pe)["pw:acme"].get("labels") == labels)
    assert f"{net.pe2.id}/32" not in pe.json("show ip route json", "zebra")


@pytest.mark.parametrize("how", ["kill", "stop"])
def test_restart_of_zebra_loses_no_frame(net, pseudowire, how):
    before = identity(net.pe1), net.pe1.xconnect("acme")["history"]
    with lossless_traffic(net.ce1, net.ce2):
        restart_zebra_without_routes(net, getattr(net.pe1, f"{how}_daemon"))
        net.pe1.start_daemon("staticd")
        net.pe1.wait_for_route(f"{net.pe2.id}/32")
    assert (identity(net.pe1), net.pe1.xconnect("acme")["history"]) == before
    set_direct_link(net, "down")
    expect_nexthops(net.pe1, "long")


@pytest.mark.parametrize("end", ["time", "link"])
def test_route_of_the_old_zebra_ends_with_its_link_or_in_time(net, pseudowire, end):
    try:
        if end == "time":
            configure(net.pe1, "graceful-restart recovery-time 1")
        restart_zebra_without_routes(net, net.pe1.kill_daemon)
        if end == "link":
            set_direct_link(net, "down")
        detail = "there is no route to 192.0.2.2"
        net.pe1.expect_down("acme", "no-transport", detail=detail)
    finally:
        configure(net.pe1, "no graceful-restart recovery-time")
        net.pe1.start_daemon("staticd")


def test_zebra_lists_the_pseudowire_until_it_is_removed(net, pseudowire):
    wanted = {"peer": net.pe2.id, "labels": identity(net.pe1)[:2]}
    wait_for(lambda: wanted.items() <= zebra_pseudowires(net.pe1)["pw:acme"].items())
    net.pe1.remove_xconnects()
    wait_for(lambda: not zebra_pseudowires(net.pe1))


def test_without_ebpf_the_state_is_zebras_word(net, pseudowire):
    configure(net.pe1, "no dataplane ebpf")
    try:
        word = {"dataplane": "zebra", "zebraStatus": "down"}
        net.pe1.expect_down("acme", "forwarding-failed", segments={"core": word})
        told = {"remoteStatus": PwStatus.NOT_FORWARDING}
        net.pe2.expect_down("acme", "remote-fault", segments={"core": told})
        assert_blocked(net.ce1, net.ce2)
    finally:
        configure(net.pe1, "dataplane ebpf")
    for pe in net.pe1, net.pe2:
        pe.expect_up("acme")
    assert_carries(net.ce1, net.ce2)


@pytest.fixture
def far(net):
    configure(net.pe1, "xconnect acme", "attachment ac0")
    segment(net.pe1, f"peer {net.far.id}", "pw-id 100")
    with LdpPeer(net.far, net.pe1) as peer:
        yield peer.establish()
        net.pe1.remove_xconnects()
        configure(net.pe1, "no tunnel static")


def test_unlabelled_route_to_a_distant_peer_is_no_transport(net, far):
    mapping = far.expect(Msg.MAPPING, pw_id=100, pw_status=PwStatus.PSN_TX)
    far.send_mapping(Fec128(100), 5000)
    detail = "the route to 192.0.2.4 via 10.1.3.3 has no label"
    heard = {"core": {"remoteLabel": 5000}}
    net.pe1.expect_down("acme", "no-transport", detail=detail, segments=heard)
    assert_blocked(net.ce1, net.p.port(net.pe1))

    configure(net.pe1, "tunnel static", "nexthop 10.1.3.3 label 16/17/18")
    segment(net.pe1, "tunnel static")
    far.expect(Msg.NOTIFICATION, pw_status=0)
    net.pe1.expect_up("acme")
    assert_carries(net.ce1, Wire(net.p, net.pe1, [mapping.label], [16, 17, 18, 5000]))


@pytest.mark.parametrize("gateway", ["fe80::1", "fe80::a00:27ff:fe12:3456"])
def test_link_local_next_hop_is_the_peer_only_if_unique(net, gateway):
    pe, p = net.pe1, net.p
    route = f"ipv6 route {p.id6}/128 {gateway} to-p"
    usual = f"ipv6 route {p.id6}/128 {p.address(pe, 6)}"
    p.ip(f"address add {gateway}/64 dev to-pe1")
    pe.configure(route, f"no {usual}", daemon="staticd")
    configure(pe, f"transport-address {pe.id6}", "xconnect acme", "attachment ac0")
    segment(pe, f"peer {p.id6}", "pw-id 100")
    try:
        with LdpPeer(p, pe, ipv6=True) as peer:
            peer.establish(addresses=[gateway])
            peer.send_mapping(Fec128(100), 5000)
            wire = peer.wire(5000, peer.expect(Msg.MAPPING, pw_id=100).label)
            peer.barrier()
            if gateway == "fe80::1":
                pe.expect_down("acme", "no-transport", detail=lambda d: gateway in d)
                assert_blocked(net.ce1, p.port(pe))
            else:
                hops = {"nexthops": f"{gateway} on to-p"}
                pe.expect_up("acme", segments={"core": hops})
                assert_carries(net.ce1, wire)
    finally:
        pe.remove_xconnects()
        configure(pe, f"no transport-address {pe.id6}")
        pe.configure(usual, f"no {route}", daemon="staticd")


def test_null_labels_above_the_pseudowire_label_are_popped(net, pseudowire):
    label = identity(net.pe1)[0]
    tap = net.tap(net.pe1, net.pe2).port(net.pe1)
    macs = net.pe1.mac("to-pe2"), net.pe2.mac("to-pe1")
    for stack in [label], [0, label], [2, label], [0, 0, label]:
        frame = packets.frame()
        packet = packets.mpls_frame(*macs, stack, packets.control_word() + frame)
        assert deliveries(tap, net.ce1, [packet]) == [frame], stack
