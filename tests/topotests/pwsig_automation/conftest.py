# SPDX-License-Identifier: GPL-2.0-or-later
"""A client of each protocol, and a circuit that no test may disturb."""

import pytest

from pwlib.grpc_client import GrpcClient
from pwlib.scripted import reset
from pwlib.steady import lossless_traffic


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
