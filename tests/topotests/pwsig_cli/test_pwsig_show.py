# SPDX-License-Identifier: GPL-2.0-or-later
"""`show`, `clear` and the YANG state, against what a scripted peer sends."""

import json
import re
from xml.etree import ElementTree

import pytest
from cli_helpers import enter
from pwlib import (
    ConfigError,
    LdpPeer,
    assert_carries,
    ldp,
    packets,
    wait_carries,
    wait_for,
)
from pwlib.ldp import Fec128, Msg, Param, PwStatus, SpPe

ACME = """
    xconnect acme
     description Acme
     attachment ac0
     segment core
      peer 192.0.2.2
      pw-id 100
"""
STATE = "show yang operational-data /frr-pwsigd:pwsig"


def build(net):
    pe = net.router("pe", 1)
    net.connect(pe, net.host("far", 2))
    net.customer("ce", pe)


@pytest.fixture(scope="module")
def session(net):
    # This segment keeps the neighbour while the tests' own come and go.
    enter(net.pe, "xconnect anchor", "segment s", "peer 192.0.2.2", "pw-id 1")
    with LdpPeer(net.far, net.pe) as peer:
        peer.establish()
        yield peer


@pytest.fixture
def peer(net, session):
    """The peer, with the label that the router gave it for acme."""
    enter(net.pe, ACME)
    session.label = session.expect(Msg.MAPPING, pw_id=100).label
    yield session
    enter(net.pe, "no xconnect acme", "no tunnel east")
    session.send_withdraw(Fec128(100))
    session.send_release(Fec128(100))
    session.collect()


def bring_up(net, peer, *tlvs, **fields):
    peer.send_mapping(Fec128(100), 5000, *tlvs, **fields)
    net.pe.expect_up("acme")
    wire = peer.wire(5000, peer.label)
    wait_carries(net.ce, wire)
    return wire


def rows(router, what):
    """A command's text, as the cells of each line."""
    lines = router.show(f"show pwsig {what}").splitlines()
    return [re.split(r"\s{2,}", line.strip()) for line in lines]


def yang_state(router, name):
    entries = router.json(STATE)["frr-pwsigd:pwsig"]["xconnect"]
    return next(entry["state"] for entry in entries if entry["name"] == name)


@pytest.mark.quick
def test_both_sides_of_a_disagreement(net, peer):
    peer.send_mapping(Fec128(100), 5000, mtu=1504)
    core = {
        "peer": "192.0.2.2",
        "pwId": 100,
        "localLabel": peer.label,
        "localMtu": 1500,
        "remoteMtu": 1504,
        "controlWord": True,
        "remoteStatus": 0,
        "localDescription": "Acme",
        "remoteDescription": None,
        "localSessionId": None,
    }
    net.pe.expect_down("acme", "mtu-mismatch", segments={"core": core})
    assert ["MTU", "1500", "1504"] in rows(net.pe, "xconnect acme")
    assert re.search(
        r"^acme +ac0 +192\.0\.2\.2 pw-id 100 +down +[\d:]+ +mtu-mismatch$",
        net.pe.vtysh("show pwsig xconnect"),
        re.M,
    )
    reasons = net.pe.json("show pwsig summary json")["xconnects"]["reasons"]
    assert reasons == {"incomplete": 1, "mtu-mismatch": 1}
    assert yang_state(net.pe, "acme")["reason"] == "mtu-mismatch"


def test_what_is_unknown_is_absent(net, peer):
    absent = dict.fromkeys(["remoteLabel", "remoteStatus", "remoteMtu", "controlWord"])
    net.pe.expect_down("acme", "no-remote-label", segments={"core": absent})
    for what in "xconnect none", "tunnel none", "neighbor 192.0.2.99":
        assert net.pe.json(f"show pwsig {what} json") == {}
        with pytest.raises(ConfigError, match="There is no"):
            net.pe.show(f"show pwsig {what}")
    for what in "xconnect none", "counters none", "neighbor 192.0.2.99":
        with pytest.raises(ConfigError, match="There is no"):
            net.pe.show(f"clear pwsig {what}")


def test_counters_and_clearing_them(net, peer):
    wire = bring_up(net, peer)
    net.pe.vtysh("clear pwsig counters acme")
    assert_carries(net.ce, wire, [packets.frame(size=200)] * 3)
    counted = {"outPackets": 3, "outOctets": 600, "droppedPackets": 0}
    net.pe.expect_up("acme", attachments={"ac0": {"counters": counted}})
    assert ["Sent", "3 packets, 600 octets"] in rows(net.pe, "xconnect acme")
    assert yang_state(net.pe, "acme")["segment"][0]["counters"]["in-packets"] == "3"

    peer.send_pw_status(Fec128(100), PwStatus.AC_RX | PwStatus.AC_TX)
    net.pe.expect_down("acme", "remote-fault")
    net.ce.port().send(packets.frame())
    dropped = {"drops": lambda drops: any(drops.values()), "droppedPackets": bool}
    net.pe.expect_xconnect("acme", attachments={"ac0": {"counters": dropped}})
    net.pe.vtysh("clear pwsig counters")
    assert net.pe.xconnect("acme")["segments"]["core"]["counters"]["inPackets"] == 0


