# SPDX-License-Identifier: GPL-2.0-or-later
"""The limit on open files: low - pe - high, named for their addresses."""

import resource
from pathlib import Path

import pytest
from pwlib import ple, wait_for

LIMIT = 200
NAMED = f"its limit of {LIMIT} open files; raise it with --limit-fds"


def build(net):
    pe = net.router("pe", 2)
    for name, number in ("low", 1), ("high", 3):
        net.connect(pe, net.router(name, number))
    for router in net.routers().values():
        net.customer(f"ce_{router}", router)


@pytest.fixture(autouse=True)
def tidy(net):
    yield
    net.pe.daemons["pwsigd"].options = []
    for router in net.routers().values():
        router.remove_xconnects()


def add_stream(router, peer, number):
    router.configure(
        f"pwsig\nxconnect s{number}\nattachment stream /run/frr/{number}.sock",
        "ple bit-rate 2048\nple jitter-buffer 1000",
        f"segment core\npeer {peer.id}\npw-id {number}",
        daemon="pwsigd",
    )


def soft_limit(router):
    limits = Path(f"/proc/{router.daemons['pwsigd'].pid}/limits").read_text()
    return int(limits.split("Max open files")[1].split()[0])


def test_the_services_limit_is_raised(net):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (1024, hard))
    try:
        net.pe.restart_daemon()
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    assert soft_limit(net.pe) >= min(hard, 65536)


def test_streams_beyond_the_limit_wait_and_say_why(net):
    net.pe.daemons["pwsigd"].options = ["--limit-fds", str(LIMIT)]
    net.pe.restart_daemon()
    assert soft_limit(net.pe) == LIMIT
    for number in range(1, LIMIT + 1):
        add_stream(net.pe, net.low, number)
    for number in 1, 9:
        add_stream(net.low, net.pe, number)
    net.pe.expect_down("s9", "iwf-failed", detail=lambda text: NAMED in text)
    assert NAMED in net.pe.vtysh("show pwsig xconnect s9")
    with ple.connect(net.pe, "/run/frr/1.sock") as program:
        with ple.connect(net.low, "/run/frr/1.sock") as far_program:
            program.sendall(b"x" * 8192)
            while b"x" not in ple.read_exactly(far_program, 1024):
                pass

    gone = (f"no xconnect s{n}" for n in range(1, LIMIT + 1) if n != 9)
    net.pe.configure("pwsig", *gone, daemon="pwsigd")
    ple.expect_line(net.pe, "s9", "/run/frr/9.sock", listening=True)


@pytest.mark.parametrize("name", ["low", "high"])
def test_a_session_beyond_the_limit_says_why(net, name):
    """The higher address connects, so this covers both roles."""
    peer = net.gears[name]
    net.pe.daemons["pwsigd"].options = ["--limit-fds", "72"]
    net.pe.restart_daemon()
    for router, other in (net.pe, peer), (peer, net.pe):
        lines = "attachment ac0", f"segment core\npeer {other.id}\npw-id 1"
        router.configure_xconnect("acme", *lines)
    named = "its limit of 72 open files"
    wait_for(lambda: named in net.pe.vtysh("show pwsig xconnect acme"), "the cause")
    net.pe.expect_down("acme", "no-session")
