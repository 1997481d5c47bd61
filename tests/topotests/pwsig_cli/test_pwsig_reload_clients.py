# SPDX-License-Identifier: GPL-2.0-or-later
"""A reload beside the other ways to configure: NETCONF and --tcli."""

from cli_helpers import load_with_vtysh, running
from pwlib import wait_carries
from pwlib.automation import load_modules
from pwlib.netconf import BareClient
from pwlib.steady import lossless_traffic

LOCAL = " xconnect local\n  attachment ac0\n  attachment ac1\n exit\n"
BEFORE = f"pwsig\n xconnect acme\n exit\n{LOCAL}exit\n"
AFTER = BEFORE.replace("acme", "beta")


def build(net):
    pe = net.router("pe", 1)
    net.customer("ce1", pe, "ac0")
    net.customer("ce2", pe, "ac1")
    load_modules(pe, "netconf")
    net.router("tcli", 2).daemons["pwsigd"].options = ["--tcli"]


def replace(router, text, option="--replace-pwsig"):
    return load_with_vtysh(router, text, option)


def test_a_reload_is_refused_while_netconf_has_the_lock(net):
    assert replace(net.pe, BEFORE) == (0, "")
    wait_carries(net.ce1, net.ce2)
    with lossless_traffic(net.ce1, net.ce2), BareClient(net.pe) as client:
        client.request("<lock><target><running/></target></lock>")
        for option in "--test-pwsig", "--replace-pwsig":
            status, output = replace(net.pe, AFTER, option)
            assert status == 1 and "locked by NETCONF session" in output
        assert running(net.pe) == BEFORE
        client.request("<unlock><target><running/></target></unlock>")
        assert replace(net.pe, AFTER) == (0, "")
    assert running(net.pe) == AFTER


def test_a_reload_and_frrs_own_commit_take_turns(net):
    assert replace(net.tcli, BEFORE) == (0, "")
    assert running(net.tcli) == BEFORE
    lines = "pwsig", "no xconnect acme", "xconnect beta", "commit"
    net.tcli.configure("discard", *lines, daemon="pwsigd")
    assert running(net.tcli) == AFTER
    assert replace(net.tcli, BEFORE) == (0, "")
    assert sorted(net.tcli.json("show pwsig xconnect json")) == ["acme", "local"]
