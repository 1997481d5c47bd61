# SPDX-License-Identifier: GPL-2.0-or-later
"""ce - pe - far: VCCV on one segment, against hand-built echo messages."""

import contextlib
import json
import os
import signal
import socket
import time
from dataclasses import dataclass

import pytest

from pwlib import LdpPeer, assert_crosses, chain, echo, ldp, packets, wait_for
from pwlib import deliveries
from pwlib.chain import NAME, configure
from pwlib.ldp import Fec128, Fec129, Msg, Param
from pwlib.node import family_of
from pwlib.packets import Label

pytestmark = pytest.mark.sanitized

OURS = 5000
RATE = 200  # OAM packets a second on one segment, and as many in a burst
PE, FAR = "192.0.2.1", "192.0.2.2"
TARGET = echo.stack(echo.fec128(FAR, PE, 100))
CHANNELS = [(1, True), (2, True), (2, False), (3, True), (3, False)]
FEC129 = Fec129(ldp.aii("1:192.0.2.2:2"), ldp.aii("1:192.0.2.1:1"), ldp.agi(9, 9))
FEC129_LINE = "fec129 agi 9:9 saii 1:192.0.2.1:1 taii 1:192.0.2.2:2"
SWITCHING_POINT = ldp.sp_pe(
    (ldp.SpPe.PW_ID, ldp.u32(7)),
    (ldp.SpPe.LOCAL_ADDRESS, packets.address(FAR)),
    (ldp.SpPe.REMOTE_ADDRESS, packets.address("198.51.100.9")),
)


def build(net):
    net.connect(net.router("pe", 1), net.host("far", 2))
    net.connect(net.pe, net.host("far6", 3))
    net.customer("ce", net.pe)
    lines = "pwsig", f"transport-address {net.pe.id6}", "exit"
    net.pe.write_config("pwsigd", "\n".join(lines), append=True)


@dataclass
class Far:
    """The far end of a pseudowire that is up, on control channel `cc`."""

    peer: LdpPeer
    mapping: ldp.Message
    cc: int
    cw: bool

    def __post_init__(self):
        self.wire = self.peer.wire(OURS, self.mapping.label, self.cw)
        self.wire.drain()

    def send(self, packet, cc=None):
        label = self.mapping.label
        labels = {1: [label], 2: [echo.ROUTER_ALERT, label], 3: [Label(label, 1)]}
        payload = echo.with_ach(packet) if self.cw else packet
        self.wire.send_packet(payload, labels[cc or self.cc])

    def request(self, *tlvs, source=None, port=40000, cc=None, **fields):
        message = echo.request(*tlvs, **fields)
        source = source or self.peer.address
        self.send(echo.request_packet(source, message, port), cc)

    def ask(self, *tlvs, **fields):
        self.request(*tlvs, **fields)
        return echo.receive_echo(self.wire)

    def answer(self, request, code, *tlvs):
        ends = self.peer.address, self.peer.remote_address
        reply = request.reply(code, *tlvs)
        self.send(packets.udp(*ends, echo.PORT, request.ports[0], reply))


@pytest.fixture(scope="module")
def peers(net):
    """A cross-connect that nobody answers keeps both sessions for all tests."""
    for name, address in ("a", net.far.id), ("b", net.far6.id6):
        lines = f"segment {name}", f"peer {address}", "pw-id 999"
        configure(net.pe, *lines, name="keeper")
    with LdpPeer(net.far, net.pe) as v4, LdpPeer(net.far6, net.pe, True) as v6:
        yield v4.establish(), v6.establish()


