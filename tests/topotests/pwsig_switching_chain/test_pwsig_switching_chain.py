# SPDX-License-Identifier: GPL-2.0-or-later
"""ce1 - t1 - s1 - s2 - s3 - s4 - t2 - ce2: four switching PEs."""

from dataclasses import replace

import pytest

from pwlib import assert_blocked, assert_carries, chain
from pwlib.chain import FEC128, FEC129, NAME, STATIC, configure
from pwlib.ldp import PwStatus

SIGNALLED = FEC128, FEC129, FEC129, FEC128, FEC128


def build(net):
    chain.build_chain(net, "t1", "s1", "s2", "s3", "s4", "t2")


@pytest.fixture(scope="class")
def signalled(net):
    chain.configure_chain(net, SIGNALLED)
    yield
    chain.clear_chain(net)


@pytest.fixture
def clean(net):
    yield
    chain.clear_chain(net)


def expect_fault(row, faulty, behind, ahead):
    """`faulty` has a fault on its segment towards the end of `row`."""
    chain.expect_segment(row[-1], row[-2], remoteStatus=ahead)
    if faulty is row[0]:
        chain.expect_segment(row[0], row[1], localStatus=ahead, remoteStatus=0)
        assert "switching" not in row[-1].xconnect(NAME)["detail"]
        return
    chain.expect_segment(row[0], row[1], remoteStatus=behind)
    named = f"switching PE {faulty.id} reports"
    for end in row[0], row[-1]:
        end.expect_down(NAME, "remote-fault", detail=lambda d: named in d)


@pytest.mark.usefixtures("signalled")
class TestSignalled:
    @pytest.fixture(autouse=True)
    def up_before_and_after(self, net):
        chain.expect_chain_up(net)
        yield
        chain.expect_chain_up(net)
        assert_carries(net.ce1, net.ce2)

    def test_terminating_pe_shows_the_path(self, net):
        path = chain.segment_state(net.t1, net.s1)["path"]
        assert [p["address"] for p in path] == [s.id for s in net.row[1:-1]]
        text = net.t1.show(f"show pwsig xconnect {NAME}")
        assert all(s.id in text for s in net.row[1:-1])

    def test_trace_in_both_directions(self, net):
        assert chain.trace(net.t1) == chain.expected_hops(net.row, SIGNALLED)
        back = chain.expected_hops(net.row[::-1], SIGNALLED[::-1])
        assert chain.trace(net.t2) == back
        assert chain.trace(net.t2, "hop 2") == back[:2]
        assert chain.trace(net.t2, "signalled-path") == back

    def test_ping_to_each_hop(self, net):
        for hop, router in enumerate(net.row[1:], 1):
            assert chain.ping(net.t1, f"hop {hop}")["address"] == router.id
        answer = chain.probe(net.t1, "ping", "hop 6 timeout 30")
        assert "ends at hop 5, 192.0.2.6" in answer["error"]

    def test_ping_and_trace_from_a_switching_pe(self, net):
        assert "segment to-s1" in chain.probe(net.s2, "ping")["error"]
        assert chain.ping(net.s2, "segment to-s1")["address"] == net.t1.id
        assert chain.ping(net.s2, "segment to-s3")["address"] == net.t2.id
        hops = chain.expected_hops(net.row, SIGNALLED)
        assert chain.trace(net.s2, "segment to-s3") == hops[2:]

    @pytest.mark.parametrize("hop", [1, 3, 5])
    def test_trace_names_a_segment_that_loses_packets(self, net, hop):
        near, far = net.row[hop - 1:hop + 1]
        tap = net.tap(near, far)
        tap.ip(f"link set to-{far} nomaster")
        try:
            assert_blocked(net.ce1, net.ce2)
            answer = chain.probe(net.t1, "traceroute", "count 3 timeout 1")
        finally:
            tap.ip(f"link set to-{far} master bridge")
        assert len(answer["hops"]) == hop and answer["hops"][-1]["timeout"]
        assert answer["brokenSegment"] == {
            "hop": hop,
            "sender": near.id,
            "receiver": far.id,
            "fec": SIGNALLED[hop - 1].fec(near, far),
        }

    def test_trace_names_a_segment_without_transport(self, net):
        chain.cut_transport(net.s3, net.s4)
        net.t1.expect_down(NAME, "remote-fault")
        line = f"traceroute pseudowire {NAME} timeout 30"
        text = net.t1.vtysh(line, check=False)
        chain.mend_transport(net.s3, net.s4)
        assert "code=9" in text.splitlines()[-2]
        assert text.splitlines()[-1] == (
            "Segment 4 is broken: from 192.0.2.4 to 192.0.2.5, pw-id 405"
        )

    @pytest.mark.parametrize("step", [1, -1], ids=["east", "west"])
    @pytest.mark.parametrize("position", range(5))
    def test_transmit_fault_reaches_both_ends(self, net, position, step):
        """RFC 6073 sections 10.1.1 and 10.1.2."""
        row = net.row[::step]
        faulty, beyond = row[position:position + 2]
        chain.cut_transport(faulty, beyond)
        try:
            expect_fault(row, faulty, PwStatus.PSN_RX, PwStatus.PSN_TX)
        finally:
            chain.mend_transport(faulty, beyond)

    @pytest.mark.parametrize("position, step", [(0, 1), (1, 1), (2, -1), (4, 1)])
    def test_receive_fault_reaches_both_ends(self, net, position, step):
        """RFC 6073 sections 10.1.3 and 10.1.4."""
        row = net.row[::step]
        faulty, beyond = row[position:position + 2]
        chain.deafen(faulty, beyond)
        try:
            expect_fault(row, faulty, PwStatus.PSN_TX, PwStatus.PSN_RX)
        finally:
            chain.undeafen(faulty, beyond)

    @pytest.mark.parametrize("step", [1, -1], ids=["east", "west"])
    def test_attachment_fault_reaches_the_far_end(self, net, step):
        row, customer = net.row[::step], (net.ce1, net.ce2)[::step][0]
        customer.ip("link set eth0 down")
        faults = PwStatus.AC_RX | PwStatus.AC_TX
        chain.expect_segment(row[-1], row[-2], remoteStatus=faults)
        assert chain.ping(row[-1])["address"] == row[0].id
        customer.ip("link set eth0 up")

    def test_shutdown_in_the_middle_takes_both_labels_away(self, net):
        configure(net.s2, "shutdown")
        for end in net.t1, net.t2:
            end.expect_down(NAME, "no-remote-label")
        assert "no-remote-label" in chain.probe(net.t1, "ping")["error"]
        configure(net.s2, "no shutdown")

    def test_restart_in_the_middle(self, net):
        net.s3.restart_daemon()
        net.s3.expect_up(NAME)


