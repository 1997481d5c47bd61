# SPDX-License-Identifier: GPL-2.0-or-later
"""The interworking function, with a far end that the test plays.

The line is slow and the buffer deep, so that a busy machine changes nothing.
"""

import contextlib
import grp
import itertools
import os
import random
import signal
import stat
import threading
import time
from datetime import datetime

import pytest

from pwlib import LdpPeer, one_processor, ple, settle, wait_for
from pwlib.frr import SANITIZED
from pwlib.ldp import Fec128, Msg
from pwlib.ple import L_BIT, R_BIT, Packet

# 100 packets a second, and 1,250,000 ticks of 125 MHz for each.
RATE, SIZE, PACKET_TIME, TICKS = 64, 80, 0.01, 1_250_000
FEC = Fec128(1, ple.PW_TYPE)
FIRST_SEQUENCE = 65500


def build(net):
    net.connect(net.router("pe", 1), net.host("far", 2))


def payload(number, size=SIZE):
    return random.Random(number).randbytes(size)


class Line:
    """A PLE pseudowire, with the program at one end and packets at the other."""

    def __init__(self, net, peer):
        self.net, self.pe, self.peer = net, net.pe, peer
        self.flags, self.next = 0, 0
        self.payload_type, self.ssrc = 100, 7
        self.is_lost = lambda number: False
        self.stopping = threading.Event()
        self.thread = self.program = None

    def open(self, *lines, rate=RATE, size=SIZE):
        self.size = size
        self.pe.configure(
            f"""pwsig
            xconnect line
            attachment stream {ple.PATH}
            ple bit-rate {rate}
            ple payload-size {size}
            ple jitter-buffer 1000
            ple plos-time 10000""",
            *lines,
            "segment core\npeer 192.0.2.2\npw-id 1",
            daemon="pwsigd",
        )
        self.join(rate)

    def join(self, rate=RATE):
        label = self.peer.establish().expect(Msg.MAPPING, fec=FEC).label
        self.wire = self.peer.wire(5000, label)
        self.wire.port.drain()
        parameters = ple.parameters(rate, size=self.size)
        self.peer.send_mapping(FEC, 5000, mtu=None, parameters=parameters)
        self.program = ple.connect(self.pe)
        self.expect(programConnected=True, packetsSent=lambda count: count > 0)
        self.peer.collect()

    def close(self):
        self.stopping.set()
        if self.thread:
            self.thread.join()
        if self.program:
            self.program.close()

    def send(self, number, **fields):
        sequence = (FIRST_SEQUENCE + number) & 0xFFFF
        rtp = 0x80, self.payload_type, sequence, number * TICKS & 0xFFFFFFFF, self.ssrc
        packet = Packet(self.flags, 0, sequence, *rtp, payload(number, self.size))
        self.wire.send_packet(bytes(packet._replace(**fields)))

    def flow(self):
        """From now on, send at the line's rate."""

        def pace():
            start = time.monotonic()
            with one_processor():
                while not self.stopping.wait(
                    start + self.next * PACKET_TIME - time.monotonic()
                ):
                    if not self.is_lost(self.next):
                        self.send(self.next)
                    self.next += 1

        self.thread = threading.Thread(target=pace)
        self.thread.start()

    def read(self, count):
        data = ple.read_exactly(self.program, count * self.size)
        return [data[at : at + self.size] for at in range(0, len(data), self.size)]

    def packets(self):
        """What the router sends."""
        while True:
            packet = self.wire.receive_packet()
            assert packet and packet.labels == [5000]
            yield Packet.parse(packet.payload)

    def expect_flags(self, flags):
        """The router comes to send these L and R bits."""
        self.wire.port.drain()
        assert any(p.flags == flags for p in itertools.islice(self.packets(), 3000))

    def expect(self, **values):
        __tracebackhide__ = True
        return ple.expect_line(self.pe, "line", **values)

    def expect_down(self, reason, word):
        __tracebackhide__ = True
        self.pe.expect_down("line", reason, detail=lambda text: word in text)

    def expect_times(self, defect, began):
        """The defect has come and gone since `began`."""
        state = self.expect(**{defect: False})
        declared, cleared = (
            datetime.fromisoformat(state[defect + event]).timestamp()
            for event in ("Declared", "Cleared")
        )
        assert began - 0.001 <= declared < cleared <= time.time()
        modelled = self.pe.show("show yang operational-data /frr-pwsigd:pwsig")
        assert f'"{defect}-declared": "{state[defect + "Declared"][:-1]}' in modelled

    def expect_no_status(self):
        """The signalling has told the peer of no fault."""
        self.peer.expect_none(None, pw_status=bool)


@pytest.fixture
def line(net):
    with LdpPeer(net.far, net.pe) as peer:
        with contextlib.closing(Line(net, peer)) as line:
            yield line
    net.pe.remove_xconnects()


@contextlib.contextmanager
def all_at_once(net):
    """pwsigd finds what is sent meanwhile, however slow the test is."""
    pid = net.pe.daemons["pwsigd"].pid
    os.kill(pid, signal.SIGSTOP)
    try:
        os.waitid(os.P_PID, pid, os.WSTOPPED)
        with one_processor():
            yield
            settle(net.far)
    finally:
        os.kill(pid, signal.SIGCONT)


