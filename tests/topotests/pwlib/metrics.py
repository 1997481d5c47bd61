# SPDX-License-Identifier: GPL-2.0-or-later
"""HTTP from inside a node, and Prometheus's text format."""

import http.client
import re
import socket

from .node import family_of
from .wait import TIMEOUT, wait_for_subset

PORT = 9630
LISTEN = f"metrics listen 127.0.0.1 port {PORT}"


def dial(node, address="127.0.0.1", port=PORT, receive_buffer=None):
    client = node.socket(family_of(address))
    client.settimeout(TIMEOUT)
    if receive_buffer:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
    try:
        client.connect((address, port))
    except OSError:
        client.close()
        raise
    return client


def request(node, path="/metrics", method="GET", **where):
    """The status and the text, or (None, "") if the port is closed."""
    connection = http.client.HTTPConnection("localhost")
    try:
        connection.sock = dial(node, **where)
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()
    except ConnectionRefusedError:
        return None, ""
    finally:
        connection.close()


def samples(text):
    """Values by name and labels, as they are written. None may come twice."""
    pairs = re.findall(r"^(\w.*) (\S+)$", text, re.M)
    assert len(dict(pairs)) == len(pairs)
    return {series: float(value) for series, value in pairs}


def expect_metrics(node, expected, **where):
    return wait_for_subset(
        lambda: samples(request(node, **where)[1]), expected, f"metrics of {node}"
    )
