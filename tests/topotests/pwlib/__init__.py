# SPDX-License-Identifier: GPL-2.0-or-later
"""Helpers for pwsigd's topotests; doc/testing.md introduces them."""

from .capture import Capture
from .network import Network
from .peer import LdpPeer
from .router import ConfigError
from .traffic import (
    Wire,
    assert_blocked,
    assert_carries,
    assert_crosses,
    assert_tcp_transfer,
    deliveries,
    one_processor,
    settle,
    wait_carries,
)
from .wait import wait_for, wait_for_subset

__all__ = [
    "Capture",
    "ConfigError",
    "LdpPeer",
    "Network",
    "Wire",
    "assert_blocked",
    "assert_carries",
    "assert_crosses",
    "assert_tcp_transfer",
    "deliveries",
    "one_processor",
    "settle",
    "wait_carries",
    "wait_for",
    "wait_for_subset",
]
