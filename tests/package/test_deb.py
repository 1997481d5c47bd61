# SPDX-License-Identifier: GPL-2.0-or-later
"""The life of the Debian packages on two routers that already run FRR.

The tests are the steps of one story, and run in order. Both routers run
systemd. pe2 has FRR as the instance frr@blue, with a network namespace.
"""

import re
from types import SimpleNamespace

import pytest
from machine import Machine, run_with_mirror, wait_for

INSTALL = "apt-get install -y --no-install-recommends"
ODD_SESSION = (
    "SESSION_SECRET=1 nice -n 15 ionice -c idle chrt --batch 0 taskset 1 "
    "choom -n 500 -- prlimit --nofile=500: --stack=4000000:"
)


def context_of(machine, pid):
    """What a process inherits from the one that starts it."""
    return machine.run(
        f"cd /proc/{pid}; cat cgroup limits oom_score_adj; readlink ns/net; "
        f"ps -o ni=,cls= {pid}; ionice -p {pid}; grep -E '^(Umask|Cpus_)' status"
    )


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
    run_with_mirror(
        root,
        f"{INSTALL} -qq --download-only /packages/*.deb; "
        "cd /packages; mkdir stock; cd stock; apt-get download -qq frr frr-pythontools",
    )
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
    "quit": "+pwsig|+xconnect a|+quit|+quit|hostname x",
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


@pytest.mark.parametrize("name", ["pe1", "pe2"])
def test_a_refused_reload_fails_and_stops_nothing(lab, name):
    pe = getattr(lab, name)
    path = pe.etc / "frr.conf"
    saved, running = path.read_text(), pe.vtysh("show running-config")
    daemons = pe.daemons()

    def with_attachment(attachment):
        block = f" xconnect new\n  attachment {attachment}\n exit\n"
        return saved.replace(" xconnect acme\n", block + " xconnect acme\n")

    with lab.pe1.losing_nothing(lab.pe2):
        path.write_text(with_attachment("ac0"))
        pe.service("reload", fails=True)
        journal = f"journalctl -u {pe.unit}"
        wait_for(lambda: "xconnect acme" in pe.run(journal), "the cause in the journal")
        assert pe.daemons() == daemons
        assert pe.vtysh("show running-config") == running

        path.write_text(with_attachment("ac9"))
        pe.service("reload")
        assert "new" in pe.xconnects()
        path.write_text(saved)
        pe.service("reload")
        assert pe.daemons() == daemons
        assert pe.vtysh("show running-config") == running


def test_a_reload_deletes_thousands_of_circuits_within_the_time_of_the_unit(lab):
    pe, path = lab.pe1, lab.pe1.etc / "frr.conf"
    saved, daemons = path.read_text(), pe.daemons()
    many = (pseudowire(f"c{n}", lab.pe2, f"ac9 vlan {n}", n) for n in range(2, 2002))
    added = "".join(f" {line}\n" for lines in many for line in lines)
    with pe.losing_nothing(lab.pe2):
        path.write_text(saved.replace(" xconnect acme\n", added + " xconnect acme\n"))
        pe.service("reload")
        assert pe.vtysh("show running-config").count(" xconnect ") == 2001
        path.write_text(saved)
        pe.service("reload")
        assert set(pe.xconnects()) == {"acme"}
    assert pe.daemons() == daemons


def test_logs_and_the_support_bundle_have_pwsigd(lab):
    pe, log = lab.pe1, lab.pe1.root / "var/log/frr/frr.log"

    def expect_logged(pattern):
        def is_logged():
            pe.run(f"kill -HUP {pe.pid_of('pwsigd')}")
            return re.search(pattern + ".*SIGHUP is ignored", log.read_text())

        wait_for(is_logged, f"{pattern} in the log")

    expect_logged(" PWSIG: ")
    # The first run only notes the time. The second must also work unforced.
    for _ in range(2):
        pe.run("head -c 600k /dev/zero >>/var/log/frr/frr.log")
        assert pe.run("logrotate /etc/logrotate.conf") == ""
        assert log.stat().st_size < 100_000
        expect_logged(" PWSIG: ")
    assert pe.run("ls /run/frr/pwsigd.pid*") == "/run/frr/pwsigd.pid\n"

    pe.run("systemctl start rsyslog")
    pe.vtysh("configure", "log syslog informational")
    expect_logged(r" pwsigd\[\d+\]: ")
    pe.run("systemctl stop syslog.socket rsyslog")

    pe.run("/usr/lib/frr/generate_support_bundle.py -l /tmp")
    bundle = pe.run("cat /tmp/pwsig_support_bundle.log")
    assert '"acme"' in bundle
    assert not re.findall("^% [A-Z].*", bundle, re.MULTILINE)
    pe.run("test -s /tmp/zebra_support_bundle.log")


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
    pe.repack("/packages/frr-pwsigd_*.deb", pe.version_of("frr-pwsigd") + "+next")
    pe.vtysh("configure", "pwsig", "xconnect unsaved")
    old, running = pe.pid_of("pwsigd"), pe.vtysh("show running-config")
    with lab.pe1.losing_nothing(lab.pe2):
        assert "cleanly" not in pe.run(f"{ODD_SESSION} {INSTALL} /repo/frr-pwsigd.deb")
        lab.pe1.expect_up("acme")
        lab.pe2.expect_up("acme")
        pe.expect_watched()
    new = pe.pid_of("pwsigd")
    assert new != old
    assert pe.run(f"readlink /proc/{new}/exe") == "/usr/lib/frr/pwsigd\n"
    assert pe.vtysh("show running-config") == running
    assert context_of(pe, new) == context_of(pe, pe.pid_of("watchfrr"))
    assert "SESSION_SECRET" not in pe.run(f"cat /proc/{new}/environ")


