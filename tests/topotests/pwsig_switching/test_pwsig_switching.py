# SPDX-License-Identifier: GPL-2.0-or-later
"""ce1 - t1 - s - t2 - ce2: one switching PE, and pwsigd everywhere."""

import itertools
import re
from dataclasses import replace

import pytest

from pwlib import assert_carries, assert_crosses, assert_tcp_transfer, chain
from pwlib import assert_blocked, packets, wait_for
from pwlib.chain import FEC128, FEC129, NAME, STATIC, configure
from pwlib.frr import TOP
from pwlib.ldp import PwStatus

KINDS = STATIC, FEC128, FEC129


def build(net):
    chain.build_chain(net, "t1", "s", "t2")


@pytest.fixture(autouse=True)
def clean(net):
    yield
    chain.clear_chain(net)


def bring_up(net, *segments, **lines):
    chain.configure_chain(net, segments, **lines)
    chain.expect_chain_up(net)


def assert_works(net, *segments):
    assert_carries(net.ce1, net.ce2)
    hops = chain.trace(net.t1)
    assert [hop[1:] for hop in hops] == [
        hop[1:] for hop in chain.expected_hops(net.row, segments)
    ]
    assert chain.ping(net.t2)["address"] in (net.t1.id, net.t1.id6)
    assert not net.ce1.port().drain() + net.ce2.port().drain()


@pytest.mark.quick
def test_tcp_ping_and_trace_cross_a_switching_pe(net):
    bring_up(net, FEC128, FEC129)
    assert_tcp_transfer(net.ce1, net.ce2, "172.16.0.2")

    text = net.t1.vtysh(f"ping pseudowire {NAME} count 2 timeout 30")
    assert "bytes from 192.0.2.3: seq=2 code=3 (egress) time=" in text
    assert "2 packets transmitted, 2 received, 0% packet loss" in text
    text = net.t1.vtysh(f"traceroute pseudowire {NAME} timeout 30")
    _, first, second = (" ".join(x.split()) for x in text.splitlines())
    assert first.startswith("1 192.0.2.2 pw-id 102 code=8 (label switched)")
    assert second.startswith("2 192.0.2.3 fec129 agi 65000:203 saii")
    assert second.endswith(" ms")


@pytest.mark.parametrize("cw", ["preferred", "off"])
@pytest.mark.parametrize(
    "left, right", itertools.combinations_with_replacement(KINDS, 2), ids=str
)
def test_pairing(net, left, right, cw):
    options = (f"control-word {cw}",)
    segments = [replace(s, options=options) for s in (left, right)]
    bring_up(net, *segments)
    chain.expect_segment(net.t1, net.s, controlWord=cw != "off")
    assert_works(net, *segments)


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize("families", ["46", "66"])
def test_address_families(net, kind, families):
    segments = [replace(kind, ipv6=family == "6") for family in families]
    bring_up(net, *segments)
    assert_works(net, *segments)


def test_configuration_in_the_manual(net):
    page = (TOP / "doc" / "multi-segment.md").read_text()
    blocks = dict(re.findall(r"```\n! (\w+)\n(.*?)```", page, re.DOTALL))
    assert list(blocks) == [router.name for router in net.row]
    for router in net.row:
        router.configure(blocks[router.name])
    chain.expect_chain_up(net)
    assert_carries(net.ce1, net.ce2)
    assert [hop[0] for hop in chain.trace(net.t1)] == [net.s.id, net.t2.id]


def test_fec_of_a_static_segment_is_validated(net):
    static = replace(STATIC, options=("pw-id 7",))
    bring_up(net, FEC128, static)
    assert chain.trace(net.t1)[1] == (net.t2.id, "pw-id 7", 3)
    configure(net.t2, "segment to-s", "pw-id 8")
    chain.expect_chain_up(net)
    answer = chain.probe(net.t1, "traceroute", "timeout 30")
    assert chain.hops_of(answer)[1] == (net.t2.id, "pw-id 7", 4)