def test_packets_have_the_form_and_the_pace_of_the_line(line):
    began = time.monotonic()
    line.open()
    line.flow()
    data = payload(1, 50 * SIZE)
    line.program.sendall(data)
    packets, carried = [], b""
    for packet in line.packets():
        packets.append(packet)
        carried += b"" if packet.flags & L_BIT else packet.payload
        if len(carried) >= len(data):
            break
    assert carried == data
    assert len(packets) * PACKET_TIME <= time.monotonic() - began

    first = packets[0]
    assert 96 <= first.rtp_type <= 127
    for n, packet in enumerate(packets):
        sequence = (first.sequence + n) & 0xFFFF
        timestamp = (first.timestamp + n * TICKS) & 0xFFFFFFFF
        rtp = 0x80, first.rtp_type, sequence, timestamp, first.ssrc
        assert packet[1:-1] == (0, sequence, *rtp)
        assert packet.flags in (0, L_BIT) and len(packet.payload) == SIZE


@pytest.mark.quick
def test_loss_is_replaced_at_exactly_its_offsets(line):
    lost = {3, 35, 36, 37, 70, 120, 121}
    line.open()
    line.is_lost = lost.__contains__
    line.flow()
    assert line.read(150) == [
        ple.REPLACEMENT * SIZE if n in lost else payload(n) for n in range(150)
    ]
    state = line.expect(packetsLost=7, packetsReplaced=7, plosEvents=0, degEvents=0)
    assert "plosDeclared" not in state and "degCleared" not in state
    line.pe.expect_up("line")


def test_a_saved_line_has_the_default_replacement(net, line):
    line.open()
    line.program.close()
    net.pe.restart_daemon()
    line.join()
    line.is_lost = lambda number: number == 1
    line.flow()
    assert line.read(3) == [payload(0), ple.REPLACEMENT * SIZE, payload(2)]


def test_one_lost_packet_is_one_errored_second(line):
    line.open("ple replacement 0")
    line.is_lost = lambda number: number == 110
    line.flow()
    assert line.read(112)[109:] == [payload(109), bytes(SIZE), payload(111)]
    line.expect(packetsLost=1, es=1, ses=0, uas=0)
    shown = line.pe.show("show pwsig xconnect line")
    rows = [row.replace(":", "").split() for row in shown.splitlines()]
    assert all(row in rows for row in (["ES", "1"], ["SES", "0"], ["UAS", "0"]))
    line.pe.vtysh("clear pwsig counters line")
    line.expect(packetsLost=0, es=0)


def test_order_is_restored_and_junk_is_counted(net, line):
    line.open()
    with all_at_once(net):
        for number in 1, 0, 2, 5, 4, 4, 3, *range(6, 60):
            line.send(number)
        line.wire.send_packet(bytes(16 + SIZE))
        line.wire.send_packet(b"\0\0\0\0\x80" + bytes(10 + SIZE))
    assert line.read(60) == list(map(payload, range(60)))
    line.expect(
        packetsReordered=3, packetsDuplicate=1, packetsMalformed=2, packetsLost=0
    )


def test_attachment_faults_travel_in_the_l_bit(line):
    line.open()
    line.flow()
    line.pe.expect_up("line")
    line.flags = L_BIT
    line.expect_down("remote-fault", "L bit")
    line.flags = 0
    line.pe.expect_up("line")

    line.program.close()
    line.expect_down("attachment-down", "no program")
    line.expect_flags(L_BIT)
    line.program = ple.connect(line.pe)
    line.program.sendall(bytes(500 * SIZE))
    line.expect_flags(0)
    line.pe.expect_up("line")
    line.expect_no_status()


def test_a_line_fault_is_replaced_and_later_octets_keep_their_place(net, line):
    line.open()
    with all_at_once(net):
        for number in range(60):
            line.send(number, flags=L_BIT if 10 <= number < 30 else 0)
    assert line.read(60) == [
        ple.REPLACEMENT * SIZE if 10 <= n < 30 else payload(n) for n in range(60)
    ]
    line.expect(packetsReplaced=20, packetsLost=0)


def test_what_the_receiver_must_ignore(net, line):
    """RSV, FRG and LEN; P, X, CC and M; an RTP number that counts wraps."""
    line.open()
    with all_at_once(net):
        for number in range(60):
            wraps = (FIRST_SEQUENCE + number) >> 16
            rtp = {"rtp_flags": 0xBF, "rtp_type": 0x80 | 100, "rtp_sequence": wraps}
            line.send(number, flags=0x03, length=number % 4 << 6 | number, **rtp)
    assert line.read(60) == list(map(payload, range(60)))


