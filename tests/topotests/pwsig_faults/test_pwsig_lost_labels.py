# SPDX-License-Identifier: GPL-2.0-or-later
"""A PE loses its record of labels, or zebra gives them to another daemon."""

import os

import pytest

import fault_site
from fault_site import HASTY, PATIENT, all_traffic, expect_receivers, expect_works
from fault_site import local_label, receivers, save, start_afresh, start_both, xconnect
from pwlib import assert_blocked, wait_for
from pwlib.faults import FIRST_LABEL, LABEL_FILE, RANGES_FILE, LabelClient
from pwlib.faults import clean_up, hung, lose_power, power_on

pytestmark = pytest.mark.sanitized
build = fault_site.build
NO_LDP = """table inet cut {
    chain output {
        type filter hook output priority 0
        meta l4proto { tcp, udp } drop
    }
}"""


def static(net):
    terms = "static local 100 remote 200\nno status-messages"
    return xconnect("bank", net.b.address(net.a), terms)


@pytest.mark.parametrize("ending", ["clean stop", "cleanup"])
def test_zebra_keeps_the_labels_as_long_as_the_entries_last(net, ending):
    start_both(net, PATIENT, ["acme"])
    net.a.configure_pwsig(static(net))
    expect_receivers(net, 100, ["bank"])
    net.a.kill_daemon()
    wait_for(lambda: "sharp" not in net.a.show("show zebra client", "zebra"))
    with LabelClient(net.a) as other:
        assert not other.gets(FIRST_LABEL) and not other.gets(100, 1)
        if ending == "cleanup":
            clean_up(net.a)
        else:
            net.a.start_daemon()
            expect_works(net, "acme")
            assert local_label(net.a, "acme") == FIRST_LABEL
            net.a.stop_daemon()
        assert other.gets(FIRST_LABEL) and other.gets(100, 1)


def test_labels_that_a_restarted_zebra_gave_away_reach_no_customer(net):
    start_both(net, HASTY, ["acme"])
    net.a.configure_pwsig(static(net))
    expect_receivers(net, 100, ["bank"])
    with hung(net.a, "process"):
        net.a.restart_daemon("zebra", kill=True)
        other = LabelClient(net.a)
        assert other.gets(FIRST_LABEL) and other.gets(100, 1)
        for label in FIRST_LABEL, 100:
            expect_receivers(net, label, [])

    def has_given_them_up():
        if receivers(net, FIRST_LABEL) + receivers(net, 100):
            pytest.fail("a label that is another daemon's came back to life")
        return net.a.xconnect("bank")["reason"] == "no-local-label"

    with other:
        wait_for(has_given_them_up)
        expect_works(net, "acme")
        assert local_label(net.a, "acme") != FIRST_LABEL
        assert has_given_them_up()


def test_a_successor_stops_on_a_label_that_zebra_refuses(net):
    """It does not wait for its configuration, or for the lease."""
    start_both(net, PATIENT, ["acme"])
    net.a.kill_daemon()
    net.a.restart_daemon("zebra", kill=True)
    with LabelClient(net.a) as other:
        assert other.gets(FIRST_LABEL)
        save(net.a, PATIENT)
        net.a.start_daemon()
        expect_receivers(net, FIRST_LABEL, [])


def test_it_is_down_until_zebra_has_confirmed_the_labels(net):
    start_afresh(net.a, HASTY, static(net))
    expect_receivers(net, 100, ["bank"])
    with hung(net.a):
        net.a.kill_daemon("zebra")
        expect_receivers(net, 100, [])
    net.a.expect_down("bank", "no-local-label")
    net.a.start_daemon("zebra")
    net.a.expect_up("bank")
    expect_receivers(net, 100, ["bank"])


@pytest.mark.parametrize("loss", ["reboot", "cleanup"])
def test_labels_do_not_swap_when_the_run_folder_is_lost(net, loss):
    start_both(net, PATIENT, ["bank", "acme"])
    old = {local_label(net.a, name) for name in ("acme", "bank")}
    net.a.write_config("pwsigd", net.a.running_config())
    with all_traffic(net) as traffic:
        if loss == "reboot":
            lose_power(net.a)
            power_on(net.a)
        else:
            net.a.kill_daemon()
            clean_up(net.a)
            net.a.start_daemon()
        for name in "acme", "bank":
            net.a.expect_up(name)
            assert local_label(net.a, name) not in old
    assert traffic.misdelivered == 0
    for name in "acme", "bank":
        expect_works(net, name)