@pytest.fixture
def connect(net, peers):
    def function(cc=1, cw=True, ipv6=False, fec129=False, options=(), path=()):
        peer = peers[ipv6]
        lines = ["attachment ac0", "segment core", f"peer {peer.address}"]
        lines += [*options, f"control-word {'preferred' if cw else 'off'}"]
        configure(net.pe, *lines, FEC129_LINE if fec129 else "pw-id 100")
        mapping = peer.expect(Msg.MAPPING)
        fec = FEC129 if fec129 else Fec128(100, cbit=cw)
        # With the less preferred types too, so that the choice is tested.
        types = 0x07 & -(1 << cc - 1) if cc else 0
        vccv = ldp.parameter(Param.VCCV, types << 8 | 2) if cc else b""
        peer.send_mapping(fec, OURS, *path, parameters=vccv)
        net.pe.expect_up(NAME)
        net.ce.port().drain()
        return Far(peer, mapping, cc, cw)

    yield function
    with contextlib.suppress(AssertionError):
        net.pe.configure("pwsig", f"no xconnect {NAME}", daemon="pwsigd")
    for peer in peers:
        peer.send_withdraw(ldp.Wildcard())
        peer.collect()
    assert not net.ce.port().drain(), "OAM reached the customer"


def counters(net):
    return net.pe.json("show pwsig summary json")["oam"]


@contextlib.contextmanager
def counted(net, key):
    before = counters(net)[key]
    yield
    wait_for(lambda: counters(net)[key] > before, f"{key} to be counted")


def start(net, command, options=""):
    line = f"{command} pseudowire {NAME} {options}"
    return net.pe.vtysh_popen("-c", line)


def finish(process):
    return json.loads(process.communicate()[0])


@pytest.mark.parametrize(
    "cw, options, announced",
    [
        (True, [], b"\x07\x02"),
        (False, [], b"\x06\x02"),
        (True, ["vccv ttl"], b"\x04\x02"),
        (True, ["vccv off"], None),
    ],
)
def test_capabilities_are_announced(connect, cw, options, announced):
    far = connect(3, cw, options=options)
    assert far.mapping.parameters.get(Param.VCCV) == announced


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
@pytest.mark.parametrize("cc, cw", CHANNELS)
def test_request_is_answered_on_each_channel(net, connect, cc, cw, ipv6):
    far = connect(cc, cw, ipv6)
    ends = far.peer.address, far.peer.remote_address
    reply = far.ask(echo.stack(echo.fec128(*ends, 100)), sequence=9)
    assert (reply.type, reply.code, reply.subcode) == (echo.REPLY, 3, 1)
    assert (reply.handle, reply.sequence, reply.sent) == (77, 9, echo.TIME_SENT)
    assert abs((reply.received >> 32) - 2208988800 - time.time()) < 600
    assert reply.ports == (echo.PORT, 40000) and reply.ach == cw
    labels = [entry.value for entry in reply.stack]
    assert labels == [echo.ROUTER_ALERT] * (cc == 2) + [OURS]
    assert cw or reply.stack[-1].ttl == 1


@pytest.mark.parametrize("cc, cw", CHANNELS)
def test_ping_uses_the_best_common_channel(net, connect, cc, cw):
    far = connect(cc, cw)
    process = start(net, "ping", "count 1 size 500 timeout 60 json")
    request = echo.receive_echo(far.wire)
    far.answer(request, 3)
    assert finish(process)["received"] == 1

    labels = [entry.value for entry in request.stack]
    assert labels == [echo.ROUTER_ALERT] * (cc == 2) + [OURS]
    assert request.ach == cw and (cc != 3 or request.stack[-1].ttl == 1)
    assert request.tlvs[echo.FEC_STACK] == echo.fec128(PE, FAR, 100)
    ip = request.packet
    assert (len(ip), ip[8], ip[16], ip[20:24]) == (500, 1, 127, b"\x94\x04\0\0")


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_fec129(net, connect, ipv6):
    far = connect(ipv6=ipv6, fec129=True)
    theirs, ours = far.peer.address, far.peer.remote_address
    assert far.ask(echo.stack(echo.fec129(theirs, ours, FEC129))).code == 3
    other = Fec129(FEC129.saii, ldp.aii("1:192.0.2.1:7"), FEC129.agi)
    assert far.ask(echo.stack(echo.fec129(theirs, ours, other))).code == 4

    process = start(net, "ping", "count 1 timeout 60 json")
    request = echo.receive_echo(far.wire)
    far.answer(request, 3)
    assert finish(process)["success"]
    expected = echo.fec129(ours, theirs, FEC129.reversed())
    assert request.tlvs[echo.FEC_STACK] == expected


