# SPDX-License-Identifier: GPL-2.0-or-later
"""frr-reload and the checks of a file, beside a circuit that must lose nothing."""

import random
import signal
import subprocess

import pytest
from cli_helpers import SAVED, enter, load_with_vtysh, octets, running
from pwlib import ConfigError, assert_carries, wait_carries, wait_for
from pwlib.frr import BUILD
from pwlib.steady import lossless_traffic

ROUTER = "interface lo\n description loop\nexit\n!\n"


def circuit(name, attachment, *lines, peer="192.0.2.2"):
    segment = "".join(f"   {line}\n" for line in (f"peer {peer}", *lines))
    return (
        f" xconnect {name}\n  attachment {attachment}\n"
        f"  segment core\n{segment}  exit\n exit\n"
    )


UNTOUCHED = circuit("untouched", "ac0", "pw-id 1")
ACME = circuit("acme", "ac1 vlan 10", "pw-id 10")
BETA = circuit("beta", "ac1 vlan 20", "pw-id 20")


def block(*parts):
    return f"pwsig\n router-id 192.0.2.1\n{''.join(parts)}{UNTOUCHED}exit\n"


def build(net):
    pe1, pe2 = net.router("pe1", 1), net.router("pe2", 2)
    net.connect(pe1, pe2)
    for pe, number in (pe1, 1), (pe2, 2):
        net.customer(f"ce{number}", pe)
        net.customer(f"trunk{number}", pe, "ac1")
    pe1.net.tmpfs_mount("/var/log/frr")


def run(router, *command):
    process = router.popen(list(map(str, command)), stderr=subprocess.STDOUT)
    output = process.communicate()[0]
    return process.returncode, output


def saved(router, content):
    path = router.folder / "wanted.conf"
    path.write_bytes(octets(content))
    path.chmod(0o600)
    return path


def frr_reload(router, content, mode="--reload", daemon="pwsigd"):
    script = BUILD / "vtysh" / "frr-reload-pwsig.py"
    options = ["--bindir", BUILD / "vtysh", *(["--daemon", daemon] if daemon else [])]
    return run(router, script, mode, *options, saved(router, content))


def vtysh(router, option, content):
    return run(router, BUILD / "vtysh" / "vtysh", option, "-f", saved(router, content))


def replace(router, content):
    """What frr-reload does with the block, without its runs for other daemons."""
    assert vtysh(router, "--replace-pwsig", content) == (0, "")


def marks(router, name):
    state = router.expect_up(name)
    return state["history"], state["segments"]["core"]["localLabel"]


@pytest.fixture
def pe(net):
    for pe, peer in (net.pe1, net.pe2), (net.pe2, net.pe1):
        swapped = block(ACME, BETA).replace("peer 192.0.2.2", f"peer {peer.id}")
        replace(pe, swapped.replace("router-id 192.0.2.1", f"router-id {pe.id}"))
    before = marks(net.pe1, "untouched")
    wait_carries(net.ce1, net.ce2)
    with lossless_traffic(net.ce1, net.ce2):
        yield net.pe1
    assert marks(net.pe1, "untouched") == before


@pytest.mark.quick
def test_a_reload_changes_only_what_differs(pe):
    before = marks(pe, "acme")
    wanted = block(ACME, circuit("gamma", "ac1 vlan 20", "pw-id 20"))
    pe.write_config("vtysh", "service integrated-vtysh-config")
    try:
        routes = "".join(f"ip route {x} 10.1.2.2\n" for x in pe.static_routes)
        text = f"{routes}{ROUTER}{wanted}debug pwsig oam\n"
        status, output = frr_reload(pe, text, daemon=None)
        assert status == 0, output
    finally:
        pe.write_config("vtysh", "no service integrated-vtysh-config")
        (pe.etc / "frr.conf").unlink(missing_ok=True)
    assert running(pe) == wanted
    assert marks(pe, "acme") == before
    pe.expect_up("gamma")
    shown = pe.vtysh("show running-config")
    assert " description loop" in shown and "debug pwsig oam" in shown


def test_a_test_shows_the_difference_and_changes_nothing(pe):
    wanted = block(" no graceful-restart\n", ACME.replace("pw-id 10", "pw-id 11"))
    status, output = frr_reload(pe, wanted, "--test")
    change = " xconnect acme\n  segment core\n   {}\n  exit\n exit\n"
    assert status == 0
    assert (
        "\nLines To Delete\n===============\n"
        f"pwsig\n{change.format('no pw-id 10')} no xconnect beta\nexit\n"
        "\nLines To Add\n============\n"
        f"pwsig\n no graceful-restart\n{change.format('pw-id 11')}exit\n"
    ) in output
    assert running(pe) == block(ACME, BETA)