def test_a_restart_brings_nothing_back_from_the_file_of_pwsigd(lab):
    pe = lab.pe1
    names = set(pe.xconnects())
    (pe.etc / "pwsigd.conf").write_text("pwsig\n xconnect deleted\n exit\nexit\n")
    pe.run(
        "cd /etc/frr; mv frr.conf aside; /usr/lib/frr/pwsigd-service restart; "
        "mv aside frr.conf; rm pwsigd.conf"
    )
    assert set(pe.xconnects()) == names
    pe.expect_up("acme")
    pe.expect_watched()


def test_the_modules_install_and_load(lab):
    pe = lab.pe2
    pe.run(f"{INSTALL} --allow-downgrades /packages/*.deb")
    pe.add_to_daemons('pwsigd_options="-A 127.0.0.1 -M grpc -M netconf"')
    pe.run("/usr/lib/frr/pwsigd-service restart")
    modules = pe.vtysh("show modules")
    assert "pwsigd_grpc.so" in modules and "pwsigd_netconf.so" in modules
    pe.expect_up("acme")
    lab.pe1.reaches(lab.pe2)


def netconf(pe, *operations):
    """One session, in which each operation must succeed."""
    space = 'xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"'
    base = "<capability>urn:ietf:params:netconf:base:1.0</capability>"
    messages = [f"<hello {space}><capabilities>{base}</capabilities></hello>"]
    messages += [f'<rpc {space} message-id="1">{text}</rpc>' for text in operations]
    (pe.root / "root/requests").write_text("]]>]]>".join([*messages, ""]))
    replies = pe.run(
        "cd /root; : >replies; "
        f"(cat requests; until [ $(grep -o '</rpc-reply>' replies | wc -l) = "
        f"{len(operations)} ]; do sleep 0.1; done) | "
        f"/usr/libexec/pwsigd-netconf -N {pe.pathspace} >replies; cat replies"
    )
    assert replies.count("<ok/>") == len(operations), replies


def test_an_upgrade_undoes_a_commit_that_is_not_confirmed(lab):
    pe = lab.pe2
    netconf(
        pe,
        "<edit-config><target><candidate/></target><config>"
        '<pwsig xmlns="http://frrouting.org/yang/pwsigd">'
        "<xconnect><name>trial</name></xconnect></pwsig></config></edit-config>",
        "<commit><confirmed/><persist>token</persist></commit>",
    )
    daemons = pe.daemons()
    with lab.pe1.losing_nothing(pe):
        # It holds the lock meanwhile.
        pe.service("reload", fails=True)
        assert pe.daemons() == daemons
        assert "trial" in pe.xconnects()
        pe.run("dpkg -i /packages/frr-pwsigd_*.deb")
        pe.expect_up("acme")
    assert set(pe.xconnects()) == {"acme", "unsaved"}


def test_netconf_saves_through_watchfrr(lab):
    lab.pe2.expect_watched()
    source = "<source><running/></source>"
    netconf(lab.pe2, f"<copy-config><target><startup/></target>{source}</copy-config>")
    assert " xconnect unsaved\n" in (lab.pe2.etc / "frr.conf").read_text()


def test_a_newer_module_must_come_with_a_newer_daemon(lab):
    said = lab.pe2.run(f"{INSTALL} /repo/frr-pwsigd.deb", fails=True)
    assert re.search("would remove.* frr-pwsigd-netconf", said)


