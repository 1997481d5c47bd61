# SPDX-License-Identifier: GPL-2.0-or-later
"""A router with both modules, and a circuit that no test may disturb."""

import pytest

from pwlib.automation import load_modules
from pwlib.grpc_client import GrpcClient
from pwlib.netconf import Sshd
from pwlib.scripted import reset
from pwlib.steady import lossless_traffic


def build(net):
    pe = net.router("pe", 1)
    net.connect(pe, net.host("far", 2))
    for name, port in ("ce", "ac0"), ("left", "ac1"), ("right", "ac2"):
        net.customer(name, pe, port)
    load_modules(pe, "netconf", "grpc")
    pe.sshd = Sshd(pe)


@pytest.fixture(autouse=True)
def untouched(net):
    lines = "pwsig\nxconnect untouched\nattachment ac1\nattachment ac2"
    net.pe.configure(lines, daemon="pwsigd")
    net.pe.expect_up("untouched")
    with lossless_traffic(net.left, net.right):
        yield
    reset(net.pe)


@pytest.fixture
def nc(net):
    with net.pe.sshd.connect() as session:
        yield session


@pytest.fixture
def rpc(net):
    with GrpcClient(net.pe) as client:
        yield client
