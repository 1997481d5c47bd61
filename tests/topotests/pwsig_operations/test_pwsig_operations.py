# SPDX-License-Identifier: GPL-2.0-or-later
"""Finding one circuit among many: filters, rates, pings and the log."""

import re
import time

import pytest
from operations_rig import (  # noqa: F401
    Log,
    build,
    expect_summary,
    set_core_mtu,
    set_up,
    small_core,
)

from pwlib import (
    ConfigError,
    assert_blocked,
    assert_crosses,
    deliveries,
    packets,
    wait_for,
)
from pwlib.frr import TOP
from pwlib.steady import SteadyTraffic

COUNT = 60
TRUNK = {f"v{n}" for n in range(1, COUNT + 1)}
ALL = TRUNK | {"acme"}


@pytest.fixture(scope="module", autouse=True)
def circuits(net):
    log = f"log file {net.pe1.folder}/{Log.NAME} debugging"
    net.pe1.configure(log, "log record-priority", daemon="pwsigd")
    set_up(net, COUNT)


def last_words(pe):
    """The last line on each cross-connect's state, and on its warnings."""
    states, warnings = {}, {}
    log = pe.daemons["pwsigd"].log()
    for one, said, of_many, many in re.findall(
        r"xconnect (\S+) ((?:is|has) .*)|These (.*?): (.*)", log
    ):
        said = (said or of_many).replace(",", "")
        for name in many.split() or [one]:
            (warnings if said.startswith("ha") else states)[name] = said.split()[1]
    return states, warnings


def expect_true_log(pe):
    def is_true():
        states, warnings = last_words(pe)
        actual = pe.json("show pwsig xconnect json")
        for name, state in actual.items():
            assert states.get(name) == state["state"], name
            assert (warnings.get(name) == "a") == state["hasWarning"], name
        assert {states[name] for name in set(states) - set(actual)} <= {"removed"}
        return True

    wait_for(is_true, "the log to agree with the state")


def log_from_rest(pe):
    """An earlier change that is still to be logged would get a line of its own."""
    for line in "shutdown", "no shutdown":
        pe.configure_xconnect("v1", line)
        expect_summary(pe, down=line == "shutdown")
        expect_true_log(pe)
    return Log(pe)


@pytest.fixture(autouse=True)
def all_is_well(net):
    set_core_mtu(net, 9000)
    for pe in net.pe1, net.pe2:
        expect_summary(pe, up=COUNT + 1, warnings=0)


def listed(pe, words):
    names = set(pe.json(f"show pwsig xconnect {words} json"))
    rows = pe.show(f"show pwsig xconnect {words}").splitlines()[1:]
    assert {row.split()[0] for row in rows} == names
    return names


def test_filters(net):
    pe = net.pe1
    pe.configure_xconnect("v7", "shutdown")
    pe.expect_down("v7", "shutdown")
    core = pe.xconnect("acme")["segments"]["core"]
    for words, names in {
        "state down": {"v7"},
        "state up": ALL - {"v7"},
        "reason shutdown": {"v7"},
        "reason no-session": set(),
        "interface ac0": TRUNK,
        "interface ac0 vlan 9": {"v9"},
        "interface ac1 vlan 9": set(),
        "interface core": set(),
        "peer 192.0.2.2": ALL,
        "peer 2001:db8::2": set(),
        "pw-id 1000": {"acme"},
        f"label {core['localLabel']} pw-id 1000": {"acme"},
        f"pw-id 1000 label {core['remoteLabel']}": {"acme"},
        "label 16": set(),
        "description LEEDS": {"acme"},
        "warnings all": set(),
        "peer 192.0.2.2 state up interface ac0": TRUNK - {"v7"},
        "interface ac1 state down": set(),
    }.items():
        assert listed(pe, words) == names, words
    assert "v7" in pe.vtysh("show pwsig xconnect interface ac0 vlan 7 state down")
    with pytest.raises(ConfigError, match="There is no reason no-sesion"):
        pe.show("show pwsig xconnect reason no-sesion")
    assert "no-session" in pe.show("autocomplete VARIABLE_TKN REASON x").split()
    assert pe.show("autocomplete VARIABLE_TKN PORT x").split() == ["ac1", "ac0"]
    pe.configure_xconnect("v7", "no shutdown")


def test_one_word_is_still_a_name(net):
    for name in "state", "reason", "description", "i", "warnings":
        net.pe1.configure("pwsig", f"xconnect {name}", daemon="pwsigd")
        assert f"Cross-connect {name}" in net.pe1.show(f"show pwsig xconnect {name}")
        assert net.pe1.xconnect(name)["reason"] == "incomplete"
        assert name in net.pe1.json(f"show pwsig xconnect {name} js")
        net.pe1.configure("pwsig", f"no xconnect {name}", daemon="pwsigd")


