# SPDX-License-Identifier: GPL-2.0-or-later
"""What the tests send through the cards. Customer `b` has 172.16.0.2."""

import re

from pwlib import assert_tcp_transfer, cards, packets, wait_for
from pwlib.packets import ETH_STAG, frame, tag


def frames_of_every_kind():
    udp4 = packets.udp("10.0.0.1", "10.0.0.2", 1, 2, b"x" * 99)
    udp6 = packets.udp("2001:db8::a", "2001:db8::b", 1, 2, b"x" * 99)
    addresses = packets.BROADCAST, "01:00:5e:00:00:63", "01:80:c2:00:00:00"
    stacks = [0], [5], [tag(5, priority=6)], [5, 6], [tag(5, ETH_STAG), 6]
    return [
        *(frame(size=size) for size in (60, 61, 256, 1514)),
        *(frame(dst=address) for address in addresses),
        *(frame(tags=stack) for stack in stacks),
        frame(size=1518, tags=[5]),
        frame(ethertype=packets.ETH_MPLS),
        packets.ip_frame(udp4),
        packets.ip_frame(udp6, tags=[5]),
        # A wrong checksum is the customer's own business.
        packets.ip_frame(udp4[:-1] + b"y"),
    ]


def counters(node, ifname, pattern):
    """The driver's statistics whose names match."""
    text = node.execute(f"ethtool -S {ifname}")
    return [int(n) for n in re.findall(rf"^\s*{pattern}: (\d+)$", text, re.MULTILINE)]


def checksum_errors(node):
    statistics = node.execute("cat /proc/net/snmp")
    names, values = re.findall("^Tcp: (.*)", statistics, re.MULTILINE)
    return int(dict(zip(names.split(), values.split()))["InCsumErrors"])


def flow(a, b):
    assert_tcp_transfer(a, b, "172.16.0.2", size=1 << 18)


def send_all(source, sink, frames):
    """Each frame must arrive. Returns them in the order in which they did."""
    arrived = []
    sink.drain()
    for data in frames:
        source.send(data)

    def complete():
        arrived.extend(data for data in sink.drain() if data in frames)
        missing = [f"{len(f)}: {f[:22].hex()}" for f in frames if f not in arrived]
        assert not missing, f"{sink} lacks {missing}"
        return True

    wait_for(complete, "all frames")
    return arrived


def assert_all_crosses(a, b):
    cards.wait_carries(a, b)
    frames = frames_of_every_kind()
    send_all(a.port(), b.port(), frames)
    send_all(b.port(), a.port(), frames)
    flow(a, b)
    assert_tcp_transfer(b, a, "172.16.0.1", size=1 << 18)
    assert checksum_errors(a) == checksum_errors(b) == 0
