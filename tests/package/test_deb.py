# SPDX-License-Identifier: GPL-2.0-or-later
"""The life of the Debian packages on two routers that already run FRR.

The tests are the steps of one story, and run in order. pe2 runs FRR in a
pathspace, with a network namespace.
"""

import re
from types import SimpleNamespace

import pytest
from machine import Machine, run_with_mirror, wait_for

INSTALL = "apt-get install -y --no-install-recommends"


def commands_of(machine):
    """Every command that vtysh knows, with its mode."""
    lines = machine.vtysh("find .").splitlines()
    # pwsigd joins the lists of daemons.
    return {" ".join(line.replace("|pwsigd", "").split()) for line in lines}


def pseudowire(name, peer, attachment, pw_id):
    return [
        f"xconnect {name}",
        f"attachment {attachment}",
        "segment core",
        f"peer 192.0.2.{peer.number}",
        f"pw-id {pw_id}",
        "exit",
        "exit",
    ]


@pytest.fixture(scope="module")
def lab(new_root):
    root = new_root("pe1")
    run_with_mirror(root, f"{INSTALL} -qq --download-only /packages/*.deb")
    pe2 = Machine(new_root("pe2", root), 2, "blue")
    pe1 = Machine(root, 1)
    try:
        pe1.connect(pe2)
        for pe, peer in (pe1, pe2), (pe2, pe1):
            with open(pe.etc / "frr.conf", "a") as file:
                print("log file /var/log/frr/frr.log", file=file)
                route = f"192.0.2.{peer.number}/32 198.51.100.{peer.number}"
                print(f"ip route {route}", file=file)
            pe.service("start")
        pe1.expect_watched()
        pe2.expect_watched()
        yield SimpleNamespace(
            pe1=pe1, pe2=pe2, files=pe1.files(), commands=commands_of(pe1)
        )
    finally:
        for pe in pe1, pe2:
            print(pe.run("grep -s PWSIG /var/log/frr/frr.log | tail -n 30"))
            pe.close()


def test_installing_changes_nothing_that_runs(lab):
    zebra = lab.pe1.pid_of("zebra")
    for pe in lab.pe1, lab.pe2:
        pe.run(f"{INSTALL} /packages/frr-pwsigd_*.deb")
    assert lab.pe1.pid_of("zebra") == zebra
    lab.pe1.run("! pgrep -x pwsigd")
    lab.pe1.run("ls /usr/share/man/man8/pwsigd.8.gz /usr/share/yang/frr-pwsigd.yang")
    assert not re.search("grpc|netconf", lab.pe1.run("ldd /usr/lib/frr/pwsigd"))


def test_vtysh_keeps_every_command_of_frr(lab):
    commands = commands_of(lab.pe1)
    assert len(lab.commands) > 3000
    assert lab.commands - commands == set()
    added = commands - lab.commands
    assert {line for line in added if not re.search("pwsig|XCONNECT", line)} == set()


HAND_WRITTEN = {
    "flat": "+pwsig|+xconnect a|+segment b|+tunnel t|+exit|+exit|+exit|hostname x",
    "no-exits": "+pwsig|+ xconnect a|!|+  shutdown||interface e| shutdown|exit",
    "first": "+debug pwsig ldp|+pwsig\r|+\ttunnel t\r|+\texit\r|+exit\r|line vty\r",
}


@pytest.mark.parametrize("style", HAND_WRITTEN)
def test_withdrawing_sets_aside_just_the_lines_of_pwsigd(lab, style):
    path = lab.pe1.etc / "frr.conf"
    saved, before = path.read_bytes(), path.stat()
    lines = HAND_WRITTEN[style].replace("|", "\n").encode() + b"\n"
    path.write_bytes(lines.replace(b"+", b""))
    lab.pe1.run("/usr/lib/frr/pwsigd-service withdraw")
    assert path.read_bytes() == lines.replace(b"+", b"!pwsigd! ")
    lab.pe1.run("/usr/lib/frr/pwsigd-service restore")
    assert path.read_bytes() == lines.replace(b"+", b"")
    assert (path.stat().st_uid, path.stat().st_mode) == (before.st_uid, before.st_mode)
    path.write_bytes(saved)


def test_one_line_in_the_daemons_file_starts_it(lab):
    for pe in lab.pe1, lab.pe2:
        pe.add_to_daemons("pwsigd=yes")
        pe.service("restart")
    for pe in lab.pe1, lab.pe2:
        assert "pwsigd" in pe.expect_watched()
    assert "pwsigd: running" in lab.pe1.service("status")
    assert "127.0.0.1:2630" in lab.pe1.run("ss -Hltn")
    assert lab.pe1.run(f"ps -o user= {lab.pe1.pid_of('pwsigd')}").strip() == "frr"


def test_a_pseudowire_from_vtysh_carries_traffic_and_is_saved(lab):
    for pe, peer in (lab.pe1, lab.pe2), (lab.pe2, lab.pe1):
        router_id = f"router-id 192.0.2.{pe.number}"
        pe.vtysh("configure", "pwsig", router_id, *pseudowire("acme", peer, "ac0", 1))
        pe.vtysh("write")
        assert " xconnect acme\n" in (pe.etc / "frr.conf").read_text()
    lab.pe1.expect_up("acme")
    lab.pe1.reaches(lab.pe2)


