# SPDX-License-Identifier: GPL-2.0-or-later
"""A circuit that uses everything, on a card that strips tags.

    ce - igb ac0 pe - far
"""

import pytest
from pwlib import Wire, assert_crosses, cards, packets, wait_for
from pwlib.packets import ETH_STAG, Label, frame, tagged
from service_rig import attachment, enter, is_up

pytestmark = [pytest.mark.cards, pytest.mark.kernel_mpls, pytest.mark.long]


def build(net):
    pe = net.router("pe", 1)
    net.connect(pe, net.host("far", 2))
    cards.plug(net, "igb", pe, "ac0", net.host("ce"))


def test_a_card_that_strips_tags(net):
    pe, wire = net.pe, Wire(net.far, net.pe, [Label(100, tc=5)], [200])
    assert "rx-vlan-offload: on" in pe.execute("ethtool -k ac0")
    segment = f"segment core\npeer {net.far.address(pe)}\nstatic local 100 remote 200"
    enter(pe, "acme", "attachment ac0\nlink-loss-forwarding\nshutdown", segment)
    wait_for(lambda: not is_up(pe), "the link to drop")
    enter(pe, "acme", "no shutdown")
    cards.wait_carries(net.ce, wire)

    enter(pe, "acme", "no link-loss-forwarding\ntraffic-class from-pcp")
    bare = frame()
    inner = tagged(bare, 7, priority=5)
    for match, outside, inside in [
        ("vlan 5-9", inner, inner),
        ("vlan 7 keep-tags", inner, inner),
        ("vlan 3 inner-vlan 7", tagged(inner, 3, priority=5), bare),
        ("s-vlan 3 inner-vlan 5-9", tagged(inner, 3, ETH_STAG, 5), inner),
        ("untagged", bare, bare),
        ("other", inner, inner),
    ]:
        enter(pe, "acme", f"attachment ac0 {match}")
        pe.expect_up("acme")
        assert_crosses(net.ce, wire, outside, inside)
        assert_crosses(wire, net.ce, inside, outside)

    net.ce.port().send(inner)
    while inner not in (packet := wire.receive_packet()).payload:
        pass
    assert packet.stack[0].tc == 5

    enter(pe, "acme", "police 8k burst 2000")
    pe.expect_up("acme")
    for _ in range(50):
        net.ce.port().send(packets.frame(tags=[7], size=1000))
    wait_for(lambda: attachment(pe)["counters"]["drops"]["policed"] > 25, "drops")