@pytest.mark.parametrize("mode", [echo.BY_UDP, echo.BY_UDP_WITH_ALERT])
@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_reply_by_udp(net, connect, ipv6, mode):
    far = connect(ipv6=ipv6)
    node, theirs, ours = far.peer.node, far.peer.address, far.peer.remote_address
    tlvs = echo.stack(echo.NIL_FEC), echo.tlv(echo.REPLY_TOS, b"\xb8\0\0\0")
    with node.socket(family_of(theirs), socket.SOCK_DGRAM) as sock:
        sock.bind((theirs, 0))
        sock.settimeout(60)
        with net.capture(net.pe, node) as capture:
            far.request(*tlvs, mode=mode, port=sock.getsockname()[1])
            data, source = sock.recvfrom(9000)
    assert source[:2] == (ours, echo.PORT) and echo.Echo(data).code == 3
    names = ("ip.ttl", "ip.dsfield.dscp", "ip.opt.ra")
    if ipv6:
        names = "ipv6.hlim", "ipv6.tclass.dscp", "ipv6.opt.router_alert"
    alert = "" if mode == echo.BY_UDP else "69" if ipv6 else "0"
    assert capture.fields("udp.srcport == 3503", *names) == [("255", "46", alert)]


def test_return_codes(net, connect):
    far = connect()
    prefix = echo.tlv(1, packets.address(PE) + b"\x20")
    vendor = echo.tlv(0xFC00, ldp.u32(9) + b"private")
    ours = echo.fec128(FAR, PE, 100)
    cases = {
        "old form": ([echo.stack(echo.fec128(None, PE, 100))], 3),
        "vendor TLVs": ([vendor, echo.tlv(5, ldp.u32(9)), TARGET], 3),
        "below a tunnel": ([echo.stack(prefix, ours)], 3),
        "nil": ([echo.stack(echo.NIL_FEC)], 3),
        "no FEC stack": ([], 1),
        "cut short": ([TARGET[:-8]], 1),
        "unknown TLV": ([TARGET, echo.tlv(0x7001, b"?")], 2),
        "unknown FEC": ([echo.stack(echo.tlv(0x7001, b"?"))], 2),
        "unknown PW ID": ([echo.stack(echo.fec128(FAR, PE, 101))], 4),
        "other type": ([echo.stack(echo.fec128(FAR, PE, 100, 4))], 4),
        "other sender": ([echo.stack(echo.fec128("192.0.2.9", PE, 100))], 4),
        "other receiver": ([echo.stack(echo.fec128(FAR, "192.0.2.9", 100))], 4),
        "prefix": ([echo.stack(prefix)], 4),
        "another pseudowire": ([echo.stack(echo.fec128(FAR, PE, 999, 0))], 10),
    }
    got = {name: far.ask(*tlvs).code for name, (tlvs, _) in cases.items()}
    assert got == {name: code for name, (_, code) in cases.items()}
    reply = far.ask(*cases["unknown TLV"][0])
    assert reply.tlvs == {echo.ERRORED: echo.tlv(0x7001, b"?")}


def test_pad_is_copied_or_dropped(connect):
    far = connect()
    assert far.ask(TARGET, echo.tlv(echo.PAD, b"\x01abcd")).tlvs == {}
    pad = b"\x02" + packets.filler(3000)
    assert far.ask(TARGET, echo.tlv(echo.PAD, pad)).tlvs == {echo.PAD: pad}


def test_what_must_not_be_answered(net, connect):
    far = connect(options=["vccv control-word"])
    with counted(net, "oamUnwanted"):
        far.request(TARGET, cc=2)
    with counted(net, "oamUnwanted"):
        far.request(TARGET, flags=2)
    with counted(net, "oamUnanswerable"):
        far.request(TARGET, mode=echo.NO_REPLY)
    with counted(net, "oamUnanswerable"):
        far.request(TARGET, mode=echo.BY_UDP, source="127.0.0.1")
    with counted(net, "oamMalformed"):
        far.send(echo.request_packet(FAR, echo.request(TARGET))[:-1] + b"!")
    with counted(net, "oamUnwanted"):
        far.wire.send_packet(bytes(echo.StatusMessage(1)))
    assert far.ask(TARGET, sequence=2).sequence == 2
    net.pe.expect_up(NAME)


