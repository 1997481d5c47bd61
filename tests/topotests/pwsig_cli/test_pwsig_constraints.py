# SPDX-License-Identifier: GPL-2.0-or-later
"""The YANG module's constraints and the daemon's own checks agree."""

import json
import subprocess

import pytest
from cli_helpers import SAVED, enter, load_with_vtysh, refusal, reset
from pwlib import ConfigError
from pwlib.frr import TOP


def build(net):
    net.router("pe", 1)


def complaints(net, tree):
    """What yanglint, which has only the module, says of a configuration."""
    path = net.pe.folder / "tree.json"
    path.write_text(json.dumps({"frr-pwsigd:pwsig": tree}))
    command = ["yanglint", "-t", "config", TOP / "yang" / "frr-pwsigd.yang", path]
    return subprocess.run(command, capture_output=True, text=True).stderr


def xconnect(**nodes):
    return {"xconnect": [{"name": "x", **nodes}]}


def static(local, remote):
    ids = {"local": local, "remote": remote}
    return xconnect(segment=[{"name": "s", "peer": "192.0.2.2", "static": ids}])


SEGMENT = "xconnect x\nsegment s\npeer 192.0.2.2"
TUNNEL = {
    "name": "t",
    "source": {"node-id": "192.0.2.1", "tunnel-number": 1},
    "destination": {"node-id": "::9"},
}
CASES = {
    "less than": (
        "hello-holdtime 20\nhello-interval 20",
        {"hello-holdtime": 20, "hello-interval": 20},
    ),
    "two ends": (
        "xconnect x\nsegment a\nsegment b\nsegment c",
        xconnect(segment=[{"name": name} for name in "abc"]),
    ),
    "stream": (
        "xconnect x\nattachment stream /a\nattachment stream /b",
        xconnect(stream=["/a", "/b"]),
    ),
    "keyword": (
        "xconnect x\nattachment stream vlan 1",
        xconnect(attachment=[{"interface": "stream", "vlan": 1}]),
    ),
    "label": (f"{SEGMENT}\nstatic local 15 remote 16", static(15, 16)),
    "1048575": (f"{SEGMENT}\nstatic local 16 remote 1048576", static(16, 1048576)),
    "families": (
        "tunnel t\nsource node-id 192.0.2.1 tunnel-number 1\ndestination node-id ::9",
        {"tunnel": [TUNNEL]},
    ),
}


@pytest.mark.parametrize("cause", CASES)
def test_both_refuse(net, cause):
    lines, tree = CASES[cause]
    reset(net.pe)
    assert cause in refusal(net.pe, lines)
    assert cause in complaints(net, tree)


@pytest.mark.parametrize("leaf", ["ple-pw-type", "ple-endpoint-id"])
def test_both_refuse_the_same_code_points(net, leaf):
    for value in range(1, 26):
        try:
            enter(net.pe, f"code-point {leaf} {value}")
        except ConfigError:
            assert "already used" in complaints(net, {"code-point": {leaf: value}})
        else:
            assert complaints(net, {"code-point": {leaf: value}}) == ""


def test_the_module_accepts_what_the_commands_do(net):
    reset(net.pe)
    assert load_with_vtysh(net.pe, SAVED) == (0, "")
    enter(net.pe, "no hello-holdtime", "xconnect x", "segment s")
    enter(net.pe, "xconnect x", "segment s", "static local 1 remote 1")
    tree = net.pe.json("show configuration running json")["frr-pwsigd:pwsig"]
    assert len(tree["xconnect"]) == 7 and complaints(net, tree) == ""
