# SPDX-License-Identifier: GPL-2.0-or-later
"""Two PEs, and a host that plays a third.

    ce1 - ac0 pe1 - pe2 ac0 - ce2
    ce3 - ac1 pe1 - far
"""

import pytest
from pwlib.automation import load_modules

LDP = "pw-id 1"
L2TP = "encapsulation l2tpv3\nstatic local 7 remote 7"


def build(net):
    pe1, pe2 = net.router("pe1", 1), net.router("pe2", 2)
    net.connect(pe1, pe2)
    net.connect(pe1, net.host("far", 3))
    for number, pe, ifname in (1, pe1, "ac0"), (2, pe2, "ac0"), (3, pe1, "ac1"):
        net.customer(f"ce{number}", pe, ifname, f"172.16.0.{number}/24")
    load_modules(pe1, "netconf", "grpc")


@pytest.fixture(autouse=True)
def unconfigured(net):
    yield
    for pe in net.pe1, net.pe2:
        pe.remove_xconnects()
    for host in net.ce1, net.ce2:
        host.ip("link set eth0 up", "neighbor flush all")


def enter(pe, name, *lines):
    __tracebackhide__ = True
    return pe.configure(f"pwsig\nxconnect {name}", *lines, daemon="pwsigd")


def join(net, near, far=None, segment=LDP, name="acme"):
    """A circuit with these lines on pe1, and those or the same on pe2."""
    for pe, peer, lines in (net.pe1, net.pe2, near), (net.pe2, net.pe1, far or near):
        enter(pe, name, lines, f"segment core\n{segment}\npeer {peer.id}")
    for pe in net.pe1, net.pe2:
        pe.expect_up(name)


def attachment(pe, name="acme"):
    (state,) = pe.xconnect(name)["attachments"].values()
    return state


def is_up(node, ifname="ac0"):
    return "UP" in node.ip_json(f"link show {ifname}")[0]["flags"]


def has_carrier(host):
    return "LOWER_UP" in host.ip_json("link show eth0")[0]["flags"]