def test_path_status_and_history(net, peer):
    far = ldp.sp_pe(
        (SpPe.PW_ID, ldp.u32(7)),
        (SpPe.DESCRIPTION, b"far"),
        (SpPe.LOCAL_ADDRESS, packets.address("192.0.2.3")),
        (SpPe.REMOTE_ADDRESS, packets.address("192.0.2.4")),
    )
    near = ldp.sp_pe((SpPe.LOCAL_ADDRESS, packets.address("192.0.2.2")))
    bring_up(net, peer, far, near)
    peer.send_pw_status(Fec128(100), PwStatus.PSN_TX, far)
    origin = {
        "address": "192.0.2.3",
        "description": "far",
        "previousAddress": "192.0.2.4",
        "previousFec": "pw-id 7",
    }
    core = {
        "path": [{"address": "192.0.2.2"}, origin],
        "remoteStatus": 0x10,
        "remoteStatusText": "PSN transmit fault",
        "remoteStatusOrigin": origin,
    }
    state = net.pe.expect_down("acme", "remote-fault", segments={"core": core})
    assert [(x["state"], x.get("reason")) for x in state["history"][:2]] == [
        ("down", "remote-fault"),
        ("up", None),
    ]
    text = rows(net.pe, "xconnect acme")
    assert ["Faults", "none", "PSN transmit fault"] in text
    assert ["Switching PE 2"] in text
    path = yang_state(net.pe, "acme")["segment"][0]["path"]
    assert [hop["address"] for hop in path] == ["192.0.2.2", "192.0.2.3"]


def test_a_peers_text_stays_text(net, peer):
    hostile = b"\x1b[2J\n\0\xff\xc2\x9b</a>&'\"%n\xc3\xa9\xef\xbf\xbf"
    tamed = r"""\x1b[2J\x0a\x00\xff\xc2\x9b</a>&'"%né\xef\xbf\xbf"""
    parameter = ldp.parameter(Param.DESCRIPTION, hostile)
    bring_up(net, peer, ldp.sp_pe((SpPe.DESCRIPTION, hostile)), parameters=parameter)
    core = net.pe.xconnect("acme")["segments"]["core"]
    assert core["remoteDescription"] == core["path"][0]["description"] == tamed
    assert net.pe.show("show pwsig xconnect acme").count(tamed) == 2
    xml = ElementTree.fromstring(net.pe.show(f"{STATE} format xml"))
    assert xml.find(".//{*}remote-description").text == tamed


def test_ple_parameters(net, peer):
    enter(
        net.pe,
        """
        xconnect line
         attachment stream /run/frr/line.sock
         ple service oc3
         ple endpoint-id here
         segment core
          peer 192.0.2.2
          pw-id 200
        """,
    )
    parameters = ldp.parameter(Param.BIT_RATE, ldp.u32(622080))
    parameters += ldp.parameter(Param.CEP_OPTIONS, ldp.u16(4 << 2))
    parameters += ldp.parameter(Param.PAYLOAD_SIZE, ldp.u16(810))
    parameters += ldp.parameter(0xE0, b"there")
    peer.send_mapping(Fec128(200, 0x7FE0), 5001, mtu=None, parameters=parameters)
    try:
        net.pe.expect_down("line", "bit-rate-mismatch", pleService="OC3/STM1")
        segment = yang_state(net.pe, "line")["segment"][0]
    finally:
        enter(net.pe, "no xconnect line")
    for leaf, values in {
        "bit-rate": (155520, 622080),
        "ple-type": (3, 4),
        "payload-size": (1024, 810),
        "endpoint-id": ("here", "there"),
    }.items():
        assert (segment[f"local-{leaf}"], segment[f"remote-{leaf}"]) == values


def test_l2tpv3_has_session_ids_in_place_of_labels(net, peer):
    enter(net.pe, ACME, "encapsulation l2tpv3 udp", "static local 1 remote 4000000000")
    core = {
        "encapsulation": "l2tpv3-udp",
        "signalling": "static",
        "localSessionId": 1,
        "remoteSessionId": 4000000000,
        "localLabel": None,
    }
    net.pe.expect_xconnect("acme", segments={"core": core})
    assert ["Session ID", "1", "4000000000"] in rows(net.pe, "xconnect acme")