def give_to_bank(net, label):
    """B has it for bank as soon as it may. A must have stopped using it."""
    terms = f"static local {label} remote 100\nno status-messages"
    net.b.configure_pwsig(xconnect("bank", net.a.address(net.b), terms))
    net.b.expect_up("bank")
    assert_blocked(net.acme_a.port(), net.bank_b.port())


def test_a_label_rests_until_a_peer_that_is_cut_off_has_noticed(net):
    slow = "hello-holdtime 6\ngraceful-restart recovery-time 2"
    start_both(net, HASTY + slow, ["acme"])
    label = local_label(net.b, "acme")
    net.b.execute("nft -f -", NO_LDP)
    try:
        net.b.configure_pwsig("no xconnect acme")
        give_to_bank(net, label)
    finally:
        net.b.execute("nft delete table inet cut")


@pytest.mark.long
def test_a_reboot_remembers_the_peers_longer_reconnect_time(net):
    longer = HASTY + "graceful-restart reconnect-time 15"
    start_afresh(net.a, longer, xconnect("acme", net.b.id))
    start_afresh(net.b, HASTY, xconnect("acme", net.a.id))
    expect_works(net, "acme")
    label = local_label(net.b, "acme")
    net.a.kill_daemon()
    lose_power(net.b)
    save(net.b, HASTY)
    power_on(net.b)
    give_to_bank(net, label)


def test_a_read_only_disk_and_the_reboot_that_mends_it(net):
    start_both(net, HASTY, [])
    net.a.stop_daemon()
    net.a.execute("mount -o remount,bind,ro /var/lib/frr")
    try:
        brief = HASTY + "hello-holdtime 3\ngraceful-restart reconnect-time 1"
        save(net.a, brief, xconnect("acme", net.b.id))
        net.a.start_daemon()
        net.b.configure_pwsig(xconnect("acme", net.a.id))
        expect_works(net, "acme")
        label = local_label(net.a, "acme")
        lose_power(net.a)
    finally:
        net.a.execute("mount -o remount,bind,rw /var/lib/frr")
    save(net.a, HASTY, xconnect("bank", net.b.id))
    net.b.configure_pwsig(xconnect("bank", net.a.id))
    power_on(net.a)
    expect_works(net, "bank")
    assert receivers(net, label) == []


def fill_run_folder(pe):
    pe.execute("mount -o remount,size=64k /run/frr")
    pe.run("cat /dev/zero >/run/frr/filler")


@pytest.mark.parametrize("damage", ["full", "cut short", "emptied", "removed"])
def test_a_damaged_label_file_gives_no_label_away(net, damage):
    start_both(net, PATIENT, [])
    if damage == "full":
        fill_run_folder(net.a)
    for pe, peer in (net.a, net.b), (net.b, net.a):
        pe.configure_pwsig(xconnect("acme", peer.id), xconnect("bank", peer.id))
    expect_works(net, "acme")
    label = local_label(net.a, "acme")
    if damage == "removed":
        net.a.net.call(os.unlink, LABEL_FILE)
    elif damage != "full":
        net.a.net.call(os.truncate, LABEL_FILE, 0 if damage == "emptied" else 4096)
    net.a.show("clear pwsig xconnect bank")
    expect_works(net, "bank")

    with all_traffic(net) as traffic:
        net.a.kill_daemon()
        net.a.run("rm -f /run/frr/filler")
        save(net.a, PATIENT, xconnect("bank", net.b.id))
        net.a.start_daemon()
        net.a.expect_up("bank")
    assert traffic.misdelivered == 0
    assert local_label(net.a, "bank") != label and receivers(net, label) == []
    expect_works(net, "bank")


def test_labels_wait_and_say_why_if_the_ranges_are_damaged(net):
    start_both(net, HASTY, ["acme"])
    lose_power(net.a)
    net.a.net.call(os.truncate, RANGES_FILE, 1000)
    save(net.a, PATIENT, xconnect("acme", net.b.id))
    power_on(net.a)
    damaged = f"{RANGES_FILE} is damaged"
    net.a.expect_down("acme", "no-local-label", detail=lambda text: damaged in text)
    problem = {"labelRecordProblem": lambda text: damaged in text}
    net.a.expect_json("show pwsig summary json", {"forwarding": problem})
    assert receivers(net, FIRST_LABEL) == []

    net.a.configure_pwsig(HASTY)
    expect_works(net, "acme")
    mended = {"labelRecordProblem": None}
    net.a.expect_json("show pwsig summary json", {"forwarding": mended})
