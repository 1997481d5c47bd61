# SPDX-License-Identifier: GPL-2.0-or-later
"""Which interfaces an attachment may take, while another circuit has traffic.

    old - ac0 pe - far
    ce  - ac1 pe - office
    ce2 - ac2 pe
"""

import contextlib
import os
import signal
import socket
import struct

import pytest
from pwlib import (
    LdpPeer,
    Wire,
    assert_blocked,
    assert_carries,
    packets,
    wait_carries,
    wait_for,
)
from pwlib.ldp import Fec128, Msg
from pwlib.steady import lossless_traffic

IN_USE = "attachment-in-use"
IFF_PROMISC = 0x100
LABELS = {"old": 30000, "new": 30001, "rival": 30002}


def build(net):
    pe = net.router("pe", 1)
    net.connect(pe, net.host("far", 2))
    net.connect(pe, net.host("office", 3), routes=False)
    net.customer("old", pe, "ac0")
    net.customer("ce", pe, "ac1")
    net.customer("ce2", pe, "ac2")


def xconnect(name, attachment, peer="10.1.2.2"):
    label = LABELS[name]
    return f"""xconnect {name}
        attachment {attachment}
        segment core
         peer {peer}
         static local {label} remote {label}
         no status-messages
        exit
       exit"""


def configure(net, *texts):
    return net.pe.configure("pwsig", *texts, daemon="pwsigd")


def load(net, *texts):
    """Enter the lines in one commit."""
    net.pe.write_config("lines", "\n".join(("pwsig", *texts, "exit")))
    net.pe.vtysh_popen("-f", "/etc/frr/lines.conf").communicate()


def wire(net, name):
    return Wire(net.far, net.pe, [LABELS[name]], [LABELS[name]])


def says(text):
    return lambda found: text in str(found)


@pytest.fixture
def undo(net):
    """Takes ip(8) commands for after the test."""
    commands = []
    configure(net, xconnect("old", "ac0"))
    net.pe.expect_up("old")
    yield commands
    net.pe.remove_xconnects()
    net.pe.ip(*commands, "address flush dev ac1")
    net.pe.sysctl("net/ipv6/conf/ac1/disable_ipv6", 1)


@pytest.fixture
def steady(net, undo):
    with lossless_traffic(net.old, wire(net, "old")):
        yield


@contextlib.contextmanager
def never_taken(router, ifname):
    """The kernel announces each time that a link becomes promiscuous."""
    index = router.ip_json(f"link show {ifname}")[0]["ifindex"]
    with router.socket(socket.AF_NETLINK, socket.SOCK_RAW) as events:
        events.bind((0, 1))
        events.setblocking(False)
        yield
        with contextlib.suppress(BlockingIOError):
            while message := events.recv(65536):
                link, flags = struct.unpack_from("=iI", message, 20)
                assert not (link == index and flags & IFF_PROMISC), f"{ifname} taken"


@pytest.mark.parametrize("attachment", ["to-far", "to-far vlan 10"])
def test_core_port_is_not_taken(net, steady, attachment):
    detail = "interface to-far is the way to 10.1.2.2"
    if "vlan" not in attachment:
        detail = "interface to-far is the way to gateway 10.1.2.2"
    with never_taken(net.pe, "to-far"):
        said = net.pe.configure_xconnect("new", f"attachment {attachment}")
        assert f"xconnect new is down, {IN_USE}: {detail}" in said
        configure(net, xconnect("new", attachment))
        net.pe.expect_down("new", IN_USE, detail=detail)
        net.far.execute("ping -c 1 10.1.2.1")


def test_loopback_is_not_taken(net, steady):
    assert "the router's loopback" in configure(net, xconnect("new", "lo"))
    net.pe.expect_down("new", IN_USE)
    net.pe.execute("ping -c 1 127.0.0.1")


@pytest.mark.parametrize(
    "lines",
    [
        [xconnect("new", "to-office", "10.1.3.3")],
        [xconnect("new", "to-office"), xconnect("rival", "ac2", "2001:db8:1:3::3")],
        [xconnect("new", "to-office"), "tunnel t", "nexthop 10.1.3.3 label 16", "exit"],
    ],
    ids=["own-peer", "later-peer", "next-hop"],
)
def test_way_that_comes_in_the_same_commit_is_not_taken(net, steady, lines):
    with never_taken(net.pe, "to-office"):
        load(net, *lines)
        net.pe.expect_down("new", IN_USE, detail=says("is the way to"))
        configure(net, "no xconnect new", "no tunnel t")