@pytest.mark.parametrize("cw", [True, False], ids=["cw", "no-cw"])
def test_customer_frames_that_resemble_oam_cross(net, connect, cw):
    far = connect(3, cw)
    packet = echo.request_packet(FAR, echo.request(TARGET))
    before = counters(net)["echoRequests"]
    for frame in packet, echo.with_ach(packet), packets.ip_frame(packet):
        assert_crosses(far.wire, net.ce, frame)
        assert_crosses(net.ce, far.wire, frame)
    assert counters(net)["echoRequests"] == before


def test_flood_is_limited_and_frames_still_cross(net, connect):
    far = connect()
    packet = echo.request_packet(FAR, echo.request(TARGET))
    labels, count = [far.mapping.label], 5000
    macs = net.pe.mac("to-far"), net.far.mac("to-pe")
    frame = packets.mpls_frame(*macs, labels, echo.with_ach(packet))
    before, began = counters(net)["echoRequests"], time.monotonic()
    assert not deliveries(far.wire.port, net.ce, [frame] * count)
    seconds = time.monotonic() - began
    assert_crosses(far.wire, net.ce)
    segment = net.pe.xconnect(NAME)["segments"]["core"]
    passed = count - segment["counters"]["drops"]["oamRateLimited"]
    assert RATE <= passed <= RATE * (seconds + 1)
    wait_for(lambda: counters(net)["echoRequests"] - before == passed)

    def answered():
        far.request(TARGET, sequence=2)
        replies = iter(lambda: far.wire.receive_packet(0.1), None)
        return any(echo.Echo.below_labels(p.payload).sequence == 2 for p in replies)

    wait_for(answered, "an answer after the flood")


def test_losses_errors_and_stray_replies(net, connect):
    far = connect(3)
    process = start(net, "ping", "count 3 timeout 3")
    lost = echo.receive_echo(far.wire)
    second = echo.receive_echo(far.wire)
    far.answer(lost, 3)
    far.answer(second, 4)
    far.answer(echo.receive_echo(far.wire), 3)
    lines = process.communicate()[0].splitlines()
    assert lines[1] == "no reply: seq=1"
    assert "seq=2 code=4 (no mapping for the FEC)" in lines[2]
    assert "3 packets transmitted, 1 received, +1 errors, 67% packet loss" in lines


def test_trace_follows_a_foreign_switching_pe(net, connect):
    """It is missing from the path, and replies by UDP whatever was asked."""
    far = connect(3, cw=False)
    onward = echo.fec128(FAR, "198.51.100.9", 7)
    process = start(net, "traceroute", "timeout 60 json")
    first = echo.receive_echo(far.wire)
    with net.far.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.bind((FAR, echo.PORT))
        sock.sendto(first.reply(8, echo.stack(onward)), (PE, first.ports[0]))
    second = echo.receive_echo(far.wire)
    far.answer(second, 4)
    assert (second.stack[0].ttl, second.tlvs[echo.FEC_STACK]) == (2, onward)
    assert finish(process)["brokenSegment"]["receiver"] == "198.51.100.9"
    assert far.wire.receive_packet(0) is None


def test_ping_aims_by_the_signalled_path(net, connect):
    far = connect(3, cw=False, path=[SWITCHING_POINT])
    process = start(net, "ping", "count 1 timeout 60 json")
    request = echo.receive_echo(far.wire)
    far.answer(request, 3)
    assert finish(process)["success"] and request.stack[0].ttl == 2
    assert request.tlvs[echo.FEC_STACK] == echo.fec128(FAR, "198.51.100.9", 7)
    assert far.ask(TARGET).stack[0].ttl == 1
    assert far.ask(TARGET, source="198.51.100.9").stack[0].ttl == 2