def test_warnings_are_listed_counted_and_logged(net):
    log = log_from_rest(net.pe1)
    set_core_mtu(net, 1510)
    expect_summary(net.pe1, up=COUNT + 1, warnings=COUNT + 1)
    assert listed(net.pe1, "warnings all") == ALL
    assert net.pe1.show("show pwsig xconnect pw-id 1000").split()[-1] == "warning"
    assert re.search(r"with warnings +61", net.pe1.show("show pwsig summary"))
    log.expect("warnings: .* 61 cross-connects have a warning: .* has MTU 1510")
    set_core_mtu(net, 9000)
    log.expect("notifications: .* 61 cross-connects have no more warnings")


def test_rates_and_the_last_frame(net):
    def port():
        return net.pe1.xconnect("acme")["attachments"]["ac1"]

    def expect(**values):
        net.pe1.expect_xconnect("acme", attachments={"ac1": values})

    assert "lastFrameSeconds" not in net.pe1.xconnect("v3")["segments"]["core"]
    with SteadyTraffic((net.ce1, net.ce2)):
        expect(lastFrameSeconds=0, rates={"outPacketsPerSecond": lambda n: n > 9})
        page = net.pe1.show("show pwsig xconnect acme")
        assert re.search(r"Receiving +\d+ packets/s, \d+\.\d kbit/s", page)

    def after_a_burst():
        """Only a burst of under a second is sure to be within the interval."""
        expect(rates={"inBitsPerSecond": 0, "outBitsPerSecond": 0})
        began = time.monotonic()
        deliveries(net.ce1, net.ce2, [packets.frame(size=1000) for _ in range(20)])
        net.pe1.show("clear pwsig counters")
        state = port()
        return time.monotonic() - began < 1 and state

    state = wait_for(after_a_burst, "a quick burst")
    rates, seconds = state["rates"], state["rates"]["intervalMs"] / 1000
    assert rates["inBitsPerSecond"] * seconds == pytest.approx(20 * 8000, 0.01)
    assert rates["inPacketsPerSecond"] == pytest.approx(20 / seconds, abs=1)
    assert (rates["outBitsPerSecond"], state["lastFrameSeconds"]) == (0, 0)
    expect(lastFrameSeconds=lambda seconds: seconds >= 1)


def test_the_last_frame_is_noted_while_nobody_looks(net):
    expect_true_log(net.pe1)
    assert_crosses(net.trunk1, net.trunk2, packets.tagged(packets.frame(), 5))
    # Warnings are found in the same rounds, so each line shows that one has run.
    for mtu, line in [(1510, "have a warning"), (9000, "no more warnings")] * 2:
        log = Log(net.pe1)
        set_core_mtu(net, mtu)
        log.expect(line)
    assert net.pe1.xconnect("v5")["attachments"]["ac0 vlan 5"]["lastFrameSeconds"] >= 1


def ping(pe, words):
    return pe.vtysh(f"ping pseudowire acme count 1 {words}", check=False)


def last_ping(pe):
    return pe.xconnect("acme")["segments"]["core"]["lastPing"]


def test_a_size_says_what_it_covers(net, small_core):  # noqa: F811
    said = ping(net.pe1, "size 1500")
    assert "1 received" in said
    assert "customer packets of up to 1486; the MTU is 1500, which `full-size`" in said
    expected = {"success": True, "sent": 1, "received": 1, "coveredMtu": 1486}
    assert expected.items() <= last_ping(net.pe1).items()
    assert '"coveredMtu":1486' in ping(net.pe1, "size 1500 json")
    assert "either `size` or `full-size`" in ping(net.pe1, "size 100 full-size")


@pytest.mark.parametrize(
    "lines, needed",
    [
        (["vccv control-word"], 1522),
        (["vccv router-alert"], 1522),
        (["control-word off", "vccv ttl"], 1518),
        (["flow-label both"], 1526),
    ],
)
def test_full_size_passes_just_when_the_largest_frame_does(net, lines, needed):
    for pe in net.pe1, net.pe2:
        pe.configure_segment("acme", *lines)
    largest = packets.frame(size=1514)

    set_core_mtu(net, needed)
    net.pe1.expect_up("acme", hasWarning=False)
    wait_for(lambda: "1 received" in ping(net.pe1, "full-size"), "a reply")
    assert last_ping(net.pe1)["coveredMtu"] == 1500
    assert_crosses(net.ce1, net.ce2, largest)

    set_core_mtu(net, needed - 1)
    net.pe1.expect_up("acme", hasWarning=True)
    assert "exceeds the core's MTU" in ping(net.pe1, "full-size")
    assert last_ping(net.pe1)["success"] is False
    assert_blocked(net.ce1, net.ce2, largest)

    set_core_mtu(net, 9000)
    for pe in net.pe1, net.pe2:
        pe.configure_segment("acme", *(f"no {line}" for line in lines))


def test_one_circuit_has_its_own_lines(net):
    log = log_from_rest(net.pe1)
    changes = net.pe1.xconnect("acme")["stateChanges"]
    net.ce1.ip("link set eth0 down")
    cause = "attachment-down: interface ac1 has no carrier"
    log.expect(f"warnings: .* xconnect acme is down, {cause}")
    net.ce1.ip("link set eth0 up")
    log.expect(f"notifications: .* xconnect acme is up after an outage, {cause}")
    assert net.pe1.xconnect("acme")["stateChanges"] == changes + 2