def test_peer_typed_after_the_attachment_says_so(net, steady):
    with never_taken(net.pe, "to-office"):
        said = configure(net, "xconnect new", "attachment to-office")
        assert "has address 10.1.3.1" in said and IN_USE not in said
        said = configure(net, "xconnect new", "segment core", "peer 10.1.3.3")
        assert f"{IN_USE}: interface to-office is the way to 10.1.3.3" in said


def test_core_port_is_not_taken_at_the_start(net, undo):
    configure(net, xconnect("new", "to-far"))
    with never_taken(net.pe, "to-far"), lossless_traffic(net.old, wire(net, "old")):
        net.pe.restart_daemon(kill=True)
        net.pe.expect_down("new", IN_USE)
        net.pe.expect_up("old")


def test_core_port_is_not_taken_before_the_igp_has_its_routes(net, steady, undo):
    route = "192.0.2.3/32 via 10.1.3.3 proto ospf"
    with never_taken(net.pe, "to-office"):
        configure(net, xconnect("new", "to-office", "192.0.2.3"))
        net.pe.expect_down("new", "no-transport")
        net.pe.ip(f"route add {route}")
        net.pe.expect_down("new", IN_USE, detail=says("the way to 192.0.2.3"))
        # Nor when the adjacency is lost and the peer is reached another way.
        net.pe.ip(f"route del {route}")
        configure(net, "xconnect new", "segment core", "peer 10.1.2.2")
        net.pe.expect_down("new", IN_USE, detail=says("clear pwsig xconnect new"))
    net.pe.show("clear pwsig xconnect new")
    net.pe.expect_up("new")


@pytest.mark.parametrize(
    "route",
    [
        "default via 10.1.3.3",
        "default via 2001:db8:1:3::3 table 7",
        "198.51.100.0/24 via inet6 2001:db8:1:3::3",
        "198.51.100.0/24 nexthop via 10.1.2.2 nexthop via 10.1.3.3",
    ],
)
def test_gateway_keeps_its_interface_until_the_route_goes(net, undo, route):
    net.pe.ip(f"route add {route}")
    with never_taken(net.pe, "to-office"):
        configure(net, xconnect("new", "to-office"))
        net.pe.expect_down("new", IN_USE, detail=says("gateway"))
    net.pe.ip(f"route del {route}")
    net.pe.expect_up("new")
    assert_carries(net.office.port(net.pe), wire(net, "new"))


def test_gateway_keeps_its_interface_through_a_flap(net, undo):
    route = "ip route 198.51.100.0/24 10.1.3.3"
    net.pe.configure(route, daemon="staticd")
    net.pe.wait_for_route("198.51.100.0/24")
    with never_taken(net.pe, "to-office"):
        configure(net, xconnect("new", "to-office"))
        net.pe.ip("link set to-office down")
        net.pe.expect_down("new", IN_USE, detail=says("until that went down"))
        net.pe.expect_json("show ip route json", {"198.51.100.0/24": None}, "zebra")
        net.pe.ip("link set to-office up")
        net.pe.expect_down("new", IN_USE, detail=says("gateway"))
        configure(net, "no xconnect new")
    net.pe.configure(f"no {route}", daemon="staticd")
    wait_for(lambda: not net.pe.ip_json("route show 198.51.100.0/24"), "no route")


def test_gateway_is_noticed_although_notifications_were_lost(net, undo):
    configure(net, xconnect("new", "ac1"))
    net.pe.expect_up("new")
    hosts = (f"10.99.{n >> 8}.{n & 255}" for n in range(12000))
    flood = [f"route add blackhole {host} table 9" for host in hosts]
    pid = net.pe.daemons["pwsigd"].pid
    os.kill(pid, signal.SIGSTOP)
    net.pe.ip(*flood, "route add default via 203.0.113.9 dev ac1 onlink")
    os.kill(pid, signal.SIGCONT)
    undo.append("route flush table 9")
    net.pe.expect_down("new", IN_USE, detail=says("gateway 203.0.113.9"))

    # Nor does the kernel report which link a replaced route has left.
    net.pe.ip("route replace default via 10.1.2.2")
    undo.append("route del default")
    net.pe.expect_up("new")