@pytest.mark.parametrize("name", ["pe1", "pe2"])
def test_removing_stops_pwsigd_and_nothing_else(lab, name):
    pe = getattr(lab, name)
    pe.vtysh("configure", "ip route 192.0.2.99/32 blackhole")
    zebra = pe.pid_of("zebra")
    assert "cleanly" not in pe.run("apt-get remove -y frr-pwsigd")
    pe.run("! pgrep -x pwsigd")
    pe.run(f"test -s /var/lib/frr/{pe.pathspace}/pwsigd.ranges")
    assert "pwsigd" not in pe.expect_watched()
    assert pe.daemons()["zebra"] == zebra
    assert "192.0.2.99/32" in pe.vtysh("show running-config")
    assert "xdp" not in pe.ip("link")
    assert len(pe.ip("-oneline link").splitlines()) == 3
    assert not pe.run(f"{pe.netns} tc filter show dev ac0 ingress")
    # Plain FRR finds no fault in the saved file.
    pe.run(f"vtysh --dryrun -f /etc/frr/{pe.pathspace}/frr.conf")


@pytest.mark.parametrize("name", ["pe1", "pe2"])
def test_installing_again_starts_it_with_its_configuration(lab, name):
    pe = getattr(lab, name)
    daemons = pe.daemons()
    assert "cleanly" not in pe.run(f"{ODD_SESSION} {INSTALL} /packages/*.deb")
    pe.vtysh("write")
    saved = (pe.etc / "frr.conf").read_text()
    assert " xconnect acme\n" in saved and "192.0.2.99/32" in saved
    pwsigd = pe.pid_of("pwsigd")
    assert pe.daemons() == {**daemons, "pwsigd": pwsigd}
    assert context_of(pe, pwsigd) == context_of(pe, pe.pid_of("watchfrr"))


def offer_newer_frr(pe, version):
    """Make it the only repository, so that nothing else is to be upgraded."""
    for name in "frr", "frr-pythontools":
        any_frr = r"/^Depends/s/frr \([^)]*\)/frr/g"
        pe.repack(f"/packages/stock/{name}_*.deb", version, any_frr)
    pe.run(
        "cd /repo; for file in frr.deb frr-pythontools.deb; do dpkg-deb -f $file; "
        "echo Filename: ./$file; stat -c 'Size: %s' $file; "
        "echo SHA256: $(sha256sum <$file | cut -c-64); echo; done >Packages; "
        "echo 'deb [trusted=yes] file:/repo ./' >/etc/apt/sources.list; apt-get update"
    )


def test_a_newer_frr_does_not_push_pwsigd_out(lab):
    pe = lab.pe2
    installed, daemons = pe.version_of("frr"), pe.daemons()
    newer = installed + "+security"
    offer_newer_frr(pe, newer)
    with lab.pe1.losing_nothing(pe):
        pe.run("apt-get upgrade -y")
        for command in "full-upgrade", "install frr":
            said = pe.run(f"apt-get -y {command}", fails=True)
            assert re.search("has been changed: this would remove.* frr-pwsigd", said)
        both = "frr frr-pythontools"
        pe.run(f"apt-mark hold {both}; apt-get -y full-upgrade; apt-mark unhold {both}")
        assert pe.version_of("frr") == installed
        assert pe.daemons() == daemons

        # Packages that are built for it bring it along, and only pwsigd restarts.
        ours = pe.version_of("frr-pwsigd") + "+security"
        for name in "frr-pwsigd", "frr-pwsigd-grpc", "frr-pwsigd-netconf":
            pe.repack(
                f"/packages/{name}_*.deb",
                ours,
                rf"s/frr \(= [^)]*/frr (= {newer}/",
                rf"s/frr-pwsigd \(= [^)]*/frr-pwsigd (= {ours}/",
            )
        pe.run(f"{INSTALL} /repo/frr-pwsigd*.deb")
        pe.expect_up("acme")
    assert pe.version_of("frr") == newer
    assert pe.pid_of("pwsigd") != daemons["pwsigd"]
    assert pe.daemons() == {**daemons, "pwsigd": pe.pid_of("pwsigd")}


def test_a_build_for_another_release_waits_for_the_restart_of_frr(lab):
    pe = lab.pe2
    daemons = pe.daemons()
    said = pe.run("/var/lib/dpkg/info/frr-pwsigd.postinst configure 0.1.0+frr7.5+1")
    assert "pwsigd restarts when FRR does" in said
    assert pe.daemons() == daemons


def test_purging_restores_frr_exactly(lab):
    pe = lab.pe1
    pe.expect_watched()
    pe.run("apt-get purge -y frr-pwsigd{,-grpc,-netconf}")
    assert pe.files() == lab.files
    assert commands_of(pe) == lab.commands
    pe.service("restart")
    assert "pwsigd" not in pe.expect_watched()
    wait_for(lambda: "192.0.2.2 " in pe.ip("route"), "the saved route")
