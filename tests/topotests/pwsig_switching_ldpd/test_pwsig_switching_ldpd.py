# SPDX-License-Identifier: GPL-2.0-or-later
"""Two stock ldpd routers signal a pseudowire through a pwsigd switching PE."""

import pytest

from pwlib import Wire, assert_carries, chain
from pwlib.chain import FEC128, NAME

PW_IDS = {"west": 102, "east": 203}


def build(net):
    s = net.router("s", 2)
    for name, number in ("west", 1), ("east", 3):
        router = net.router(name, number, ("zebra", "staticd", "ldpd"))
        net.connect(router, s)
        router.ip("tuntap add pw0 mode tap")
        router.write_config(
            "ldpd",
            f"""mpls ldp
             router-id {router.id}
             address-family ipv4
              discovery transport-address {router.id}
             exit-address-family
            exit
            l2vpn acme type vpls
             member pseudowire pw0
              neighbor lsr-id {s.id}
              pw-id {PW_IDS[name]}
             exit
            exit""",
        )


@pytest.fixture(scope="module", autouse=True)
def switched(net):
    for far in net.west, net.east:
        chain.configure(net.s, *FEC128.lines(net.s, far))


def expect_binding(net, router, **expected):
    key = f"{net.s.id}: {PW_IDS[router.name]}"
    line = "show l2vpn atom binding json"
    return router.expect_json(line, {key: expected}, "ldpd")[key]


def expect_labels(net, router):
    """Wait until ldpd and pwsigd agree; returns ldpd's side as a Wire."""

    def agrees(label):
        return label == chain.segment_state(net.s, router).get("localLabel")

    binding = expect_binding(net, router, remoteLabel=agrees)
    chain.expect_segment(net.s, router, remoteLabel=binding["localLabel"])
    cw = bool(binding["remoteControlWord"])
    return Wire(router, net.s, [binding["remoteLabel"]], [binding["localLabel"]], cw)


def configure_vpls(router, *lines):
    router.configure("l2vpn acme type vpls", *lines)


def test_labels_are_exchanged_and_switched(net):
    """Linux gives ldpd no data plane, so the test sends in its place."""
    for router in net.west, net.east:
        expect_binding(net, router, remoteIfMtu=1500, remoteControlWord=1)
    assert_carries(expect_labels(net, net.west), expect_labels(net, net.east))


def test_mtu_is_seen_end_to_end(net):
    for mtu in 1600, 1500:
        configure_vpls(net.west, f"mtu {mtu}")
        expect_binding(net, net.east, remoteIfMtu=mtu)


def test_control_word_is_negotiated_end_to_end(net):
    configure_vpls(net.west, "member pseudowire pw0", "control-word exclude")
    for router in net.west, net.east:
        expect_binding(net, router, remoteControlWord=0)
        chain.expect_segment(net.s, router, controlWord=False)
    assert_carries(expect_labels(net, net.west), expect_labels(net, net.east))


def test_withdrawal_reaches_the_far_ldpd(net):
    configure_vpls(net.west, "member pseudowire pw0", "pw-id 999")
    net.s.expect_down(NAME, "no-remote-label")
    expect_binding(net, net.east, remoteLabel="unassigned")
    configure_vpls(net.west, "member pseudowire pw0", "pw-id 102")
    expect_labels(net, net.east)
