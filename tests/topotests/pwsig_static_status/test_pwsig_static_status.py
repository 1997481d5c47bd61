# SPDX-License-Identifier: GPL-2.0-or-later
"""ce - pe - far: RFC 6478 against a scripted far end."""

import time

import pytest

from pwlib import Wire, assert_blocked, assert_carries, wait_for
from pwlib.chain import NAME, configure
from pwlib.echo import GAL, StatusMessage
from pwlib.ldp import PwStatus, SpPe, sp_pe, tlv
from pwlib.packets import Label, address

OURS, THEIRS = 20002, 20001
DOWN = PwStatus.NOT_FORWARDING


def build(net):
    net.connect(net.router("pe", 1), net.host("far", 2))
    net.customer("ce", net.pe)


class Far(Wire):
    def __init__(self, net, cw):
        super().__init__(net.far, net.pe, [THEIRS], [OURS], cw)
        self.below = [] if cw else [Label(GAL, 1)]

    def tell(self, *args, **kwargs):
        message = bytes(StatusMessage(*args, **kwargs))
        self.send_packet(message, [Label(THEIRS, 1), *self.below])

    def hear(self, timeout=60):
        """The next status message, or None; `time` is when it arrived."""
        while packet := self.receive_packet(timeout):
            if message := StatusMessage.parse(packet.payload):
                stack = [Label(*entry[:2]) for entry in packet.stack]
                assert stack == [Label(OURS, 1), *self.below]
                self.time = self.port.timestamp[0] + self.port.timestamp[1] / 1e6
                return message
        return None

    def expect(self, *args, **kwargs):
        wanted = StatusMessage(*args, **kwargs)
        while (message := self.hear()) != wanted:
            assert message, f"{wanted} did not come"
        return self.time


def start(net, *options, cw=True):
    far = Far(net, cw)
    far.drain()
    peer = net.far.address(net.pe)
    lines = ["attachment ac0", "segment core", f"peer {peer}", *options]
    lines += [] if cw else ["control-word off"]
    configure(net.pe, *lines, f"static local {THEIRS} remote {OURS}")
    net.pe.expect_up(NAME)
    return far


def expect_core(net, **expected):
    return net.pe.expect_xconnect(NAME, segments={"core": expected})


@pytest.fixture(autouse=True)
def clean(net):
    yield
    net.pe.remove_xconnects()


@pytest.mark.parametrize("cw", [True, False], ids=["ach", "gal"])
def test_fault_is_acknowledged_and_cleared(net, cw):
    with net.capture(net.pe, net.far) as capture:
        far = start(net, cw=cw)
        far.expect(0)
        far.tell(PwStatus.AC_RX, 300)
        far.expect(PwStatus.AC_RX, 300, ack=True)
        net.pe.expect_down(NAME, "remote-fault")
        assert not net.ce.port().drain()
        far.tell(PwStatus.NOT_FORWARDING, 300)
        core = {"core": {"remoteStatus": PwStatus.NOT_FORWARDING}}
        net.pe.expect_down(NAME, "remote-fault", segments=core)
        far.expect(PwStatus.NOT_FORWARDING, 300, ack=True)
        assert_blocked(net.ce, far)
        far.tell(0)
        far.expect(0, 0, ack=True)
        net.pe.expect_up(NAME)
    assert_carries(net.ce, far)
    capture.assert_well_formed("pw_oam")
    assert PwStatus.AC_RX in (int(code, 16) for code in capture.values("pw_oam.code"))


def test_unacknowledged_fault_is_repeated_and_then_refreshed(net):
    far = start(net, "status-refresh 3")
    configure(net.pe, "shutdown")
    times = [far.expect(DOWN, 3) for _ in range(4)]
    gaps = [later - earlier for earlier, later in zip(times, times[1:])]
    assert gaps[0] > 0.99 and gaps[1] > 0.99 and gaps[2] > 2.69


def test_acknowledgement_may_ask_for_another_period(net):
    far = start(net, "status-refresh 2")
    configure(net.pe, "shutdown")
    far.expect(DOWN, 2)
    far.tell(PwStatus.AC_RX, 9, ack=True)
    far.expect(DOWN, 2)
    expect_core(net, statusAcknowledged=False)
    far.tell(DOWN, 500, ack=True)
    expect_core(net, statusAcknowledged=True, remoteStatus=0)
    far.expect(DOWN, 500)


def test_fault_expires_after_three_and_a_half_periods(net):
    far = start(net)
    told = time.monotonic()
    far.tell(DOWN, 1)
    far.expect(DOWN, 1, ack=True)
    expect_core(net, remoteStatus=0)
    assert time.monotonic() - told > 3.49


def test_peer_that_starts_hears_of_a_standing_fault(net):
    far = start(net)
    configure(net.pe, "shutdown")
    far.expect(DOWN)
    far.tell(DOWN, ack=True)
    expect_core(net, statusAcknowledged=True)
    far.drain()
    far.tell(0)
    far.expect(DOWN)


@pytest.mark.parametrize("line", [f"no xconnect {NAME}", "no attachment ac0"])
def test_peer_is_told_when_an_end_goes(net, line):
    far = start(net)
    far.expect(0)
    configure(net.pe, line)
    far.expect(DOWN)


def test_originator_is_shown_and_unknown_tlvs_are_ignored(net):
    far = start(net)
    origin = sp_pe((SpPe.LOCAL_ADDRESS, address("198.51.100.9")))
    far.tell(PwStatus.PSN_RX, more_tlvs=tlv(0x0123, b"?") + origin)
    assert "198.51.100.9" in net.pe.expect_down(NAME, "remote-fault")["detail"]
    expect_core(net, statusTlvsIgnored=1)
    net.pe.expect_log("unknown or malformed TLV")


def test_messages_can_be_turned_off(net):
    def unwanted():
        return net.pe.json("show pwsig summary json")["oam"]["oamUnwanted"]

    far = start(net, "no status-messages")
    before = unwanted()
    far.tell(DOWN)
    wait_for(lambda: unwanted() > before, "the message to be dropped")
    net.pe.expect_up(NAME)
    assert far.hear(0) is None
    assert_carries(net.ce, far)
