# SPDX-License-Identifier: GPL-2.0-or-later
"""What one LDP peer can make pwsigd hold, under caps on memory and CPU time."""

import contextlib
import os
import re
import socket
import struct
import subprocess
from pathlib import Path

import pytest

from pwlib import LdpPeer, assert_carries, assert_crosses, ldp, packets
from pwlib.frr import BUILD, SANITIZED
from pwlib.ldp import F_BIT, U_BIT, Fec128, Msg, Prefix, Status
from pwlib.scripted import PEER_LABEL, PW, bring_up, configure, load_vlans

# ASan keeps freed memory in a quarantine.
MORE_MEMORY = 1 << 30 if SANITIZED else 128 << 20
CPU_SECONDS = 60


def build(net):
    pe = net.router("pe", 5)
    net.connect(pe, net.host("calm", 8))
    net.connect(pe, net.host("greedy", 9))
    net.customer("ce", pe, "ac0")
    net.customer("bystander", pe, "ac1")


@pytest.fixture(scope="module")
def calm(net):
    """Another peer, whose pseudowire must notice nothing."""
    configure(net.pe, net.calm.id, name="calm", port="ac1")
    with LdpPeer(net.calm, net.pe) as peer:
        peer.establish().send_mapping(PW, PEER_LABEL)
        peer.label = peer.expect(Msg.MAPPING).label
        net.pe.expect_up("calm")

        pid = net.pe.daemons["pwsigd"].pid
        status = Path(f"/proc/{pid}/status").read_text()
        memory = int(re.search(r"VmData:\s*(\d+)", status)[1]) * 1024 + MORE_MEMORY
        caps = f"--pid={pid}", f"--data={memory}", f"--cpu={CPU_SECONDS}"
        # Root in a container may not limit another user's process.
        subprocess.run(["prlimit", *caps], user="frr", group="frr", check=True)
        yield peer


@pytest.fixture
def peer(net, calm):
    configure(net.pe, net.greedy.id)
    with LdpPeer(net.greedy, net.pe) as peer:
        yield peer
    calm.expect_none(Msg.WITHDRAW)
    assert_carries(net.bystander, calm.wire(PEER_LABEL, calm.label))
    names = set(net.pe.json("show pwsig xconnect json")) - {"calm"}
    net.pe.configure("pwsig", *(f"no xconnect {n}" for n in names), daemon="pwsigd")
    net.pe.expect_json("show pwsig neighbor json", {net.greedy.id: None})


def expect_counters(net, **expected):
    expected = {net.greedy.id: {"ldp": expected}}
    net.pe.expect_json("show pwsig neighbor json", expected)


def test_retained_mappings(net, peer):
    peer.establish()
    ballast = ldp.tlv(U_BIT | F_BIT | 0x3E01, bytes(4000))
    for pw_id in range(1000, 37000):
        peer.send_mapping(Fec128(pw_id), 77, ballast)
    peer.expect(Msg.RELEASE, pw_id=36999, status=Status.NO_LABEL_RESOURCES)
    expect_counters(net, mappingsRefused=bool, mappings=lambda n: n < 12000)
    bring_up(net, peer)


def test_wildcards(net, peer):
    """Each takes a few octets to send, and a visit to every mapping."""
    peer.establish()
    for pw_id in range(1000, 11000):
        peer.send_mapping(Fec128(pw_id), 77)
    withdrawal = peer.message(Msg.WITHDRAW, ldp.fec(ldp.Wildcard()), ldp.label(78))
    peer.send_pdu(withdrawal * 100)
    peer.barrier()
    with contextlib.suppress(ConnectionError):
        for _ in range(100):
            peer.send_pdu(withdrawal * 100)
    expect_counters(net, badMessages=1, lastError=lambda text: "wildcards" in text)
    bring_up(net, peer.establish())


