# SPDX-License-Identifier: GPL-2.0-or-later
"""The kernel and stock FRR alone switch labels across PE - P - PE."""

import socket

import pytest

from pwlib import core, wait_for

pytestmark = pytest.mark.kernel_mpls


def build(net):
    daemons = ("zebra", "ospfd", "ldpd")
    for name, number in ("pe1", 1), ("pe2", 2), ("p", 3):
        net.router(name, number, daemons)
    net.connect(net.pe1, net.p, routes=False)
    net.connect(net.pe2, net.p, routes=False)
    for router in net.routers().values():
        core.use_ospf(router)
        core.use_ldpd(router)


def test_datagram_crosses_on_a_label(net):
    (labels,) = core.wait_for_lsp(net.pe1, net.pe2, net.p).values()
    udp = socket.AF_INET, socket.SOCK_DGRAM
    with net.pe1.socket(*udp) as sender, net.pe2.socket(*udp) as receiver:
        receiver.bind((net.pe2.id, 7))
        receiver.settimeout(60)
        wait_for(lambda: str(labels[0]) in net.p.execute("ip -M route"))
        with net.capture(net.pe1, net.p) as capture:
            sender.sendto(b"labelled", receiver.getsockname())
            assert receiver.recv(100) == b"labelled"
    sent = [p for p in capture.mpls() if p.payload.endswith(b"labelled")]
    assert [packet.labels for packet in sent] == [labels]
