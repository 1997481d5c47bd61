# SPDX-License-Identifier: GPL-2.0-or-later
"""Configuration files: saving, loading, bad lines and size."""

import json
import random
import re
import socket
import subprocess

import pytest
from cli_helpers import (
    SAVED,
    block_of,
    enter,
    load_with_vtysh,
    reset,
    running,
    start_from,
)
from pwlib import ConfigError
from pwlib.frr import BUILD
from pwlib.wait import TIMEOUT


def build(net):
    net.router("pe", 1)


def through_vtysh(router, content):
    """Into a daemon that has had a cross-connect, and so is not starting."""
    enter(router, "xconnect earlier")
    reset(router)
    return load_with_vtysh(router, content)[1]


@pytest.fixture(params=[start_from, through_vtysh], ids=["start", "vtysh"])
def load(request, net):
    """Replaces the configuration by a file's, and returns the complaints."""
    def load(content):
        return request.param(net.pe, content)

    load.at_start = request.param is start_from
    return load


@pytest.mark.quick
def test_the_first_saved_format_loads(net, load):
    assert "refused" not in load(SAVED)
    assert running(net.pe) == SAVED


def test_write_and_start_again(net):
    reset(net.pe)
    net.pe.configure(SAVED)
    assert block_of(net.pe.vtysh("show running-config")) == SAVED
    net.pe.vtysh("write")
    written = (net.pe.etc / "pwsigd.conf").read_bytes()
    assert block_of(written.decode()) == SAVED
    start_from(net.pe, written)
    assert running(net.pe) == SAVED


def test_boot_from_the_integrated_file(net):
    start_from(net.pe, "")
    integrated = net.pe.etc / "frr.conf"
    integrated.write_text(f"interface lo\n description loop\nexit\n!\n{SAVED}!\nend\n")
    try:
        boot = net.pe.vtysh_popen("-b")
        output = boot.communicate()[0]
    finally:
        integrated.unlink()
    assert boot.returncode == 0, output
    assert running(net.pe) == SAVED


def test_loading_what_runs_changes_nothing(net):
    through_vtysh(net.pe, SAVED)
    assert load_with_vtysh(net.pe, SAVED) == (0, "")
    assert running(net.pe) == SAVED


def test_frr_reload(net):
    through_vtysh(net.pe, SAVED)
    wanted = "pwsig\n xconnect line\n  attachment port1\n  mtu 1400\n exit\nexit\n"
    path = net.pe.folder / "wanted.conf"
    path.write_text(wanted)
    options = ["--daemon", "pwsigd", "--bindir", BUILD / "vtysh", "--stdout"]
    command = [BUILD / "vtysh" / "frr-reload-pwsig.py", "--reload", *options, path]
    net.pe.net.tmpfs_mount("/var/log/frr")
    process = net.pe.popen(list(map(str, command)), stderr=subprocess.STDOUT)
    output = process.communicate()[0]
    assert running(net.pe) == wanted, output


def without_exits(text):
    return "".join(x for x in text.splitlines(True) if x.strip() != "exit")


TUNNELS = SAVED[SAVED.index(" tunnel east"):SAVED.index(" xconnect bound")]
LATE = SAVED.replace(TUNNELS, "").replace(" xconnect h", f"{TUNNELS} xconnect h")
WINDOWS = "\ufeff" + SAVED.replace("\n", "\r\n")

