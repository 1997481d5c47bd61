# SPDX-License-Identifier: GPL-2.0-or-later
"""Files whose blocks are misspelt, copied or oddly closed, and a missing daemon."""

import signal
import time

import pytest
from cli_helpers import enter, load_with_vtysh, reset, running, start_from
from pwlib import ConfigError, assert_blocked, packets, wait_carries
from pwlib.frr import MGMTD_SERVES


def circuit(name, number):
    return (
        f" xconnect {name}\n  description customer {number}\n"
        f"  attachment ac{number}\n  segment core\n   peer 192.0.2.2\n"
        f"   pw-id {number}\n  exit\n exit\n"
    )


def block(*parts):
    return f"pwsig\n router-id 192.0.2.1\n{''.join(parts)}exit\n"


def without_exits(text):
    return "".join(x for x in text.splitlines(True) if x.strip() != "exit")


def flat(text):
    return "".join(x.lstrip() for x in text.splitlines(True))


ACME, GAMMA = circuit("acme", 1), circuit("gamma", 3)
GOOD = block(ACME, GAMMA)
COPIED = circuit("acme", 2)
MISSPELT = circuit("beta", 2).replace("xconnect", "xconect")
ROUTE = "ip route 10.9.0.0/16 blackhole\n"


def build(net):
    pe, far = net.router("pe", 1), net.router("far", 2)
    net.connect(pe, far)
    net.customer("ce", pe, "ac1")
    for number in 1, 2:
        net.customer(f"far{number}", far, f"ac{number}")
    ends = (circuit(f"c{n}", n).replace("192.0.2.2", "192.0.2.1") for n in (1, 2))
    far.write_config("pwsigd", "".join(["pwsig\n", *ends]), append=True)


def through_vtysh(router, text):
    """The exit status. Other daemons' lines after the block must not be lost."""
    reset(router)
    status, output = load_with_vtysh(router, text + ROUTE)
    assert "10.9.0.0" in router.vtysh("show running-config"), output
    router.configure(f"no {ROUTE}", daemon="staticd")
    return status


BAD_FILES = {
    "copied": block(ACME, COPIED, GAMMA),
    "copied, attachment last": block(
        ACME,
        COPIED.replace("  attachment ac2\n", "").replace(
            "  exit\n", "  exit\n  attachment ac2\n  shutdown\n"
        ),
        GAMMA,
    ),
    "misspelt, no exits": without_exits(block(ACME, MISSPELT, GAMMA)),
    "misspelt, not indented": flat(block(ACME, MISSPELT, GAMMA)),
    "bad name": block(ACME, " xconnect it's\n  no attachment\n exit\n", GAMMA),
    "no name": without_exits(block(ACME, circuit("", 2), GAMMA)),
    "misspelt interface": without_exits(GOOD) + "interfce lo\n shutdown\n",
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_a_bad_block_changes_no_other(net, case):
    text = BAD_FILES[case]
    assert through_vtysh(net.pe, text) != 0
    assert running(net.pe) == GOOD
    assert load_with_vtysh(net.pe, text, "--replace-pwsig")[0] != 0
    assert ", line " in start_from(net.pe, text)
    assert running(net.pe) == GOOD


def test_a_copied_block_sends_no_frame_to_the_newcomer(net):
    start_from(net.pe, BAD_FILES["copied"])
    wait_carries(net.ce, net.far1)
    assert_blocked(net.ce, net.far2, packets.frame())


def test_a_copied_block_takes_no_place_on_the_same_port(net):
    text = block(ACME, COPIED.replace("ac2", "ac1 vlan 2"), GAMMA)
    assert "more than two ends" in start_from(net.pe, text)
    assert running(net.pe) == GOOD
    for option in "-C", "--replace-pwsig":
        status, output = load_with_vtysh(net.pe, text, option)
        assert status != 0 and "more than two ends" in output
    assert running(net.pe) == GOOD


def test_a_check_names_only_the_misspelt_line(net):
    status, output = load_with_vtysh(net.pe, block(ACME, MISSPELT, GAMMA), "-C")
    assert status != 0 and output == "line 11: % Unknown command: xconect beta\n"


BOUND = GOOD.replace("pw-id 1\n", "pw-id 1\n   tunnel t1\n")
ODD_FILES = {
    "exits within their blocks": (GOOD.replace("exit\n", " exit\n"), GOOD),
    "one exit too many": (block(ACME, " exit\n", GAMMA), GOOD),
    "a tab among spaces": (BOUND.replace("   tunnel", "\ttunnel"), BOUND),
}


@pytest.mark.parametrize("case", ODD_FILES)
def test_odd_indentation_loads_and_reloads(net, case):
    text, meant = ODD_FILES[case]
    # This line is zebra's, although pwsigd has one that looks the same.
    shared = text + "router-id 192.0.2.9\n"
    assert through_vtysh(net.pe, shared) == 0
    assert running(net.pe) == meant
    assert load_with_vtysh(net.pe, shared, "--test-pwsig") == (0, "")
    net.pe.configure("no router-id 192.0.2.9")
    assert ", line " not in start_from(net.pe, text)
    assert running(net.pe) == meant


def test_slow_lines_between_two_blocks_decide_no_clash(net):
    """These are vtysh's lines. FRR 8's leaves after a block, and enters again."""
    def send(text):
        for line in text.splitlines():
            net.pe.daemons["pwsigd"].command(line)

    start_from(net.pe, "")
    send("configure\nXFRR_start_configuration\n")
    send(block(circuit("new", 1).replace("pw-id 1", "pw-id 2")))
    if not MGMTD_SERVES:
        send("end\nconfigure")
    # Longer than pwsigd waits for a vtysh that has gone.
    time.sleep(2.5)
    send(block(ACME) + "XFRR_end_configuration\nend")
    for name in "new", "acme":
        net.pe.expect_down(name, "resource-conflict")


def test_saving_while_pwsigd_is_dead_keeps_its_block(net):
    pe, path = net.pe, net.pe.etc / "frr.conf"
    start_from(pe, GOOD)
    pe.write_config("vtysh", "service integrated-vtysh-config")
    try:
        pe.vtysh("write memory")
        saved = path.read_text()
        assert GOOD in saved
        pe.kill_daemon()
        with pytest.raises(ConfigError, match="Not saved: pwsigd is not running"):
            pe.vtysh("write memory")
        assert path.read_text() == saved
        path.write_text(saved.replace(GOOD, ""))
        pe.vtysh("write memory")
    finally:
        path.unlink()
        pe.write_config("vtysh", "no service integrated-vtysh-config")
    pe.start_daemon()


@pytest.mark.long
def test_a_reload_gives_up_on_a_hung_daemon(net):
    start_from(net.pe, GOOD)
    daemon = net.pe.daemons["pwsigd"].process
    daemon.send_signal(signal.SIGSTOP)
    try:
        status, output = load_with_vtysh(net.pe, block(ACME), "--replace-pwsig")
    finally:
        daemon.send_signal(signal.SIGCONT)
    assert status == 1 and "does not answer" in output
    enter(net.pe, "no xconnect absent")
    assert running(net.pe) == GOOD
