# SPDX-License-Identifier: GPL-2.0-or-later
"""Bit streams between pwsigd routers: west - spe - east, and west - east."""

import re
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from pwlib import packets, ple
from pwlib.frr import TOP

SLOW = "ple bit-rate 2048", "ple jitter-buffer 1000"
SO_SNDBUFFORCE = 32


def build(net):
    west, east = net.router("west", 1), net.router("east", 2)
    spe = net.router("spe", 3)
    net.connect(west, east)
    net.connect(west, spe, tap=True)
    net.connect(east, spe)


@pytest.fixture
def programs(net):
    """The programs at west and east, once connect() has made them."""
    sockets = []
    yield sockets
    for program in sockets:
        program.close()
    for router in net.routers().values():
        router.remove_xconnects()


def connect(net, programs):
    programs += ple.connect(net.west), ple.connect(net.east)
    expect_up(net)


def expect_up(net):
    __tracebackhide__ = True
    net.west.expect_up("line")
    net.east.expect_up("line")


def terminate(router, peer, *segment):
    router.configure_xconnect(
        "line",
        f"attachment stream {ple.PATH}",
        *SLOW,
        f"ple endpoint-id {router}",
        "segment core",
        f"peer {peer.id}",
        *segment,
    )


def join_directly(net):
    terminate(net.west, net.east, "pw-id 1")
    terminate(net.east, net.west, "pw-id 1")


def join_through_spe(net):
    """FEC 128 on one side and FEC 129 on the other."""
    ours, theirs = "1:192.0.2.2:1", "1:192.0.2.3:1"
    terminate(net.west, net.spe, "pw-id 1")
    terminate(net.east, net.spe, f"fec129 saii {ours} taii {theirs}")
    net.spe.configure_segment("line", "peer 192.0.2.1", "pw-id 1", segment="west")
    net.spe.configure_segment(
        "line", "peer 192.0.2.2", f"fec129 saii {theirs} taii {ours}", segment="east"
    )


def assert_bit_exact(programs, size=64 * 1024):
    """Pseudo-random octets cross both ways at once."""
    streams = [packets.filler(size) for _ in programs]
    with ThreadPoolExecutor(4) as pool:
        for program, data in zip(programs, streams):
            pool.submit(program.sendall, data)
        copies = [pool.submit(ple.read_exactly, p, size) for p in programs[::-1]]
        assert [copy.result() for copy in copies] == streams


@pytest.mark.quick
def test_a_stream_crosses_a_switching_pe_bit_exact(net, programs):
    join_through_spe(net)
    connect(net, programs)
    net.spe.expect_up("line")
    assert_bit_exact(programs, 512 * 1024)
    ple.expect_line(net.east, "line", packetsLost=0, packetsMalformed=0)


def test_an_outage_leaves_later_octets_in_place(net, programs):
    join_through_spe(net)
    connect(net, programs)
    tap, data = net.tap(net.west, net.spe), packets.filler(64 * 1024)
    # The kernel holds a minute of the stream, so the writer cannot fall behind.
    programs[0].setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE, 32 << 20)
    programs[0].sendall(data * 256)
    assert ple.read_exactly(programs[1], len(data)) == data
    tap.ip("link set to-spe nomaster")
    try:
        net.east.expect_down("line", "packet-loss")
    finally:
        tap.ip("link set to-spe master bridge")

    gap, seen = 0, 0
    for number in range(64, 256 * 64):
        chunk = ple.read_exactly(programs[1], 1024)
        if chunk == ple.REPLACEMENT * 1024:
            gap += 1
            continue
        assert chunk == data[number % 64 * 1024 :][:1024]
        seen += bool(gap)
        if seen == 64:
            break
    assert seen == 64
    ple.expect_line(net.east, "line", packetsReplaced=gap, plos=False)


MISMATCHES = {
    "bit-rate-mismatch": ("ple bit-rate 1544", SLOW[0], ("1544", "2048")),
    "ple-options-mismatch": (
        "ple bit-rate 2048 byte-aligned",
        SLOW[0],
        ("basic", "byte-aligned"),
    ),
    "payload-size-mismatch": (
        "ple payload-size 512",
        "no ple payload-size",
        ("512", "1024"),
    ),
    "endpoint-id-mismatch": (
        "ple endpoint-id west expect north",
        "ple endpoint-id west expect east",
        ("east",),
    ),
}


@pytest.mark.parametrize("join", [join_directly, join_through_spe])
def test_mismatches_show_at_both_ends_and_clear(net, programs, join):
    join(net)
    connect(net, programs)
    for reason, (wrong, right, values) in MISMATCHES.items():
        net.west.configure_xconnect("line", wrong)
        for router in net.west, net.east:
            router.expect_down(
                "line", reason, detail=lambda text: all(v in text for v in values)
            )
        net.west.configure_xconnect("line", right)
        expect_up(net)
    assert_bit_exact(programs)


def test_a_stream_takes_its_bound_tunnel(net, programs):
    for router, peer in (net.west, net.spe), (net.spe, net.west):
        router.configure_pwsig(
            "tunnel gold",
            f"source node-id {router.id} tunnel-number {router.number}",
            f"destination node-id {peer.id} tunnel-number {peer.number}",
            f"nexthop {peer.address(router)} label {900 + peer.number}",
            f"in-label {900 + router.number}",
        )
    join_through_spe(net)
    net.west.configure_segment("line", "tunnel gold strict")
    net.spe.configure_segment("line", "tunnel gold strict", segment="west")
    bound = {"core": {"binding": {"state": "confirmed"}}}
    net.west.expect_xconnect("line", segments=bound)
    connect(net, programs)
    with net.capture(net.west, net.spe) as capture:
        assert_bit_exact(programs)
        assert {packet.labels[0] for packet in capture.mpls()} == {901, 903}
    for router in net.west, net.spe:
        router.remove_xconnects()
        router.configure_pwsig("no tunnel gold")


def test_a_static_segment_carries_a_stream(net, programs):
    terminate(net.west, net.east, "peer 10.1.2.2", "static local 7001 remote 7002")
    terminate(net.east, net.west, "peer 10.1.2.1", "static local 7002 remote 7001")
    connect(net, programs)
    assert_bit_exact(programs)


def test_a_reader_gets_nothing_while_the_far_program_is_absent(net, programs):
    join_directly(net)
    programs.append(ple.connect(net.west))
    net.west.expect_down("line", "remote-fault", detail=lambda text: "L bit" in text)
    programs.append(ple.connect(net.east))
    expect_up(net)
    assert_bit_exact(programs)


def test_a_stream_resumes_after_a_crash(net, programs):
    join_directly(net)
    connect(net, programs)
    net.east.restart_daemon(kill=True)
    programs[1].close()
    programs[1] = ple.connect(net.east)
    expect_up(net)
    assert_bit_exact(programs)


def test_the_manuals_configuration_works(net, programs):
    page = (TOP / "doc" / "ple.md").read_text()
    blocks = re.findall(r"^```\n(pwsig\n.*?)^```", page, re.M | re.S)
    for router, block in zip((net.west, net.east), blocks, strict=True):
        router.configure(block)
    connect(net, programs)
    assert_bit_exact(programs)