def test_a_reload_changes_only_what_was_edited(lab):
    pe, path = lab.pe1, lab.pe1.etc / "frr.conf"
    saved, running = path.read_text(), pe.vtysh("show running-config")
    before = pe.pid_of("pwsigd"), pe.expect_up("acme")["segments"]["core"]
    added = " xconnect new\n  mtu 1400\n  segment a\n   pw-id 7\n  exit\n exit\n"

    def reload(text):
        path.write_text(text)
        pe.service("reload")
        pe.expect_watched()
        return pe.vtysh("show running-config")

    with pe.losing_nothing(lab.pe2):
        edited = saved.replace(" xconnect acme\n", added + " xconnect acme\n")
        assert "pw-id 7\n" in reload(edited)
        shown = reload(edited.replace("pw-id 7", "pw-id 8").replace("  mtu 1400\n", ""))
        assert "pw-id 8\n" in shown and "mtu 1400" not in shown
        assert reload(saved) == running
    assert pe.pid_of("pwsigd") == before[0]
    for label in "localLabel", "remoteLabel":
        assert pe.expect_up("acme")["segments"]["core"][label] == before[1][label]


def test_watchfrr_brings_it_back_after_a_kill(lab):
    pe = lab.pe1
    old = pe.pid_of("pwsigd")
    with pe.losing_nothing(lab.pe2):
        pe.run(f"kill -9 {old}")
        wait_for(lambda: pe.pid_of("pwsigd") != old, "a new pwsigd")
        pe.expect_watched()
        pe.expect_up("acme")
        lab.pe2.expect_up("acme")


def test_traffic_outlasts_the_restart_of_all_after_zebra_dies(lab):
    pe = lab.pe1
    old = pe.pid_of("pwsigd")
    with pe.losing_nothing(lab.pe2):
        # watchfrr would do so itself, but not within a minute of the start.
        pe.run(f"kill -9 {pe.pid_of('zebra')}; /usr/lib/frr/watchfrr.sh restart all")
        pe.expect_watched()
        pe.expect_up("acme")
        lab.pe2.expect_up("acme")
    assert pe.pid_of("pwsigd") != old


@pytest.mark.parametrize("name", ["pe1", "pe2"])
def test_an_upgrade_keeps_the_configuration_and_the_traffic(lab, name):
    pe = getattr(lab, name)
    pe.run(
        "dpkg-deb -R /packages/frr-pwsigd_*.deb /tmp/next; "
        "sed -i 's/^Version: .*/&+next/' /tmp/next/DEBIAN/control; "
        "dpkg-deb -Znone -b /tmp/next /tmp/next.deb; rm -r /tmp/next"
    )
    pe.vtysh("configure", "pwsig", "xconnect unsaved")
    old, running = pe.pid_of("pwsigd"), pe.vtysh("show running-config")
    with lab.pe1.losing_nothing(lab.pe2):
        assert "cleanly" not in pe.run(f"{INSTALL} /tmp/next.deb")
        lab.pe1.expect_up("acme")
        lab.pe2.expect_up("acme")
        pe.expect_watched()
    new = pe.pid_of("pwsigd")
    assert new != old
    assert pe.run(f"readlink /proc/{new}/exe") == "/usr/lib/frr/pwsigd\n"
    assert pe.vtysh("show running-config") == running


def test_the_modules_install_and_load(lab):
    pe = lab.pe2
    pe.run(f"{INSTALL} --allow-downgrades /packages/*.deb")
    pe.add_to_daemons('pwsigd_options="-A 127.0.0.1 -M grpc -M netconf"')
    pe.run("/usr/lib/frr/pwsigd-service restart")
    modules = pe.vtysh("show modules")
    assert "pwsigd_grpc.so" in modules and "pwsigd_netconf.so" in modules
    pe.expect_up("acme")
    lab.pe1.reaches(lab.pe2)


@pytest.mark.parametrize("name", ["pe1", "pe2"])
def test_removing_stops_pwsigd_and_nothing_else(lab, name):
    pe = getattr(lab, name)
    pe.vtysh("configure", "ip route 192.0.2.99/32 blackhole")
    zebra = pe.pid_of("zebra")
    assert "cleanly" not in pe.run("apt-get remove -y frr-pwsigd")
    pe.run("! pgrep -x pwsigd")
    assert "pwsigd" not in pe.expect_watched()
    assert pe.pid_of("zebra") == zebra
    assert "192.0.2.99/32" in pe.vtysh("show running-config")
    assert "xdp" not in pe.ip("link")
    assert len(pe.ip("-oneline link").splitlines()) == 3
    assert not pe.run(f"{pe.netns} tc filter show dev ac0 ingress")
    # Plain FRR finds no fault in the saved file.
    pe.run(f"vtysh --dryrun -f /etc/frr/{pe.pathspace}/frr.conf")


def test_installing_again_brings_the_configuration_back(lab):
    pe = lab.pe1
    pe.run(f"{INSTALL} /packages/frr-pwsigd_*.deb")
    pe.service("reload")
    wait_for(lambda: "acme" in pe.xconnects(), "the saved cross-connect")


def test_purging_restores_frr_exactly(lab):
    pe = lab.pe1
    pe.expect_watched()
    pe.run("apt-get purge -y frr-pwsigd")
    assert pe.files() == lab.files
    assert commands_of(pe) == lab.commands
    pe.service("restart")
    assert "pwsigd" not in pe.expect_watched()
    wait_for(lambda: "192.0.2.2 " in pe.ip("route"), "the saved route")