def test_a_remote_status_stops_neither_direction(line):
    line.open()
    line.flow()
    count = 0
    for status in 0x08, 0x04, 0x02, 0x10, 0x01, 0x1F:
        line.peer.send_pw_status(FEC, status)
        core = {"core": {"remoteStatus": status}}
        line.pe.expect_down("line", "remote-fault", segments=core)
        data = payload(status)
        line.program.sendall(data)
        assert any(p.payload == data for p in itertools.islice(line.packets(), 3000))
        numbers = range(count, line.next + 5)
        assert line.read(len(numbers)) == list(map(payload, numbers))
        count = numbers.stop
    line.peer.send_pw_status(FEC, 0)
    line.pe.expect_up("line")


def test_payload_type_and_ssrc_find_a_misconnection(net, line):
    line.open("ple payload-type 101 expect 100", "ple ssrc 4000000000 expect 7")
    sent = next(line.packets())
    assert (sent.rtp_type, sent.ssrc) == (101, 4_000_000_000)
    for fields, detail in (
        ({"rtp_type": 99}, 'payload type 99, and "ple payload-type" expects 100'),
        ({"ssrc": 8}, 'SSRC 8, and "ple ssrc" expects 7'),
        ({"payload": bytes(SIZE + 1)}, "ple payload-size"),
    ):
        for number in range(500, 503):
            line.send(number, **fields)
        line.expect_down("packet-loss", detail)

    line.flow()
    line.pe.expect_up("line")
    history = line.pe.xconnect("line")["history"]
    for number in range(500, 510):
        line.send(number, ssrc=8)
    line.expect(packetsMisconnected=16, streamRestarts=0)
    assert line.read(100) == list(map(payload, range(100)))
    assert line.pe.expect_up("line")["history"] == history


def test_the_r_bit_shows_the_far_ends_loss(line):
    line.open()
    line.flags = R_BIT
    line.flow()
    line.expect_down("remote-fault", "R bit")
    line.expect(farEndSes=lambda seconds: seconds > 0, es=0)
    assert line.read(10) == list(map(payload, range(10)))
    line.flags = 0
    line.pe.expect_up("line")


def test_an_outage_is_plos_and_then_unavailable(line):
    line.open("ple unavailable enter 2 leave 1")
    line.flow()
    assert line.read(1) == [payload(0)]
    line.pe.configure_xconnect("line", "ple plos-time 200")
    lost, began = set(), time.time()
    line.is_lost = lambda number: lost.add(number) or True
    line.expect_down("packet-loss", "PLOS")
    line.expect_flags(L_BIT | R_BIT)
    line.expect(plos=True, unavailable=True, uas=lambda seconds: seconds >= 2)

    line.is_lost = lambda number: False
    line.pe.expect_up("line")
    line.expect_flags(L_BIT)
    line.expect(plos=False, unavailable=False, packetsLost=len(lost))
    line.expect_times("plos", began)
    numbers = range(1, max(lost) + 10)
    assert line.read(len(numbers)) == [
        ple.REPLACEMENT * SIZE if n in lost else payload(n) for n in numbers
    ]
    line.expect_no_status()


def test_steady_loss_is_deg(line):
    line.open(
        "ple degrade threshold 20 intervals 2", "ple unavailable enter 60 leave 1"
    )
    line.is_lost = lambda number: number % 3 == 1
    began = time.time()
    line.flow()
    line.expect_down("packet-loss", "DEG")
    line.expect_flags(L_BIT | R_BIT)
    line.expect(deg=True, plos=False, ses=lambda seconds: seconds >= 2, uas=0)
    line.is_lost = lambda number: False
    line.pe.expect_up("line")
    line.expect(deg=False, degEvents=1, plosEvents=0)
    line.expect_times("deg", began)
    line.expect_no_status()


def test_a_stalled_reader_costs_no_memory_and_keeps_its_place(net, line):
    size, count = 8000, 960

    def send(numbers):
        with one_processor():
            for number in numbers:
                line.send(number)
                if number % 16 == 15:
                    line.expect(packetsReceived=number + 1)

    def memory():
        status = f"/proc/{net.pe.daemons['pwsigd'].pid}/status"
        with open(status) as file:
            return next(int(x.split()[1]) for x in file if "RssAnon" in x) * 1024

    line.open(size=size)
    before = memory()
    send(range(count))
    # The sanitizer holds on to what each look at the state has freed.
    assert SANITIZED or memory() - before < size * count / 4
    line.expect(packetsOverflowed=lambda packets: packets > count * 0.8)
    kinds = [
        "kept" if data == payload(n, size) else set(data)
        for n, data in enumerate(line.read(count - 6))
    ]
    assert [kind for kind, _ in itertools.groupby(kinds)] == ["kept", {0xAA}]
    # The last six were in the jitter buffer, and may have gone either way.
    send(range(count, count + 16))
    assert line.read(7)[-1] == payload(count, size)


def test_the_socket_is_for_frrs_group_and_goes_with_the_line(net, line):
    line.open()
    status = net.pe.net.call(os.stat, ple.PATH)
    assert stat.filemode(status.st_mode) == "srw-rw----"
    assert grp.getgrgid(status.st_gid).gr_name == "frr"
    net.pe.remove_xconnects()
    assert line.program.recv(1) == b""
    wait_for(lambda: not net.pe.net.call(os.path.exists, ple.PATH))