def test_a_port_is_one_line_and_so_is_its_recovery(net):
    log = log_from_rest(net.pe1)
    net.trunk1.ip("link set eth0 down")
    cause = "attachment-down: interface ac0 has no carrier"
    log.expect(f"warnings: .* 60 cross-connects are down, {cause}")
    net.trunk1.ip("link set eth0 up")
    log.expect(f"notifications: .* 60 cross-connects are up after an outage, {cause}")
    expect_true_log(net.pe1)
    assert len(log.text().splitlines()) == 4


def test_the_last_word_is_right_after_a_storm(net):
    for state in ["down", "up"] * 10 + ["down"]:
        net.pe1.ip(f"link set ac0 {state}")
        expect_summary(net.pe1, down=COUNT if state == "down" else 0)
    for pe in net.pe1, net.pe2:
        expect_true_log(pe)
    net.pe1.ip("link set ac0 up")
    for pe in net.pe1, net.pe2:
        expect_summary(pe, up=COUNT + 1)
        expect_true_log(pe)


@pytest.mark.long
def test_one_that_never_comes_up_is_logged_and_so_is_its_removal(net):
    log = Log(net.pe1)
    net.pe1.configure_xconnect("new", "attachment none")
    log.expect("warnings: .* xconnect new is down, incomplete")
    net.pe1.configure_pwsig("no xconnect new")
    log.expect("notifications: .* xconnect new is removed")


def test_debugging_of_one_cross_connect(net):
    pe, log = net.pe1, Log(net.pe1)
    pe.vtysh("debug pwsig xconnect v4")
    assert "debug pwsig xconnect v4" in pe.vtysh("show debugging")
    assert "debug pwsig" not in pe.running_config()
    for name in "v3", "v4":
        pe.show(f"clear pwsig xconnect {name}")
    log.expect("debugging: .* Mapping, FEC pw-id 4,")
    log.expect("debugging: .* xconnect v4 segment core: local ID")
    pe.vtysh("no debug pwsig xconnect v4")
    assert not re.search("debugging: .*(v3|pw-id 3)", log.text())
    assert "v4" not in pe.show("show debugging")


def test_debugging_of_one_peer(net):
    pe, log = net.pe1, Log(net.pe1)
    pe.configure("debug pwsig peer 192.0.2.9")
    pe.show("clear pwsig xconnect v3")
    pe.expect_up("v3")
    assert "debugging: " not in log.text()
    pe.configure("debug pwsig peer 192.0.2.2")
    assert "debug pwsig peer 192.0.2.2" in pe.running_config()
    pe.show("clear pwsig xconnect v3")
    log.expect("debugging: .* ldp 192.0.2.2: .*pw-id 3,")
    pe.configure("no debug pwsig")
    assert "debug pwsig" not in pe.running_config() + pe.show("show debugging")


def pattern_of(line):
    """A line of the manual, in which numbers of a run and spacing may differ."""
    words = re.escape(" ".join(line.split()))
    times = r"\d\d:\d\d:\d\d|[\d\\.]+(?=\\ (packets|[kM]?bit))|(?<=time=)[\d\\.]+"
    return re.sub(times, lambda _: r"[\d:.]+", words).replace("\\ ", " +")


def test_the_page_on_fault_finding(net):
    """Runs each command of the page, and finds each line that it shows."""
    pe = net.pe1
    far_port = "link set ac1 {}".format

    def lose_large_frames():
        net.pe2.ip(far_port("up"))
        pe.expect_up("acme")
        set_core_mtu(net, 1510)
        pe.expect_up("acme", hasWarning=True)
        assert_crosses(net.ce1, net.ce2)
        assert_blocked(net.ce1, net.ce2, packets.frame(size=1514))

    scenes = {
        "1. Find the circuit": lambda: net.pe2.ip(far_port("down")),
        "4. If it is up, look at the traffic": lose_large_frames,
        "7. Check the repair": lambda: set_core_mtu(net, 9000),
    }
    pe.show("clear pwsig counters")
    log, steps = Log(pe), 0
    page = (TOP / "doc/fault-finding.md").read_text()
    for section in page.split("\n## ")[1:]:
        scenes.pop(section.splitlines()[0], lambda: None)()
        for kind, block in re.findall(r"^```(\w*)\n(.*?)^```", section, re.S | re.M):
            for line in block.splitlines() if kind == "log" else ():
                log.expect(pattern_of(line))
            for node, command, shown in re.findall(
                r"^(pe\d)# (.*)\n((?:(?!pe\d#).*\n)*)", block, re.M
            ):
                def is_shown():
                    said = getattr(net, node).vtysh(command, check=False)
                    assert "Unknown command" not in said
                    for line in set(shown.splitlines()) - {"", "  ..."}:
                        assert re.search(pattern_of(line), said), f"{line}\n{said}"
                    return True

                steps += wait_for(is_shown, command)
    assert not scenes and steps == len(re.findall(r"\npe\d#", page))
    assert_crosses(net.ce1, net.ce2, packets.frame(size=1514))
