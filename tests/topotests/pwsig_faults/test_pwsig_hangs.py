# SPDX-License-Identifier: GPL-2.0-or-later
"""A PE stops running for a time, and then goes on where it was."""

import time

import pytest

import fault_site
from fault_site import HASTY, PATIENT, all_traffic, expect_works, local_label
from fault_site import sites, start_afresh, start_both, xconnect
from pwlib import assert_blocked, packets, ple, wait_for
from pwlib.faults import hung

build = fault_site.build


@pytest.mark.parametrize(
    "part, restart",
    [("event loop", ""), ("process", ""), ("event loop", "no graceful-restart")],
)
def test_a_label_that_the_peer_reuses_gets_no_frames(net, part, restart):
    start_both(net, HASTY + restart, ["acme"])
    label = local_label(net.b, "acme")
    with all_traffic(net) as traffic:
        with hung(net.a, part):
            net.b.expect_down("acme", "no-session")
            terms = f"static local {label} remote 100\nno status-messages"
            net.b.configure_pwsig(xconnect("bank", net.a.address(net.b), terms))
            net.b.expect_up("bank")
            assert_blocked(net.acme_a.port(), net.b.port(net.a))
            traffic.let_pass()
        net.a.expect_up("acme", segments={"core": {"remoteLabel": label.__ne__}})
    assert traffic.misdelivered == 0
    expect_works(net, "acme")


def test_a_stream_stops_with_the_event_loop(net):
    """Its thread would go on sending to a label that the peer has freed."""
    line = f"stream {ple.PATH}"
    for pe, peer in (net.a, net.b), (net.b, net.a):
        stream = xconnect("acme", peer.id, port=line, more="ple bit-rate 2048")
        start_afresh(pe, "no graceful-restart", stream)
    core = net.b.port(net.a)

    def sends():
        core.drain()
        end = time.monotonic() + 0.5
        arrivals = iter(lambda: core.receive(end - time.monotonic()), None)
        return any(map(packets.parse_mpls, arrivals))

    with ple.connect(net.a) as program, ple.connect(net.b):
        net.a.expect_up("acme")
        program.setblocking(False)
        program.send(bytes(1 << 16))
        wait_for(sends)
        with hung(net.a):
            wait_for(lambda: not sends(), "the stream to stop")
        wait_for(sends)


def test_frames_cross_again_if_the_session_has_outlasted_the_hang(net):
    start_both(net, "no graceful-restart", ["acme"])
    label = local_label(net.b, "acme")
    with hung(net.a):
        wait_for(lambda: not assert_blocked(*sites(net, "acme")), "the lease to end")
    expect_works(net, "acme")
    assert local_label(net.b, "acme") == label


@pytest.mark.parametrize("absence", ["hang", "crash"])
def test_a_dual_stack_peer_loses_no_frame(net, absence):
    """Its two adjacencies expire, and come back, one after the other."""
    settings = PATIENT + "hello-interval 1\nhello-holdtime 4"
    for pe, peer in (net.a, net.b), (net.b, net.a):
        both = xconnect("acme", peer.id), xconnect("bank", peer.id6)
        start_afresh(pe, settings, f"transport-address {pe.id6}", *both)
    for name in "acme", "bank":
        expect_works(net, name)

    def outstay_the_hold_time():
        waited = {"staleSecondsLeft": lambda left: left < 3600 - 5}
        both = {address: {"ldp": waited} for address in (net.a.id, net.a.id6)}
        net.b.expect_json("show pwsig neighbor json", both)

    with all_traffic(net) as traffic:
        if absence == "hang":
            with hung(net.a):
                outstay_the_hold_time()
        else:
            net.a.kill_daemon()
            outstay_the_hold_time()
            net.a.start_daemon()
        for pe in net.a, net.b:
            for name in "acme", "bank":
                pe.expect_up(name, stale=lambda stale: not stale)
    traffic.assert_lossless()


def test_silent_next_hops_keep_no_hello_from_a_healthy_peer(net):
    """Each holds the Hellos that wait for it, at the cost of the one socket."""
    start_both(net, "hello-interval 1\nhello-holdtime 3", ["acme"])
    net.a.sysctl("net/ipv4/neigh/to-away/retrans_time_ms", 60000)
    silent = [f"10.1.3.{n}" for n in range(10, 210)]
    segments = (
        f"xconnect x{p}\nsegment s\npeer {p}\npw-id 1\nexit\nexit" for p in silent
    )
    with all_traffic(net) as traffic:
        net.a.configure("pwsig", *segments, daemon="pwsigd")
        sent = {peer: {"ldp": {"hellosSent": lambda n: n > 5}} for peer in silent}
        once = {net.b.id: {"ldp": {"state": "up", "sessionsEstablished": 1}}}
        net.a.expect_json("show pwsig neighbor json", sent | once)
    assert not traffic.expected[net.acme_b.port()]
    net.a.ip("neigh flush dev to-away")
