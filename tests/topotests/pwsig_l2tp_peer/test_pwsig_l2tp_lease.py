# SPDX-License-Identifier: GPL-2.0-or-later
"""A pwsigd that cannot signal stops using the peer's session IDs.

ce --- pe === far
"""

import os
import signal

from l2tp_helpers import bring_up, scripted

from pwlib import assert_carries, deliveries, packets, wait_for
from pwlib.l2tp import Msg

SHORT = "graceful-restart reconnect-time 3"


def build(net):
    pe = net.router("pe", 1)
    net.connect(pe, net.host("far", 2))
    net.customer("ce", pe)


def wait_until_silent(net, call):
    wait_for(lambda: not deliveries(net.ce, call, [packets.frame()]), "silence")


def test_a_hung_daemon_stops_sending_and_then_signals_anew(net):
    with scripted(net, settings=SHORT + "\nl2tp hello-interval 5") as peer:
        call = bring_up(net, peer)
        # The Hello comes after the first lease would have ended.
        peer.expect(Msg.HELLO)
        assert_carries(net.ce, call)

        pid = net.pe.daemons["pwsigd"].pid
        os.kill(pid, signal.SIGSTOP)
        try:
            wait_until_silent(net, call)
        finally:
            os.kill(pid, signal.SIGCONT)
        peer.expect(Msg.STOPCCN, text=b"this router was stalled for too long")
        peer.renew()
        assert_carries(net.ce, bring_up(net, peer))


def test_a_dead_daemon_stops_sending(net):
    with scripted(net, settings=SHORT) as peer:
        call = bring_up(net, peer)
        assert_carries(net.ce, call)
        net.pe.kill_daemon()
        try:
            wait_until_silent(net, call)
            peer.renew()
        finally:
            net.pe.start_daemon()