@pytest.mark.parametrize("cw", ["preferred", "off"])
def test_path_is_found_without_switching_point_tlvs(net, clean, cw):
    options = (f"control-word {cw}",)
    kinds = FEC128, STATIC, FEC129, STATIC, FEC128
    segments = [replace(kind, options=options) for kind in kinds]
    chain.configure_chain(net, segments)
    chain.expect_chain_up(net)
    assert_carries(net.ce1, net.ce2)
    assert len(chain.segment_state(net.t1, net.s1)["path"]) == 1

    assert chain.trace(net.t1) == chain.expected_hops(net.row, segments)
    assert chain.ping(net.t1)["address"] == net.t2.id
    assert chain.ping(net.t1, "hop 4")["address"] == net.s4.id
    assert chain.ping(net.s3, "segment to-s2")["address"] == net.t1.id
    assert "no hop 9" in chain.probe(net.t1, "ping", "hop 9 timeout 30")["error"]
    assert not net.ce1.port().drain() + net.ce2.port().drain()


def test_hidden_path_still_answers_ping(net, clean):
    chain.configure_chain(net, SIGNALLED)
    configure(net.s2, "segment to-s1", "hide-path")
    chain.expect_segment(net.t1, net.s1, path=lambda path: len(path) == 1)
    chain.expect_chain_up(net)
    assert len(chain.segment_state(net.t2, net.s4)["path"]) == 4
    assert chain.trace(net.t1)[2] == (net.s3.id, None, 8)
    assert chain.ping(net.t1)["returnCode"] == 3


def test_loop_is_refused(net, clean):
    """The pseudowire goes t1 - s1 - s2 and back to s1."""
    back = "segment back", "peer {}", "pw-id 7", "exit"
    configure(net.s2, *FEC128.lines(net.s2, net.s1))
    configure(net.s2, *(line.format(net.s1.id) for line in back))
    again = [line.format(net.s2.id) for line in back]
    configure(net.s1, *again, "segment on", f"peer {net.t1.id}", name="again")
    configure(net.s1, "segment on", "pw-id 8", name="again")
    configure(net.s1, *FEC128.lines(net.s1, net.t1), *FEC128.lines(net.s1, net.s2))
    configure(net.t1, "attachment ac0", *FEC128.lines(net.t1, net.s1))
    net.s1.expect_down("again", "loop-detected")
    assert "0x3a" in net.t1.expect_down(NAME, "loop-detected")["detail"]