SPELLINGS = {
    "crlf": SAVED.replace("\n", "\r\n"),
    "cr": SAVED.replace("\n", "\r"),
    "byte-order mark": WINDOWS,
    "mark before a comment": "\ufeff! saved\n" + SAVED,
    "joined files": SAVED.replace(" xconnect line", "\ufeffpwsig\n xconnect line"),
    "utf-16le": WINDOWS.encode("utf-16-le"),
    "utf-16be": WINDOWS.encode("utf-16-be"),
    "utf-16 unmarked": SAVED.encode("utf-16-le"),
    "tabs": SAVED.replace(" ", "\t"),
    "no-break indent": SAVED.replace("\n ", "\n\xa0"),
    "no last newline": SAVED.rstrip(),
    "no indent": "".join(x.lstrip() for x in SAVED.splitlines(True)),
    "all indented": "".join("    " + x for x in SAVED.splitlines(True)),
    "trailing space": SAVED.replace("\n", " \t\n"),
    "comments": SAVED.replace("\n", "\n\n ! note\n# note\n"),
    "long comment": SAVED.replace(" mtu", f"! {'no pwsig ' * 2000}\n  mtu"),
    "no exits": without_exits(SAVED),
    "no exit before a tunnel": without_exits(LATE),
    "end within": SAVED.replace(" xconnect line", "end\npwsig\n xconnect line"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_files_as_people_save_them(net, load, spelling):
    assert not re.search(r"line \d", load(SPELLINGS[spelling]))
    assert running(net.pe) == SAVED
    assert load_with_vtysh(net.pe, SPELLINGS[spelling], "--test-pwsig") == (0, "")


def test_broken_utf_16_is_refused_whole(net, load):
    said = load(WINDOWS.encode("utf-16-le")[:-1])
    assert "not valid UTF-16" in said or "multibyte" in said
    assert running(net.pe) == ""


def test_a_legacy_code_page_loses_only_its_line(net, load):
    assert "is not UTF-8" in load(SAVED.encode("latin-1"))
    kept = [line for line in SAVED.splitlines() if line.isascii()]
    assert running(net.pe).splitlines() == kept


BLOCK = "  attachment port7\n  segment s\n   pw-id 5\n  exit\n exit\n"


@pytest.mark.parametrize(
    "after, bad, complaint",
    [
        ("  attachment port2\n", "  attachment port1\n", "used by xconnect bound"),
        ("  mtu 9000\n", "  mtu 0\n", "mtu 0"),
        ("  mtu 9000\n", "  description a\x1bb\n", "control character"),
        ("remote 2000\n", "   static local 5001 remote 16\n", "used by tunnel east"),
        ("  mtu 9000\n", f"  description {'x ' * 9000}\n", "too long"),
        ("cafef00d\n  exit\n", "  segment c\n   pw-id 5\n  exit\n", "two ends"),
        ("vlan 102\n exit\n", " xconnect it's\n" + BLOCK, "quotes"),
        ("vlan 102\n exit\n", " xconect typo\n" + BLOCK, "xconect typo"),
        ("vlan 102\n exit\n", " xconnect two words\n" + BLOCK, "two words"),
    ],
    ids=["port", "range", "text", "label", "long", "end", "name", "typo", "words"],
)
def test_a_bad_line_loses_nothing_else(net, load, after, bad, complaint):
    assert SAVED.count(after) == 1
    number = SAVED[:SAVED.index(after)].count("\n") + after.count("\n") + 1
    said = load(SAVED.replace(after, after + bad))
    assert complaint in said and f"line {number}: " in said
    if "both stay down" in said:
        # At start, a clash between cross-connects is left to the operator.
        assert load.at_start and bad in running(net.pe)
        enter(net.pe, "xconnect rate", f"no {bad.strip()}")
    assert running(net.pe) == SAVED


def test_vtysh_fails_and_names_the_line(net):
    through_vtysh(net.pe, SAVED)
    status, output = load_with_vtysh(net.pe, "pwsig\n xconnect x\n  attachment port2\n")
    assert status != 0
    assert "line 3" in output and "used by xconnect rate" in output


def test_session_ids_may_precede_the_encapsulation(net, load):
    first = "   encapsulation l2tpv3 udp\n"
    second = "   static local 4000000000 remote 1\n"
    load(SAVED.replace(first + second, second + first))
    assert running(net.pe) == SAVED


def random_command(rng):
    def one(*choices):
        return rng.choice(choices)

    no, xconnect = one("", "", "", "no "), f"xconnect {one(*'abcd')}"
    segment, label = f"segment {one(*'st')}", one(100, 101, 102)
    port = f"p{one(1, 2)}{one('', ' vlan 1', ' vlan 2')}"
    in_segment = one(
        f"peer 192.0.2.{one(2, 3)}",
        f"pw-id {one(1, 2)}",
        f"fec129 saii 1 taii {one(1, 2)}",
        f"static local {label} remote 16",
        "encapsulation l2tpv3",
    )
    return one(
        *[[xconnect, segment, no + in_segment]] * 6,
        *[[xconnect, f"{no}attachment {port}"]] * 3,
        [xconnect, f"no {segment}"],
        [f"tunnel t{one(1, 2)}", f"{no}in-label {label}"],
        [one(f"no {xconnect}", "no tunnel t1", f"{no}core-interface p{one(1, 2)}")],
        [f"{no}neighbor 192.0.2.2 {one('group-wildcards', 'l2tp hide-avps')}"],
        [f"{no}router-id 192.0.2.{one(1, 3)}"],
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_file_means_the_same_as_typing_it(net, seed):
    """A file's lines gather in one draft; typed ones are committed each."""
    rng = random.Random(seed)
    commands = [random_command(rng) for _ in range(300)]
    reset(net.pe)
    refused = 0
    for lines in commands:
        try:
            enter(net.pe, *lines)
        except ConfigError:
            refused += 1
    typed = running(net.pe)
    assert refused > 10 and "segment" in typed

    blocks = (["pwsig", *lines, *["exit"] * len(lines)] for lines in commands)
    through_vtysh(net.pe, "".join("\n".join(block) + "\n" for block in blocks))
    assert running(net.pe) == typed


def test_4000_cross_connects_are_one_transaction(net, load):
    lines = ["pwsig"]
    for n in range(1, 4001):
        lines += [f" xconnect c{n:04}", f"  attachment trunk vlan {n}"]
        lines += ["  segment core", "   peer 192.0.2.2", f"   pw-id {n}"]
        lines += ["  exit", " exit"]
    wanted = "\n".join(lines) + "\nexit\n"
    clash = " xconnect c0001\n  segment core\n   pw-id 2000\n  exit\n exit\n"
    # A commit per line would take hours, and so outlast every time-out.
    said = load(wanted.replace(" xconnect c3000\n", clash + " xconnect c3000\n"))
    assert "used by xconnect c2000" in said
    if load.at_start:
        net.pe.expect_down("c2000", "resource-conflict")
        enter(net.pe, "xconnect c0001", "segment core", "pw-id 1")
    assert running(net.pe) == wanted
    assert len(net.pe.show("show pwsig xconnect").splitlines()) == 4001
    assert len(net.pe.json("show pwsig xconnect json")) == 4000
    reset(net.pe)
    net.pe.expect_json("show pwsig summary json", {"xconnects": {"down": 0}})


def connect(router):
    vty = router.socket(socket.AF_UNIX)
    router.net.call(vty.connect, "/run/frr/pwsigd.vty")
    vty.settimeout(TIMEOUT)
    return vty


def answer(vty, start=b""):
    """The status and text of what the daemon answers on vtysh's socket."""
    text = bytearray(start)
    while text[-4:-1] != b"\0\0\0":
        chunk = vty.recv(1 << 20)
        assert chunk
        text += chunk
    return text[-1], text[:-4].decode()


def test_a_long_listing_lets_the_daemon_work(net):
    names = [f"c{n:04}" for n in range(3000)]
    start_from(net.pe, "pwsig\n" + "".join(f" xconnect {x}\n" for x in names))
    slow, gone, left = (connect(net.pe) for _ in range(3))
    with slow, left:
        starts = []
        for vty in slow, gone, left:
            vty.sendall(b"show pwsig xconnect json\0")
            starts.append(vty.recv(100))
        gone.close()
        # The listing is longer than the socket holds, so it is still short of this.
        enter(net.pe, "no xconnect c2999")
        status, text = answer(slow, starts[0])
        assert (status, list(json.loads(text))) == (0, names[:-1])
        slow.sendall(b"show pwsig xconnect c0000 json\0")
        assert list(json.loads(answer(slow)[1])) == ["c0000"]
        rows = net.pe.vtysh("show pwsig xconnect").splitlines()
        assert [row.split()[0] for row in rows] == ["Name", *names[:-1]]
        start_from(net.pe, "")


def test_a_file_takes_effect_at_its_end_even_if_cut_off(net):
    reset(net.pe)
    lines = "enable", "configure", "XFRR_start_configuration", "pwsig", "xconnect x"
    with connect(net.pe) as vty:
        for line in lines:
            vty.sendall(line.encode() + b"\0")
            assert answer(vty) == (0, "")
        assert running(net.pe) == "" and not net.pe.xconnect("x")
    net.pe.expect_down("x", "incomplete")


def test_write_saves_to_the_file_that_was_read(net):
    path = net.pe.etc / "other.conf"
    net.pe.write_config("other", "\ufeffpwsig\n xconnect other")
    daemon = net.pe.daemons["pwsigd"]
    daemon.options = ["-f", "/etc/frr/other.conf"]
    try:
        start_from(net.pe, "")
        net.pe.vtysh("write")
    finally:
        daemon.options = []
    assert block_of(path.read_text()) == "pwsig\n xconnect other\n exit\nexit\n"
    start_from(net.pe, "")