@pytest.mark.parametrize("option, pw_id", [("", 8), ("signalled-path", 7)])
def test_path_verification_trusts_signalling_over_replies(net, connect, option, pw_id):
    far = connect(3, path=[SWITCHING_POINT])
    process = start(net, "traceroute", f"{option} timeout 60 json")
    onward = echo.stack(echo.fec128(FAR, "198.51.100.9", 8))
    far.answer(echo.receive_echo(far.wire), 8, onward)
    second = echo.receive_echo(far.wire)
    far.answer(second, 3)
    assert finish(process)["success"]
    assert second.tlvs[echo.FEC_STACK] == echo.fec128(FAR, "198.51.100.9", pw_id)


def test_vendor_tlv_before_the_fec_stack(connect):
    vendor = echo.tlv(0xFC00, ldp.u32(9) + b"private")
    assert connect().ask(vendor, TARGET).code == 3


def test_one_ping_too_many_is_refused(net, connect):
    """Each is started as vtysh would, and lasts while its output is open."""
    far = connect()
    daemon, descriptors = net.pe.daemons["pwsigd"], []
    try:
        for _ in range(32):
            daemon.vty.sendall(f"ping pseudowire {NAME} timeout 60\0".encode())
            descriptors += socket.recv_fds(daemon.vty, 4, 1)[1]
        assert "32 pings" in chain.probe(net.pe, "ping")["error"]
        assert len({echo.receive_echo(far.wire).handle for _ in range(32)}) == 32
    finally:
        for descriptor in descriptors:
            os.close(descriptor)


def test_waiting_ping_blocks_nothing_and_stops_on_interrupt(net, connect):
    far = connect()
    process = start(net, "ping", "count 100 timeout 60")
    far.answer(echo.receive_echo(far.wire), 3)
    second = echo.receive_echo(far.wire)
    assert process.stdout.readline().startswith("PING acme")
    assert "seq=1" in process.stdout.readline()
    net.pe.expect_up(NAME)
    process.send_signal(signal.SIGINT)
    process.communicate()

    def is_stray():
        before = counters(net)["oamUnwanted"]
        far.answer(second, 3)
        far.request(TARGET, sequence=5)
        while echo.receive_echo(far.wire).type != echo.REPLY:
            continue
        return counters(net)["oamUnwanted"] > before

    wait_for(is_stray, "the ping to have ended")


def test_ping_ends_with_its_cross_connect(net, connect):
    far = connect()
    process = start(net, "ping", "timeout 60 json")
    echo.receive_echo(far.wire)
    net.pe.configure("pwsig", f"no xconnect {NAME}", daemon="pwsigd")
    assert finish(process)["error"] == "the segment has been stopped"


def test_refusals_name_their_cause(net, connect):
    connect(cc=0)
    assert "no VCCV" in chain.probe(net.pe, "ping")["error"]
    assert "no segment x" in chain.probe(net.pe, "ping", "segment x")["error"]
    answer = chain.probe(net.pe, "traceroute", name="nobody")
    assert answer["error"] == "there is no cross-connect nobody"


def test_request_larger_than_the_core_is_refused(net, connect):
    connect()
    assert "MTU" in chain.probe(net.pe, "ping", "size 9100")["error"]


def test_mpls_oam_ends_at_l2tpv3(net, peers, connect):
    static = "static local 20001 remote 5000", "no status-messages"
    configure(net.pe, "segment core", f"peer {net.far.address(net.pe)}", *static)
    lines = "encapsulation l2tpv3", "static local 1 remote 2"
    configure(net.pe, "segment ip", f"peer {net.far6.id}", *lines)
    net.pe.expect_up(NAME)
    wire = peers[0].wire(OURS, 20001)
    packet = echo.request_packet(FAR, echo.request(TARGET))
    wire.send_packet(echo.with_ach(packet))
    assert echo.receive_echo(wire).code == 3
    assert "L2TPv3" in chain.probe(net.pe, "ping", "segment ip")["error"]
