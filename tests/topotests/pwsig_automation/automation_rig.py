# SPDX-License-Identifier: GPL-2.0-or-later
"""A router with both modules."""

from pwlib.automation import load_modules
from pwlib.netconf import Sshd


def build(net):
    pe = net.router("pe", 1)
    net.connect(pe, net.host("far", 2))
    for name, port in ("ce", "ac0"), ("left", "ac1"), ("right", "ac2"):
        net.customer(name, pe, port)
    load_modules(pe, "netconf", "grpc")
    pe.sshd = Sshd(pe)