def test_vlan_is_taken_beside_an_untagged_gateway(net, undo):
    net.pe.ip("route add default via 10.1.3.3")
    undo.append("route del default")
    assert configure(net, xconnect("new", "to-office vlan 10")) == ""
    net.pe.expect_up("new", warnings=lambda texts: "attachment" not in str(texts))
    net.office.execute("ping -c 1 10.1.3.1")

    # Every mistyped peer is reached by the default route.
    configure(net, xconnect("rival", "ac2", "198.51.100.77"))
    net.pe.expect_down("rival", "no-transport")
    net.pe.expect_up("new", warnings=says("will not be taken again"))
    net.pe.restart_daemon(kill=True)
    net.pe.expect_down("rival", "no-transport")
    net.pe.expect_up("new")


def test_interface_with_an_address_is_taken_with_a_warning(net, undo):
    warning = "interface ac1 has address 203.0.113.1"
    net.pe.ip("address add 203.0.113.1/24 dev ac1")
    assert warning in configure(net, xconnect("new", "ac1"))
    net.pe.expect_up("new", warnings=says(warning))
    with lossless_traffic(net.ce, wire(net, "new")):
        net.pe.restart_daemon(kill=True)
        net.pe.expect_up("new")


def advertise_router(net):
    """A default route, a prefix to make addresses from, and one for the peer."""

    def prefix(text, length, flags):
        fields = struct.pack("!BBBBIII", 3, 4, length, flags, *[2**32 - 1] * 2, 0)
        return fields + packets.address(text)

    body = struct.pack("!BBHII", 64, 0, 1800, 0, 0)
    body += prefix("2001:db8:bad::", 64, 0xC0) + prefix("2001:db8:99::", 64, 0x80)
    ends = packets.address("fe80::bad") + packets.address("ff02::1")
    pseudo = ends + struct.pack("!II", 4 + len(body), 58)
    message = b"\x86\0" + packets.checksum(pseudo + b"\x86\0\0\0" + body) + body
    packet = packets.ip("fe80::bad", "ff02::1", 58, message, ttl=255)
    net.ce.port().send(packets.ip_frame(packet, dst="33:33:00:00:00:01"))
    return net.pe.ip_json("-6 route show default dev ac1")


def test_customer_cannot_make_its_port_needed(net, undo):
    net.pe.sysctl("net/ipv6/conf/ac1/accept_ra", 2)
    net.pe.sysctl("net/ipv6/conf/ac1/disable_ipv6", 0)
    wait_for(lambda: advertise_router(net), "a default route from the customer")
    net.pe.ip(
        "address add 203.0.113.1/24 dev ac1 valid_lft 600 preferred_lft 600",
        "route add default via 203.0.113.9",
        "route add 198.51.100.0/24 via 203.0.113.9 proto dhcp",
        "neighbor add 203.0.113.9 lladdr 02:00:00:00:0b:ad dev ac1 router",
    )
    undo += ["neighbor del 203.0.113.9 dev ac1"]
    configure(net, xconnect("rival", "ac2", "2001:db8:99::2"))
    configure(net, "tunnel t", "nexthop 203.0.113.9 label 16")
    assert IN_USE not in configure(net, xconnect("new", "ac1"))
    net.pe.expect_up("new")
    assert_carries(net.ce, wire(net, "new"))
    assert "ac1" not in net.pe.show("show pwsig summary")
    configure(net, "no tunnel t")


@pytest.mark.parametrize("mode", ["bridge", "vepa", "private"])
def test_macvlan_that_filters_is_not_up(net, undo, mode):
    net.pe.ip(f"link add mv link ac1 up type macvlan mode {mode}")
    undo.append("link del mv")
    assert "use passthru mode" in configure(net, xconnect("new", "mv"))
    net.pe.expect_down("new", "no-dataplane")
    configure(net, "xconnect new", "pw-type ip")
    net.pe.expect_up("new")


STACKS = {
    "passthru": ["link add upper link ac1 up type macvlan mode passthru"],
    "bridge": ["link add upper up type bridge", "link set ac1 master upper"],
    "vlan": ["link add upper link ac1 up type vlan id 10"],
}
NATIVE = ["passthru", "bridge"]