def test_switching_pe_learns_the_pw_type(net):
    bring_up(net, FEC128, FEC129, ends=["pw-type ethernet-tagged"])
    net.s.expect_up(NAME, pwType="ethernet-tagged")
    assert_carries(net.ce1, net.ce2)


def test_label_is_swapped_and_its_ttl_decremented(net):
    bring_up(net, FEC128, FEC128)
    frame = packets.frame()
    with net.capture(net.t1, net.s) as near, net.capture(net.s, net.t2) as far:
        assert_crosses(net.ce1, net.ce2, frame)
    (before,), (after,) = (
        [p for p in capture.mpls() if p.payload.endswith(frame)]
        for capture in (near, far)
    )
    ours = chain.segment_state(net.s, net.t1)["localLabel"]
    theirs = chain.segment_state(net.t2, net.s)["localLabel"]
    assert [entry[:2] for entry in before.stack] == [(ours, 255)]
    assert [entry[:2] for entry in after.stack] == [(theirs, 254)]
    assert after.payload == before.payload


@pytest.mark.parametrize("name", ["t1", "t2"])
def test_control_word_is_negotiated_end_to_end(net, name):
    bring_up(net, FEC128, FEC129)
    for setting, used in ("off", False), ("preferred", True):
        configure(net.gears[name], "segment to-s", f"control-word {setting}")
        for pe in net.t1, net.t2:
            pe.expect_up(NAME, segments={"to-s": {"controlWord": used}})
        chain.expect_chain_up(net)
        assert_carries(net.ce1, net.ce2)


def test_mtu_is_judged_by_the_terminating_pes(net):
    bring_up(net, FEC128, FEC129)
    configure(net.t2, "mtu 1400")
    for router in net.row:
        detail = router.expect_down(NAME, "mtu-mismatch")["detail"]
        assert "1400" in detail and "1500" in detail
    configure(net.t1, "mtu 1400")
    chain.expect_chain_up(net)
    assert_carries(net.ce1, net.ce2)


def test_static_neighbour_takes_its_parameters_from_configuration(net):
    chain.configure_chain(net, [STATIC, FEC128], ends=["mtu 1400"])
    net.t2.expect_down(NAME, "mtu-mismatch")
    configure(net.s, "mtu 1400")
    chain.expect_chain_up(net)
    assert_carries(net.ce1, net.ce2)


def test_required_control_word_against_a_passive_end_comes_to_rest(net):
    required = replace(FEC128, options=("control-word required",))
    off = replace(FEC128, options=("control-word off", "role passive"))
    configure(net.s, *required.lines(net.s, net.t1), *FEC128.lines(net.s, net.t2))
    configure(net.t1, "attachment ac0", *FEC128.lines(net.t1, net.s))
    configure(net.t2, "attachment ac0", *off.lines(net.t2, net.s))
    for router in net.s, net.t1, net.t2:
        router.expect_down(NAME, "control-word-mismatch")
    assert_blocked(net.ce1, net.ce2)
    label = chain.segment_state(net.t1, net.s)["localLabel"]

    configure(net.t2, "segment to-s", "no control-word")
    chain.expect_chain_up(net)
    assert_carries(net.ce1, net.ce2)
    # The exchange never started over, which would have cost t1 its label.
    assert chain.segment_state(net.t1, net.s)["localLabel"] == label


def test_elected_ends_come_up(net):
    elect = replace(FEC129, options=("role elect",))
    configure(net.s, *FEC129.lines(net.s, net.t1), *FEC129.lines(net.s, net.t2))
    configure(net.t1, "attachment ac0", *elect.lines(net.t1, net.s))
    configure(net.t2, "attachment ac0", *elect.lines(net.t2, net.s))
    chain.expect_chain_up(net)
    assert_carries(net.ce1, net.ce2)


