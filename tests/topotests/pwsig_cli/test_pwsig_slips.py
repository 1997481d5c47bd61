# SPDX-License-Identifier: GPL-2.0-or-later
"""Slips at the prompt, in a script and in the start-up file."""

import re
import subprocess

import pytest
from cli_helpers import enter, load_with_vtysh, refusal, running, start_from
from pwlib import ConfigError, assert_blocked, packets, wait_carries, wait_for
from pwlib.frr import BUILD
from pwlib.steady import lossless_traffic
from pwlib.traffic import deliveries

CIRCUIT = """\
 xconnect {name}
  attachment {port}
  segment core
   peer 192.0.2.{peer}
   pw-id {pw_id}
  exit
 exit
"""
UNTOUCHED = CIRCUIT.format(name="untouched", port="ac0", peer=2, pw_id=1)
OLD = CIRCUIT.format(name="old", port="ac1 vlan 10", peer=2, pw_id=10)
NEW = CIRCUIT.format(name="new", port="ac1 vlan 10", peer=2, pw_id=20)
TAGGED = {"tags": [10]}
LIMIT = 131072


def block(*parts):
    return f"pwsig\n router-id 192.0.2.1\n{''.join(parts)}{UNTOUCHED}exit\n"


def build(net):
    pe1, pe2 = net.router("pe1", 1), net.router("pe2", 2)
    net.connect(pe1, pe2)
    net.customer("ce1", pe1)
    net.customer("trunk", pe1, "ac1")
    for number, name in enumerate(["ce2", "far_old", "far_new"]):
        net.customer(name, pe2, f"ac{number}")
    far = [
        CIRCUIT.format(name=f"c{pw_id}", port=f"ac{number}", peer=1, pw_id=pw_id)
        for number, pw_id in enumerate([1, 10, 20])
    ]
    pe2.write_config("pwsigd", "".join(["pwsig\n", *far]), append=True)


@pytest.fixture
def pe(net):
    """pe1, with a circuit that must lose nothing."""
    enter(net.pe1, "no xconnect new", "no xconnect old", "no tunnel t9", UNTOUCHED)
    history = net.pe1.expect_up("untouched")["history"]
    wait_carries(net.ce1, net.ce2)
    with lossless_traffic(net.ce1, net.ce2):
        yield net.pe1
    assert net.pe1.expect_up("untouched")["history"] == history


@pytest.mark.parametrize("word", ["p", "pw", "pwsi"])
def test_only_no_pwsig_in_full_deletes_everything(pe, word):
    with pytest.raises(ConfigError):
        pe.configure_pwsig(f"no {word}")
    with pytest.raises(ConfigError):
        enter(pe, f"no {word}")
    assert load_with_vtysh(pe, f"pwsig\n no {word}\n")[0] != 0
    assert running(pe) == block()


@pytest.mark.parametrize(
    "lines",
    [
        ["xconnect new", "attachment ac0"],
        ["xconnect a'b"],
        ["xconnect new", "mtu 0"],
        ["no pw"],
        ["do clear pwsig xconnect absent"],
    ],
    ids=lambda lines: lines[-1],
)
def test_ansible_can_tell_a_refusal(pe, lines):
    """Its frr.frr collection knows a failure only by the words of the answer."""
    output = pe.vtysh("configure terminal", "pwsig", *lines, check=False)
    assert re.search("invalid input|% Unknown command", output, re.I)


SEGMENT = ["xconnect untouched", "segment core", "pw-id 1"]
TUNNEL = " tunnel t9\n  in-label 5000\n exit\n"


@pytest.mark.parametrize("way", ["vtysh", "daemon", "file", "indented"])
def test_a_tunnel_block_after_a_segment_binds_nothing(pe, way):
    lines = [*SEGMENT, "tunnel t9", "in-label 5000"]
    if way == "vtysh":
        pe.configure_pwsig(*lines)
    elif way == "daemon":
        enter(pe, *lines)
    elif way == "file":
        assert load_with_vtysh(pe, "\n".join(["pwsig", *lines])) == (0, "")
    else:
        typed = "configure\npwsig\n xconnect untouched\n  segment core\n tunnel t9"
        assert pe.vtysh_popen("-c", typed).wait() == 0
        enter(pe, "tunnel t9", "in-label 5000")
    assert running(pe) == block(TUNNEL)
    assert "leave the cross-connect" in refusal(pe, *SEGMENT, "no tunnel t9")


def test_a_tunnel_block_keeps_the_segments_own_tunnel(pe):
    enter(pe, "xconnect new", "segment core", "tunnel t1 strict")
    pe.configure_segment("new", "tunnel t9", "in-label 5000")
    assert TUNNEL in running(pe) and "   tunnel t1 strict\n" in running(pe)