def check_stack(net, undo, kind, lower="ac1", **fields):
    """`upper` gets its frames through the attachment `lower`."""
    net.pe.ip(*STACKS[kind])
    undo.append("link del upper")
    frame = packets.frame()
    sent = packets.tagged(frame, **fields) if fields else frame

    def has_the_frames(name):
        net.pe.expect_up(name)
        far = wire(net, name)
        wait_for(lambda: net.ce.port().send(sent) or far.receive(0.1) == frame)

    # Whichever comes second waits for the first to go.
    configure(net, xconnect("new", "upper"))
    has_the_frames("new")
    assert "xconnect new is attached" in configure(net, xconnect("rival", lower))
    net.pe.expect_down("rival", IN_USE)
    has_the_frames("new")
    configure(net, "no xconnect new")
    has_the_frames("rival")
    net.pe.expect_up("rival", warnings=says("upper no longer gets its frames"))
    assert "xconnect rival is attached" in configure(net, xconnect("new", "upper"))
    net.pe.expect_down("new", IN_USE)
    has_the_frames("rival")
    net.pe.restart_daemon(kill=True)
    net.pe.expect_down("new", IN_USE)
    has_the_frames("rival")

    # If they come together, neither is known to be the customer's.
    configure(net, "no xconnect new", "no xconnect rival")
    load(net, xconnect("new", "upper"), xconnect("rival", lower))
    for name in "new", "rival":
        net.pe.expect_down(name, IN_USE)
    assert_blocked(net.ce, net.far.port(net.pe), sent)

    # What the router needs above the port counts like the port itself.
    configure(net, "no xconnect new", "no xconnect rival")
    net.pe.ip("address add 203.0.113.1/24 dev upper")
    net.pe.ip("route add default via 203.0.113.9")
    said = configure(net, xconnect("new", lower))
    assert "ac1 carries upper, which is the way to gateway 203.0.113.9" in said


@pytest.mark.parametrize("kind", NATIVE)
def test_stacked_interfaces_have_one_attachment(net, undo, kind):
    check_stack(net, undo, kind)


def test_adjacent_peer_that_lists_only_its_loopback(net, undo):
    line = f"neighbor {net.far.id} adjacent"
    lines = "attachment ac1", "segment core", f"peer {net.far.id}", "pw-id 1"
    configure(net, "xconnect new", *lines)
    with LdpPeer(net.far, net.pe) as peer:
        peer.establish(addresses=[net.far.id])
        far = peer.wire(5000, peer.expect(Msg.MAPPING, pw_id=1).label)
        peer.send_mapping(Fec128(1), 5000)
        mapped = {"core": {"remoteLabel": 5000}}
        net.pe.expect_down("new", "no-transport", detail=says(line), segments=mapped)
        assert_blocked(net.ce, net.far.port(net.pe))

        net.pe.configure_pwsig(line)
        net.pe.expect_up("new")
        assert_carries(net.ce, far)
        net.pe.restart_daemon()
        assert f" {line}\n" in net.pe.running_config()
        peer.disconnect()
        peer.establish(addresses=[net.far.id]).send_mapping(Fec128(1), 5000)
        net.pe.expect_up("new")

        net.pe.configure_pwsig(f"no {line}")
        net.pe.expect_down("new", "no-transport", detail=says(line))
        assert_blocked(net.ce, net.far.port(net.pe))


@pytest.mark.kernel_mpls
def test_vlan_device_and_its_vlan_have_one_attachment(net, undo):
    check_stack(net, undo, "vlan", "ac1 vlan 10", vlan=10)
    assert configure(net, xconnect("rival", "ac1 vlan 11")) == ""
    net.pe.expect_up("rival")


@pytest.mark.kernel_mpls
def test_ipvlan_and_member_of_a_bond_are_not_up(net, undo):
    net.pe.ip("link add upper link ac1 up type ipvlan mode l2")
    configure(net, xconnect("new", "upper"), "xconnect new", "pw-type ip")
    net.pe.expect_down("new", "no-dataplane", detail=says("is an ipvlan"))
    configure(net, "no xconnect new")

    net.pe.ip("link del upper", "link add upper up type bond", "link set ac1 down")
    net.pe.ip("link set ac1 master upper")
    undo += ["link del upper", "link set ac1 up"]
    assert "is a member of upper" in configure(net, xconnect("new", "ac1"))
    configure(net, "no xconnect new", xconnect("new", "upper"))
    net.pe.expect_up("new")
    wait_carries(net.ce, wire(net, "new"))