@pytest.mark.parametrize(
    "left, right", itertools.product([STATIC, FEC128], repeat=2), ids=str
)
def test_status_crosses_static_segments(net, left, right):
    bring_up(net, left, right)
    net.ce2.ip("link set eth0 down")
    try:
        faults = PwStatus.AC_RX | PwStatus.AC_TX
        chain.expect_segment(net.t1, net.s, remoteStatus=faults)
        net.t1.expect_down(NAME, "remote-fault")
        assert chain.ping(net.t1)["address"] == net.t2.id
    finally:
        net.ce2.ip("link set eth0 up")
    chain.expect_chain_up(net)

    chain.cut_transport(net.s, net.t2)
    chain.expect_segment(net.t1, net.s, remoteStatus=PwStatus.PSN_RX)
    assert "switching PE 192.0.2.2" in net.t1.xconnect(NAME)["detail"]
    chain.mend_transport(net.s, net.t2)
    chain.expect_chain_up(net)
    assert_carries(net.ce1, net.ce2)


def test_withdrawal_reaches_a_static_segment_as_not_forwarding(net):
    bring_up(net, STATIC, FEC128)
    configure(net.t2, "shutdown")
    chain.expect_segment(net.t1, net.s, remoteStatus=PwStatus.NOT_FORWARDING)
    answer = chain.probe(net.t1, "traceroute", "timeout 30")
    assert chain.hops_of(answer) == [(net.s.id, None, 9)]
    assert answer["brokenSegment"]["fec"] == "pw-id 203"


def test_restarted_router_learns_a_standing_fault(net):
    bring_up(net, STATIC, STATIC)
    configure(net.t2, "shutdown")
    net.t1.expect_down(NAME, "remote-fault")
    chain.expect_segment(net.s, net.t1, statusAcknowledged=True)
    net.t1.restart_daemon(kill=True)
    net.t1.expect_down(NAME, "remote-fault")
    configure(net.t2, "no shutdown")
    chain.expect_chain_up(net)
    assert_carries(net.ce1, net.ce2)


def test_udp_replies_need_a_route(net):
    bring_up(net, FEC128, FEC128)
    assert chain.ping(net.t1, "hop 1 reply-mode udp")["address"] == net.s.id
    answer = chain.probe(net.t1, "ping", "count 1 timeout 1 reply-mode udp")
    assert answer["replies"] == [{"timeout": True, "sequence": 1}]
    net.t2.ip(f"route add {net.t1.id} via {net.s.address(net.t2)}")
    try:
        assert chain.ping(net.t1, "reply-mode udp")["address"] == net.t2.id
    finally:
        net.t2.ip(f"route del {net.t1.id}")


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_tshark_reads_signalling_and_echoes(net, ipv6):
    segments = [replace(s, ipv6=ipv6) for s in (FEC128, FEC129)]
    t1, s, t2 = map(segments[0].address, net.row)
    with net.capture(net.t1, net.s) as capture:
        bring_up(net, *segments)
        chain.trace(net.t1, "size 200")
        wait_for(lambda: capture.fields("ldp.msg.tlv.type == 0x96d", "ldp"))
    capture.options += ["-o", "udp.check_checksum:TRUE"]
    capture.options += ["-o", "ip.check_checksum:TRUE"]
    capture.assert_well_formed("ldp.msg.tlv.type == 0x96d || mpls-echo")
    ip = "ipv6" if ipv6 else "ip"
    rows = capture.fields(
        "mpls-echo",
        "mpls.ttl",
        f"{ip}.src",
        "mpls_echo.msg_type",
        "mpls_echo.return_code",
        "mpls_echo.tlv.fec.type",
    )
    fec128, fec129 = ("24", "25") if ipv6 else ("10", "11")
    assert rows == [
        ("1", t1, "1", "0", fec128),
        ("1", s, "2", "8", fec129),
        ("2", t1, "1", "0", fec129),
        ("1", t2, "2", "3", ""),
    ]