MISTYPED = block(ACME.replace("vlan 10", "vlan 20"), BETA)
BAD_FILES = {
    "vlan in use": (MISTYPED, "interface ac1 vlan 20"),
    "label": (block(circuit("a", "p", "static local 10 remote 20")), "label 10 is out"),
    "typo": (block(ACME.replace("pw-id", "pwid")), "Unknown command"),
    "no pw": (block(ACME) + "no pw\n", "typed in full"),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_every_check_finds_what_a_reload_refuses(pe, case):
    text, cause = BAD_FILES[case]
    before = marks(pe, "acme")
    path = saved(pe, ROUTER + text)
    for status, output in (
        run(pe, BUILD / "pwsigd" / "pwsigd", "-C", "-f", path),
        vtysh(pe, "-C", ROUTER + text),
        frr_reload(pe, ROUTER + text, "--test"),
        frr_reload(pe, ROUTER + text),
    ):
        assert status != 0 and cause in output
    assert running(pe) == block(ACME, BETA)
    assert marks(pe, "acme") == before


def test_a_refusal_names_the_customer_who_has_the_vlan_now(pe):
    assert (
        "line 11: an earlier line gives interface ac1 vlan 20 to xconnect acme, "
        "but it is already used by xconnect beta"
    ) in vtysh(pe, "--replace-pwsig", MISTYPED)[1]
    later = block(ACME, BETA.replace("vlan 20", "vlan 10"))
    assert (
        "line 11: xconnect beta cannot have interface ac1 vlan 10: "
        "it is already used by xconnect acme"
    ) in vtysh(pe, "--replace-pwsig", later)[1]


def test_the_checks_pass_other_daemons_lines(pe):
    unclosed = "".join(x for x in SAVED.splitlines(True) if x.strip() != "exit")
    bgp = "router bgp 1\n address-family ipv4\n exit-address-family\nexit\n"
    text = ROUTER + unclosed + "ip route 10.0.0.0/8 blackhole\n" + bgp
    assert vtysh(pe, "-C", text) == (0, "")
    status, output = run(pe, BUILD / "pwsigd" / "pwsigd", "-C", "-f", saved(pe, text))
    assert status == 0 and "6 lines are not pwsigd's" in output


def test_a_check_fails_on_a_missing_file(net):
    status, output = run(net.pe1, BUILD / "pwsigd" / "pwsigd", "-C", "-f", "/absent")
    assert status == 1 and "No such file" in output


def test_a_check_gives_up_after_100_bad_lines(pe):
    text = block(*(circuit(f"c{n}", "p") for n in range(500)))
    for option in "-C", "--replace-pwsig":
        status, output = vtysh(pe, option, text)
        *complaints, last = output.splitlines()
        assert status == 1 and len(complaints) == 100 and "was not read" in last


def test_an_empty_file_deletes_nothing(pe):
    status, output = vtysh(pe, "--replace-pwsig", "")
    assert status == 1 and "is empty" in output
    assert running(pe) == block(ACME, BETA)


def test_a_stray_exit_deletes_nothing(pe):
    text = "pwsig\n router-id 192.0.2.1\nexit\nexit\n" + block(ACME, BETA)
    status, output = frr_reload(pe, text)
    assert status != 0 and "line 4: % No block is open" in output
    assert running(pe) == block(ACME, BETA)


def test_customers_can_swap_their_resources(net, pe):
    wanted = block(
        circuit("acme", "ac1 vlan 20", "pw-id 20"),
        circuit("beta", "ac1 vlan 10", "pw-id 10"),
    )
    replace(pe, wanted)
    assert running(pe) == wanted
    for name in "acme", "beta":
        pe.expect_up(name)
    for vlan in 10, 20:
        wait_carries(net.trunk1, net.trunk2, tags=[vlan])


def test_static_l2tp_becomes_static_mpls(net, pe):
    ids = "static local 5000 remote 5000"
    mpls = circuit("acme", "ac1 vlan 10", ids)
    enter(net.pe2, "no xconnect acme", mpls.replace("192.0.2.2", "192.0.2.1"))
    replace(pe, block(circuit("acme", "ac1 vlan 10", "encapsulation l2tpv3", ids)))
    assert frr_reload(pe, block(mpls)) == (0, "")
    assert running(pe) == block(mpls)
    wait_carries(net.trunk1, net.trunk2, tags=[10])


@pytest.mark.parametrize("password", ["AB::0C", "no\xa0break"])
def test_a_password_stays_as_it_is(pe, password):
    wanted = block(f" neighbor 198.51.100.9 password {password}\n")
    comment = "! Z\xfcrich\n".encode("latin-1")
    assert frr_reload(pe, comment + wanted.encode()) == (0, "")
    assert running(pe) == wanted


def test_2000_circuits_go_in_one_reload(pe):
    many = (circuit(f"c{n}", f"spare vlan {n}", f"pw-id {n}") for n in range(2, 2002))
    replace(pe, block(*many))
    assert len(pe.json("show pwsig xconnect json")) == 2001
    pe.configure("log commands", daemon="pwsigd")
    known = len(pe.daemons["pwsigd"].log())
    assert frr_reload(pe, block()) == (0, "")
    pe.configure("no log commands", daemon="pwsigd")
    assert running(pe) == block()
    assert "no xconnect" not in pe.daemons["pwsigd"].log()[known:]


def test_a_reload_excludes_other_edits_and_ends_with_its_client(pe):
    def refused():
        try:
            enter(pe, "no xconnect absent")
        except ConfigError as error:
            return "is locked by" in str(error)

    # Long enough to be caught at it, and bad in case it should get to its end.
    text = block(" xconnect a\n", "  mtu 1400\n" * 100000, "  attachment ac0\n exit\n")
    client = pe.vtysh_popen("--replace-pwsig", "-f", str(saved(pe, text)))
    wait_for(refused, "the reload to begin")
    client.send_signal(signal.SIGKILL)
    client.communicate()
    pe.expect_log("The reload has failed; nothing was changed")
    wait_for(lambda: not refused(), "the lock to go")
    assert running(pe) == block(ACME, BETA)


def respelled(rng, text):
    """The same configuration, as somebody else might have written it."""
    def spelling(line):
        indent = line[:len(line) - len(line.lstrip())]
        keyword, *words = line.split()
        if keyword == "exit":
            return rng.choice([line, indent + "quit", "", f"{line}\n!\nend"])
        if keyword in {"pw-id", "mtu", "in-label", "requested-vlan"}:
            words[0] = rng.choice(["", "0"]) + words[0]
        if keyword in {"attachment", "control-word", "description", "sequencing"}:
            keyword = keyword[:rng.randint(6, len(keyword))]
        if keyword == "peer":
            words[0] = rng.choice([words[0], words[0].upper().replace("::", ":0::")])
        extra = rng.choice([""] * 5 + ["\n", "\n ! note", " \t"])
        return indent + rng.choice([" ", "  ", "\t"]).join([keyword, *words]) + extra

    def spelled(lines):
        """Once a block lacks its `exit`, the next one would close that block."""
        unclosed = False
        for line in lines:
            closing = line.strip() == "exit"
            new = "" if closing and unclosed else spelling(line)
            unclosed = closing and not new
            yield new

    objects = [x + "\n exit\n" for x in text.split("\n exit\n")[:-1]]
    rng.shuffle(objects)
    lines = f"pwsig\n router-id 192.0.2.1\n{''.join(objects)}exit".splitlines()
    text = ROUTER + "\n".join(spelled(lines)) + "\n" + rng.choice(["", ROUTER])
    return text.replace("\n", rng.choice(["\n", "\r\n"])).encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16"])
    )


@pytest.mark.parametrize("seed", range(6))
def test_any_file_that_loads_reloads_with_no_effect(net, pe, seed):
    before = marks(pe, "acme")
    others = SAVED[SAVED.index(" tunnel east"):].removesuffix("exit\n")
    content = respelled(random.Random(seed), others + ACME + BETA + UNTOUCHED)
    status, output = load_with_vtysh(pe, content)
    assert status == 0 and "line" not in output
    loaded = running(pe)
    assert sorted(loaded.splitlines()) == sorted(block(others, ACME, BETA).splitlines())
    assert vtysh(pe, "--test-pwsig", content) == (0, "")
    status, output = frr_reload(pe, content)
    assert status == 0, output
    assert running(pe) == loaded
    assert marks(pe, "acme") == before
    assert_carries(net.trunk1, net.trunk2, tags=[10])
