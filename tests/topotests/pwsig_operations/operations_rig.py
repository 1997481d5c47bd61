# SPDX-License-Identifier: GPL-2.0-or-later
"""Two routers with one customer on a port, and a trunk for many more."""

import re

import pytest

from pwlib import wait_for
from pwlib.scripted import load_vlans

ACME = """
    xconnect acme
     description Acme Ltd, Leeds
     attachment ac1
     segment core
      peer {peer}
      pw-id 1000
"""


def build(net):
    pe1, pe2 = net.router("pe1", 1), net.router("pe2", 2)
    net.connect(pe1, pe2)
    for pe in pe1, pe2:
        net.customer(f"trunk{pe.number}", pe, "ac0")
        net.customer(f"ce{pe.number}", pe, "ac1")


def pairs(net):
    return (net.pe1, net.pe2), (net.pe2, net.pe1)


def expect_summary(pe, **counts):
    pe.expect_json("show pwsig summary json", {"xconnects": counts})


def set_up(net, count):
    """acme, and v1 to vCOUNT on the trunk."""
    for pe, far in pairs(net):
        pe.configure("pwsig", ACME.format(peer=far.id), daemon="pwsigd")
        load_vlans(pe, far.id, range(1, count + 1))
    for pe in net.pe1, net.pe2:
        expect_summary(pe, up=count + 1)


def set_core_mtu(net, mtu):
    for pe, far in pairs(net):
        pe.ip(f"link set {pe.ifname(far)} mtu {mtu}")


@pytest.fixture
def small_core(net):
    """It carries the customers' packets of up to 1488 octets."""
    set_core_mtu(net, 1510)
    expect_summary(net.pe1, warnings=bool)
    yield
    set_core_mtu(net, 9000)
    expect_summary(net.pe1, warnings=0)


class Log:
    """What a daemon logs from now on, in a file that has the levels."""

    NAME = "levels.log"

    def __init__(self, pe):
        self.path = pe.folder / self.NAME
        self.start = len(self.path.read_text())

    def text(self):
        return self.path.read_text()[self.start:]

    def expect(self, pattern):
        return wait_for(lambda: re.search(pattern, self.text()), f"log: {pattern}")
