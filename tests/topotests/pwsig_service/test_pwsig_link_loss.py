# SPDX-License-Identifier: GPL-2.0-or-later
"""`link-loss-forwarding`, with the line at both ends."""

import itertools

import pytest
from pwlib import faults, wait_carries, wait_for
from service_rig import (  # noqa: F401
    LDP,
    attachment,
    build,
    enter,
    has_carrier,
    is_up,
    join,
    unconfigured,
)

pytestmark = pytest.mark.sanitized

LINES = "attachment ac0\nlink-loss-forwarding"


def expect_held(pe):
    wait_for(lambda: not is_up(pe), f"{pe} to drop its link")


def expect_service(net):
    for pe in net.pe1, net.pe2:
        pe.expect_up("acme")
    wait_carries(net.ce1, net.ce2)


def carrier_changes(host):
    return host.read("/sys/class/net/eth0/carrier_changes")


@pytest.mark.parametrize(
    "segment", [LDP, f"{LDP}\nencapsulation l2tpv3"], ids=["ldp", "l2tp"]
)
def test_the_far_customer_loses_carrier(net, segment):
    join(net, LINES, segment=segment)
    net.ce1.ip("link set eth0 down")
    wait_for(lambda: not has_carrier(net.ce2), "the far link to drop")
    net.pe2.expect_down("acme", "remote-fault")
    assert attachment(net.pe2)["linkHeldDown"]
    near = net.pe1.expect_down("acme", "attachment-down")
    assert "reason" not in near["segments"]["core"] and is_up(net.pe1)

    net.pe2.ip("link set ac0 up")
    expect_held(net.pe2)
    net.ce1.ip("link set eth0 up")
    expect_service(net)


def switch(net, part, working):
    if part == "core":
        enter(net.pe1, "acme", "no shutdown" if working else "shutdown")
    else:
        net.gears[part].ip(f"link set eth0 {'up' if working else 'down'}")
    for pe in net.pe1, net.pe2, net.pe1:
        pe.xconnect("acme")


def test_every_order_of_failures_and_repairs_ends_up(net):
    join(net, LINES)
    orders = list(itertools.permutations(["ce1", "ce2", "core"]))
    for failures, repairs in itertools.product(orders, orders):
        for part in failures:
            switch(net, part, False)
        for part in repairs:
            switch(net, part, True)
        expect_service(net)


@pytest.mark.long
def test_a_fault_behind_a_held_link_is_found(net):
    join(net, LINES)
    net.ce1.ip("link set eth0 down")
    expect_held(net.pe2)
    net.ce2.ip("link set eth0 down")
    net.ce1.ip("link set eth0 up")
    net.pe2.expect_down("acme", "link-held-down")
    net.pe2.expect_down("acme", "attachment-down")
    expect_held(net.pe1)
    net.ce2.ip("link set eth0 up")
    expect_service(net)


def test_a_local_cross_connect(net):
    enter(net.pe1, "acme", LINES, "attachment ac1")
    for near, far in (net.ce1, net.ce3), (net.ce3, net.ce1):
        net.pe1.expect_up("acme")
        near.ip("link set eth0 down")
        wait_for(lambda: not has_carrier(far), "the other link to drop")
        near.ip("link set eth0 up")
        wait_carries(near, far)


def hold(net):
    join(net, LINES)
    net.ce2.ip("link set eth0 down")
    expect_held(net.pe1)
    net.pe1.write_config("pwsigd", net.pe1.running_config())


def expect_released(pe):
    wait_for(lambda: is_up(pe), "the link to come back")
    wait_for(lambda: "altnames" not in pe.ip_json("link show ac0")[0], "no mark")


@pytest.mark.parametrize(
    "line", ["no link-loss-forwarding", "no attachment", "exit\nno xconnect acme"]
)
def test_the_port_comes_back_with_a_removal(net, line):
    hold(net)
    enter(net.pe1, "acme", line)
    expect_released(net.pe1)


def test_the_port_comes_back_without_pwsigd(net):
    hold(net)
    net.pe1.stop_daemon()
    expect_released(net.pe1)
    net.pe1.start_daemon()
    expect_held(net.pe1)
    net.pe1.kill_daemon()
    faults.clean_up(net.pe1)
    expect_released(net.pe1)
    net.pe1.start_daemon()


def test_a_crash_neither_flaps_nor_strands_it(net):
    pe = net.pe1
    hold(net)
    before = carrier_changes(net.ce1)
    pe.restart_daemon(kill=True)
    pe.expect_down("acme", "remote-fault")
    pe.show("clear pwsig xconnect acme")
    pe.expect_down("acme", "remote-fault")
    assert carrier_changes(net.ce1) == before and not is_up(pe)

    net.ce2.ip("link set eth0 up")
    expect_service(net)
    before = carrier_changes(net.ce1), carrier_changes(net.ce2)
    pe.restart_daemon(kill=True)
    expect_service(net)
    assert (carrier_changes(net.ce1), carrier_changes(net.ce2)) == before


def test_the_line_is_removed_while_dead(net):
    hold(net)
    saved = net.pe1.running_config()
    net.pe1.kill_daemon()
    net.pe1.write_config("pwsigd", saved.replace("link-loss-forwarding", ""))
    net.pe1.start_daemon()
    expect_released(net.pe1)