def test_a_binding_takes_effect_without_a_next_line(pe):
    for line in "configure terminal", "pwsig", *OLD.splitlines()[:5], "tunnel t9":
        pe.show(line)

    def reason():
        state = pe.vtysh("show pwsig xconnect old json")
        return "tunnel-missing" in state

    try:
        wait_for(reason, "the binding")
    finally:
        pe.show("end")


def boot(router, content):
    start_from(router, "")
    (router.etc / "frr.conf").write_text(content)
    output = router.vtysh_popen("-b").communicate()[0]
    (router.etc / "frr.conf").unlink()
    return output


@pytest.mark.parametrize(
    "start, text",
    [
        (start_from, block(NEW, OLD)),
        (boot, block(NEW, OLD)),
        (boot, block(NEW) + block(OLD)),
    ],
    ids=["own file", "frr.conf", "two blocks"],
)
def test_in_a_clash_at_start_neither_gets_the_vlan(net, start, text):
    pe = net.pe1

    def assert_both_down():
        for name, other in ("old", "new"), ("new", "old"):
            detail = pe.expect_down(name, "resource-conflict")["detail"]
            assert f"ac1 vlan 10 is also configured for xconnect {other}" in detail
        pe.expect_up("untouched")
        wait_carries(net.ce1, net.ce2)
        for sink in net.far_new, net.far_old:
            assert_blocked(net.trunk, sink, packets.frame(**TAGGED))

    assert "already used by xconnect new, so both stay down" in start(pe, text)
    assert_both_down()
    # Saving must not decide the matter either.
    assert running(pe) == block(NEW, OLD)
    pe.restart_daemon()
    assert_both_down()

    with lossless_traffic(net.ce1, net.ce2):
        assert "already used" in refusal(pe, "xconnect third", "attachment ac1 vlan 10")
        enter(pe, "no xconnect third", "xconnect new", "description x", "no attachment")
        pe.expect_up("old")
        pe.expect_down("new", "incomplete")
        frame = packets.frame(**TAGGED)
        wait_for(lambda: deliveries(net.trunk, net.far_old, [frame]), "old's frames")
        assert_blocked(net.trunk, net.far_new, frame)


@pytest.mark.parametrize(
    "one, other, resource",
    [
        ("attachment p", "attachment p vlan 1", "interface p"),
        ("attachment p vlan 1", "attachment p", "interface p"),
        (*["segment s\npeer 192.0.2.7\npw-id 7"] * 2, "peer 192.0.2.7"),
        (*["segment s\npeer 192.0.2.7\nstatic local 70 remote 70"] * 2, "label 70"),
    ],
    ids=["port", "vlan", "pw-id", "label"],
)
def test_every_kind_of_clash_holds_both_down(net, one, other, resource):
    start_from(net.pe1, f"{block()}pwsig\nxconnect a\n{one}\nxconnect b\n{other}\n")
    for name in "ab":
        assert resource in net.pe1.expect_down(name, "resource-conflict")["detail"]
    enter(net.pe1, "no xconnect a")
    net.pe1.expect_down("b", "incomplete")
    enter(net.pe1, "no xconnect b")


def check(router, program, text, mebibytes=256):
    """`-C` with that much address space: (exit status, output)."""
    path = router.folder / "large.conf"
    path.write_text(text)
    command = ["prlimit", f"--as={mebibytes << 20}", BUILD / program / program]
    command += ["-C", "-f", path]
    process = router.popen(list(map(str, command)), stderr=subprocess.STDOUT)
    output = process.communicate()[0]
    path.unlink()
    return process.returncode, output


@pytest.mark.parametrize("program", ["pwsigd", "vtysh"])
def test_a_file_beyond_the_limit_is_refused_in_one_line(net, program):
    circuits = (
        CIRCUIT.format(name=f"c{n}", port=f"p{n}", peer=2, pw_id=n)
        for n in range(2, 300001)
    )
    status, output = check(net.pe1, program, block(*circuits))
    assert status == 1 and len(output.splitlines()) == 1
    assert f"300000 xconnect blocks: the limit is {LIMIT} cross-connects" in output


def test_the_limit_is_exact(net):
    """The last line is abbreviated, and so escapes the quick count."""
    full = "pwsig\n" + "".join(f" xconnect c{n}\n exit\n" for n in range(LIMIT))
    status, output = check(net.pe1, "pwsigd", full + " xconn extra\n")
    assert status == 1 and len(output.splitlines()) == 1
    assert f"xconnect extra: the limit is {LIMIT} cross-connects" in output


def test_a_check_that_runs_out_of_memory_says_so_in_one_line(net):
    circuits = (
        CIRCUIT.format(name=f"c{n}", port=f"p{n}", peer=2, pw_id=n)
        for n in range(2, 30000)
    )
    status, output = check(net.pe1, "pwsigd", block(*circuits), mebibytes=64)
    assert status == 1 and len(output.splitlines()) == 1
    assert "out of memory" in output