def test_addresses(net, peer):
    peer.establish()
    for high in range(300):
        addresses = (f"10.{100 + high // 256}.{high % 256}.{n}" for n in range(250))
        peer.send(Msg.ADDRESS, ldp.address_list(*addresses))
    expect_counters(net, addresses=65536, addressesRefused=bool)
    bring_up(net, peer)


def test_half_open_connections(net, peer):
    descriptors = f"/proc/{net.pe.daemons['pwsigd'].pid}/fd"
    peer.expect_hello()
    peer.sends_hellos = True
    expect_counters(net, hellosReceived=bool)
    before = len(os.listdir(descriptors))
    with contextlib.ExitStack() as stack:
        for _ in range(200):
            silent = stack.enter_context(net.greedy.socket())
            silent.bind((peer.address, 0))
            silent.connect((net.pe.id, ldp.PORT))
        expect_counters(net, connectionsRefused=199)
        assert len(os.listdir(descriptors)) <= before + 1
        bring_up(net, peer.establish())


def test_peer_that_does_not_read(net, peer):
    peer.establish().barrier()
    prefixes = [Prefix(f"10.9.{n // 250}.{n % 250}/32") for n in range(500)]
    withdrawal = peer.message(Msg.WITHDRAW, ldp.fec(*prefixes))
    peer.sends_keepalives = False
    # The reader stops at this lock, and each Withdraw has a Release as long.
    with peer.inbox.changed, pytest.raises(ConnectionError):
        for _ in range(50000):
            peer.send_pdu(withdrawal)
    expect_counters(net, outputOverflows=1, lastError=lambda text: "read" in text)
    bring_up(net, peer.establish())


def test_log_lines(net, peer):
    vlans = range(101, 1301)
    net.pe.configure_xconnect("acme", "no attachment ac0", "attachment ac0 vlan 1")
    load_vlans(net.pe, peer.id, vlans)
    peer.establish()
    for vlan in vlans:
        peer.send_mapping(Fec128(vlan), 77)
    net.pe.expect_log(" v1300")
    assert net.pe.daemons["pwsigd"].log().count("xconnect v") < 500


def zapi(name, body):
    header = (BUILD / "frr-source/lib/zclient.h").read_text()
    names = re.search(r"ZEBRA_INTERFACE_ADD,.*?}", header, re.S)[0]
    command = re.findall(r"^\s*(ZEBRA_\w+),", names, re.M).index(name)
    return struct.pack("!HBBIH", 10 + len(body), 254, 6, 0, command) + body


@contextlib.contextmanager
def all_free_labels_taken(router):
    """Be a daemon that has asked zebra for every free block of 256."""
    protocol = 8
    with router.socket(socket.AF_UNIX) as zebra:
        router.net.call(zebra.connect, "/run/frr/zserv.api")
        zebra.sendall(zapi("ZEBRA_HELLO", struct.pack("!BHIBB", protocol, 0, 0, 0, 1)))
        request = zapi("ZEBRA_GET_LABEL_CHUNK", bytes(12))[:10]
        answers = zebra.makefile("rb")
        for first in range(256, 1 << 20, 256):
            zebra.sendall(request + struct.pack("!BHBII", protocol, 0, 0, 256, first))
            answers.read(int.from_bytes(answers.read(2), "big") - 2)
        answers.close()
        yield


def test_no_labels_left(net, peer):
    vlans = range(1001, 2001)
    net.pe.configure_xconnect("acme", "no attachment ac0", "attachment ac0 vlan 1")
    label = peer.establish().expect(Msg.MAPPING).label
    peer.send_mapping(PW, PEER_LABEL)
    with all_free_labels_taken(net.pe):
        load_vlans(net.pe, peer.id, vlans)
        last = f"v{vlans[-1]}"
        net.pe.expect_down(last, "no-local-label", detail="zebra has no labels left")
        frame = packets.frame()
        wire = peer.wire(PEER_LABEL, label)
        assert_crosses(wire, net.ce, frame, packets.tagged(frame, 1))
    net.pe.expect_down(last, "no-remote-label")
