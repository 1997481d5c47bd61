# SPDX-License-Identifier: GPL-2.0-or-later
"""An LDP session with the shortest hold time, while clients load the daemon."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise
from pathlib import Path

import pytest

from pwlib import LdpPeer, netconf
from pwlib.automation import load_modules
from pwlib.grpc_client import GrpcClient
from pwlib.ldp import Msg
from pwlib.scripted import configure, reset

HOLD = 3
COUNT = 3000
SECONDS_PER_TICK = 0.25


def build(net):
    pe = net.router("pe", 1)
    net.connect(pe, net.host("far", 2))
    net.customer("ce", pe)
    load_modules(pe, "netconf", "grpc")


@pytest.fixture
def peer(net):
    configure(net.pe, net.far.id)
    with LdpPeer(net.far, net.pe, hold_time=HOLD, keepalive=HOLD) as peer:
        yield peer.establish()
    reset(net.pe)


def loop_ticks(pid):
    """The CPU time of the event loop's thread, in hundredths of a second."""
    fields = Path(f"/proc/{pid}/task/{pid}/stat").read_text().split()
    return int(fields[13]) + int(fields[14])


def on_a_slow_processor(router, request):
    """Makes a commit outlast the hold time, without the CPU of a huge one."""
    pid = router.daemons["pwsigd"].pid
    with ThreadPoolExecutor(1) as pool:
        reply = pool.submit(request)
        while not reply.done():
            ticks, until = loop_ticks(pid), time.monotonic() + SECONDS_PER_TICK
            while loop_ticks(pid) == ticks and not wait([reply], 0.002).done:
                pass
            os.kill(pid, signal.SIGSTOP)
            try:
                wait([reply], max(0, until - time.monotonic()))
            finally:
                os.kill(pid, signal.SIGCONT)
        reply.result()


def longest_silence(inbox, since):
    times = [message.time for message in inbox.history if message.time > since]
    return max(b - a for a, b in pairwise([since, *times, time.monotonic()]))


def over_netconf(router, members):
    target = "<target><running/></target>"
    with netconf.BareClient(router) as client:
        client.socket.settimeout(None)
        content = netconf.config(members)
        assert "<ok/>" in client.request(
            f"<edit-config>{target}{content}</edit-config>"
        )


def over_grpc(router, members):
    with GrpcClient(router) as client:
        client.timeout = None
        client.merge(members)


@pytest.mark.parametrize("merge", [over_netconf, over_grpc])
def test_the_session_outlives_a_long_commit(net, peer, merge):
    xconnects = [
        {
            "name": f"c{number}",
            "attachment": [{"interface": "ac9", "vlan": number}],
            "segment": [{"name": "core", "peer": peer.id, "pw-id": 1000 + number}],
        }
        for number in range(1, COUNT + 1)
    ]
    start = time.monotonic()
    on_a_slow_processor(net.pe, lambda: merge(net.pe, {"xconnect": xconnects}))
    assert longest_silence(peer.inbox, start) < HOLD
    assert longest_silence(peer.hellos, start) < HOLD
    peer.expect(Msg.MAPPING, pw_id=1000 + COUNT)
    assert not peer.inbox.closed
