# SPDX-License-Identifier: GPL-2.0-or-later
"""pwsigd shares a router with ldpd, and disturbs neither it nor its LSPs.

    far -- pe (ldpd, pwsigd) -- stock (ldpd)
"""

import signal

import pytest

from pwlib import LdpPeer, core, wait_for
from pwlib.ldp import Msg, Prefix
from pwlib.scripted import assert_works, bring_up, configure, reset
from pwlib.steady import lossless_traffic

TRANSIT = "203.0.113.0/24"


def build(net):
    pe = net.router("pe", 1, ("zebra", "staticd", "ldpd", "pwsigd"))
    stock = net.router("stock", 2, ("zebra", "staticd", "ldpd"))
    net.connect(pe, stock)
    net.connect(pe, net.host("far", 9))
    for name in "ce", "left", "right":
        net.customer(name, pe, "ac0" if name == "ce" else name)
    for near, far in (pe, stock), (stock, pe):
        core.use_ldpd(near)
        near.add_route(f"{core.ldpd_id(far)}/32", far.address(near))
    pe.add_route(TRANSIT, net.far.address(pe))
    stock.add_route(TRANSIT, pe.address(stock))
    more = "discovery targeted-hello accept\ndebug mpls ldp zebra"
    stock.write_config("ldpd", more, append=True)


def session_state(router, lsr_id):
    neighbors = router.json("show mpls ldp neighbor json", "ldpd").get("neighbors", [])
    return next((n["state"] for n in neighbors if n["neighborId"] == lsr_id), None)


def has_lsp(net):
    bindings = net.stock.json("show mpls ldp binding json", "ldpd").get("bindings", [])
    return any(b["prefix"] == TRANSIT and b["inUse"] for b in bindings)


def lsp_deletions(net):
    lines = net.stock.daemons["ldpd"].log().splitlines()
    return [line for line in lines if TRANSIT in line and "(delete)" in line]


def has_had_mappings(net):
    """Before them come Initialization, KeepAlive and two Address messages."""
    neighbors = net.pe.json("show pwsig neighbor json").values()
    return any(entry["ldp"].get("messagesReceived", 0) > 4 for entry in neighbors)


@pytest.mark.parametrize("event", ["clear", "stop", "crash", "remove"])
def test_a_neighbours_lsps_outlast_our_session(net, event):
    wait_for(lambda: has_lsp(net), "an LSP through the router")
    before = lsp_deletions(net)
    configure(net.pe, core.ldpd_id(net.stock))
    wait_for(lambda: has_had_mappings(net), "the session")
    if event == "clear":
        net.pe.configure_xconnect("local", "attachment left", "attachment right")
        net.pe.expect_up("local")
        with lossless_traffic(net.left, net.right):
            net.pe.show("clear pwsig neighbor")
    elif event == "remove":
        net.pe.configure_pwsig("no xconnect acme")
    else:
        net.pe.daemons["pwsigd"].stop(
            signal.SIGKILL if event == "crash" else signal.SIGTERM
        )
        net.pe.start_daemon()
    reset(net.pe)
    wait_for(lambda: session_state(net.stock, net.pe.id) != "OPERATIONAL")
    # This answer comes from the process that would have deleted the LSPs.
    assert has_lsp(net)
    assert lsp_deletions(net) == before
    assert session_state(net.stock, core.ldpd_id(net.pe)) == "OPERATIONAL"


def test_a_peer_with_prefix_labels_gets_only_our_own_address(net):
    configure(net.pe, net.far.id)
    with LdpPeer(net.far, net.pe) as peer:
        label = bring_up(net, peer.establish()).label
        announced = {a for m in peer.collect(Msg.ADDRESS) for a in m.addresses}
        peer.send_mapping(Prefix(TRANSIT), 3)
        withdrawn = {a for m in peer.collect(Msg.ADDRESS_WITHDRAW) for a in m.addresses}
        assert (
            announced - withdrawn == {net.pe.id}
            and net.pe.address(net.far) in withdrawn
        )
        assert_works(net, peer, label)
        again = {a for m in peer.establish().collect(Msg.ADDRESS) for a in m.addresses}
        assert again == {net.pe.id}
    reset(net.pe)


def test_without_a_router_id_port_646_is_left_to_ldpd(net):
    shared = core.ldpd_id(net.pe)
    net.far.add_route(f"{shared}/32", net.pe.address(net.far))
    net.pe.stop_daemon("ldpd")
    net.pe.configure(f"ip router-id {shared}", daemon="zebra")
    net.pe.configure_pwsig("no router-id")
    net.far.add_address("lo", "198.51.100.9")
    net.pe.add_route("198.51.100.9/32", net.far.address(net.pe))
    configure(net.pe, "198.51.100.9")

    def listeners():
        return net.pe.execute(f"ss -Hltnp src {shared}:646")

    with LdpPeer(net.far, net.pe, lsr_id="198.51.100.9", remote_id=shared) as peer:
        assert_works(net, peer, bring_up(net, peer.establish()).label)
        wait_for(lambda: not listeners(), "pwsigd to stop listening")
        net.pe.start_daemon("ldpd")
        wait_for(lambda: "ldpd" in listeners(), "ldpd to listen")
        net.pe.expect_down(
            "acme", "no-local-address", detail=lambda d: "router-id" in d
        )
    wait_for(lambda: session_state(net.stock, shared) == "OPERATIONAL")
    net.pe.configure_pwsig(f"router-id {net.pe.id}")
    reset(net.pe)