def test_a_tunnel_lists_its_pseudowires(net, peer):
    enter(net.pe, ACME, "tunnel east")
    enter(
        net.pe,
        """
        tunnel east
         source node-id 192.0.2.1 tunnel-number 1
         destination node-id 192.0.2.2 tunnel-number 2 global-id 3
         nexthop 10.1.2.2 label 1000/2000
        """,
    )
    peer.send_mapping(Fec128(100), 5000)
    user = {"xconnect": "acme", "segment": "core", "state": "up"}
    east = {
        "state": "up",
        "destination": "3::192.0.2.2::2",
        "working": {"state": "up", "labels": "1000/2000"},
        "protect": None,
        "pseudowires": [{**user, "use": "send", "binding": "local"}],
    }
    net.pe.expect_json("show pwsig tunnel json", {"east": east})
    row = net.pe.show("show pwsig tunnel").splitlines()[1]
    assert row.split() == ["east", "0::192.0.2.1::1", "3::192.0.2.2::2", "up", "1"]
    assert "segment core" in net.pe.show("show pwsig tunnel east")
    tunnels = net.pe.json(STATE)["frr-pwsigd:pwsig"]["tunnel"]
    assert tunnels[0]["state"]["working"]["labels"] == "1000/2000"
    assert tunnels[0]["state"]["pseudowire"] == east["pseudowires"]


def test_text_fits_100_columns(net, peer):
    bring_up(net, peer)
    for what in "summary", "xconnect", "xconnect acme", "neighbor 192.0.2.2":
        lines = net.pe.show(f"show pwsig {what}").splitlines()
        assert len(lines) > 1 and max(map(len, lines)) <= 100


def test_clear_xconnect_signals_afresh(net, peer):
    bring_up(net, peer)
    net.pe.vtysh("clear pwsig xconnect acme")
    peer.expect(Msg.WITHDRAW, pw_id=100)
    peer.send_release(Fec128(100), peer.label)
    peer.label = peer.expect(Msg.MAPPING, pw_id=100).label
    bring_up(net, peer)


def test_neighbor_and_clearing_it(net, peer):
    up = {"state": "up", "routerId": "192.0.2.2", "segments": 2, "reason": None}
    net.pe.expect_json("show pwsig neighbor json", {"192.0.2.2": {"ldp": up}})
    row = net.pe.show("show pwsig neighbor").splitlines()[1]
    assert row.split()[:5] == ["192.0.2.2", "ldp", "192.0.2.2", "2", "up"]
    state = net.pe.json(f"{STATE}/state")["frr-pwsigd:pwsig"]["state"]
    assert state["router-id"] == "192.0.2.1"
    assert [(x["address"], x["state"]) for x in state["neighbor"]] == [
        ("192.0.2.2", "up")
    ]

    net.pe.vtysh("clear pwsig neighbor 192.0.2.2")
    peer.expect_close()
    net.pe.expect_down("acme", "no-session")
    peer.disconnect()
    peer.establish()


def test_a_state_query_with_keys_reads_one_object(net, peer):
    def read(path):
        return net.pe.json(f"{STATE}/{path}")["frr-pwsigd:pwsig"]

    net.pe.expect_down("acme", "no-remote-label")
    for path in "xconnect[name='acme']", 'xconnect[name="acme"]/state':
        (entry,) = read(path)["xconnect"]
        assert entry["name"] == "acme" and "description" not in entry
        assert entry["state"]["segment"][0]["local-label"] == peer.label
    assert read("xconnect[name='acme']/state/reason") == {
        "xconnect": [{"name": "acme", "state": {"reason": "no-remote-label"}}]
    }
    assert read("xconnect[name='acme'] with-config")["xconnect"][0]["description"]
    neighbor = "state/neighbor[address='192.0.2.2'][protocol='ldp']"
    assert read(neighbor)["state"]["neighbor"][0]["state"] == "up"
    for path in "xconnect[name='none']", "xconnect[name=", "xconnect[name='acme']/x[":
        with pytest.raises(ConfigError, match="nothing at that path"):
            read(path)


def test_notifications_give_the_reason(net, peer):
    def notified(kind, **leaves):
        log = net.pe.daemons["pwsigd"].log()[start:]
        texts = re.findall(r"northbound notification: (.*)", log)
        events = (json.loads(text).get(f"frr-pwsigd:{kind}", {}) for text in texts)
        return [event for event in events if leaves.items() <= event.items()]

    start = len(net.pe.daemons["pwsigd"].log())
    net.pe.show("debug northbound notifications")
    try:
        bring_up(net, peer)
        wait_for(lambda: notified("xconnect-state-change", name="acme", state="up"))
        peer.send_pw_status(Fec128(100), PwStatus.AC_RX)
        (fault,) = wait_for(
            lambda: notified("xconnect-state-change", reason="remote-fault")
        )
        assert fault["state"] == "down" and "192.0.2.2" in fault["detail"]

        peer.disconnect()
        neighbor = {"address": "192.0.2.2", "protocol": "ldp"}
        down = wait_for(
            lambda: notified("neighbor-state-change", **neighbor, state="down")
        )
        assert down[0]["reason"] == "no-session" and down[0]["detail"]
        peer.establish()
        wait_for(lambda: notified("neighbor-state-change", **neighbor, state="up"))
    finally:
        net.pe.show("no debug northbound notifications")
