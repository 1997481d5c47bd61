# SPDX-License-Identifier: GPL-2.0-or-later
"""Flexible attachments, through each way of configuring them."""

import pytest
from pwlib import (
    ConfigError,
    assert_blocked,
    assert_carries,
    assert_crosses,
    assert_tcp_transfer,
    deliveries,
    grpc_client,
    wait_carries,
    wait_for,
)
from pwlib.automation import xconnect_path
from pwlib.netconf import Sshd, config, refused
from pwlib.packets import ETH_STAG, frame, tag, tagged
from service_rig import (  # noqa: F401
    L2TP,
    LDP,
    attachment,
    build,
    enter,
    has_carrier,
    join,
    unconfigured,
)

pytestmark = [
    pytest.mark.sanitized,
    pytest.mark.filterwarnings("ignore::DeprecationWarning:ncclient"),
]


@pytest.mark.parametrize("segment", [LDP, L2TP], ids=["ldp", "l2tp"])
def test_two_tags_are_translated_to_one(net, segment):
    near = "attachment ac0 s-vlan 100 inner-vlan 10"
    join(net, near, "attachment ac0 vlan 20", segment)
    bare = frame()
    one, two = tagged(bare, 20), tagged(tagged(bare, 10), 100, ETH_STAG)
    assert_crosses(net.ce1, net.ce2, two, one)
    assert_crosses(net.ce2, net.ce1, one, two)
    assert_blocked(net.ce1, net.ce2, frame(tags=[100, 10]))
    assert attachment(net.pe1)["name"] == "ac0 s-vlan 100 inner-vlan 10"
    assert attachment(net.pe1)["tagsRemoved"] == 2


def test_keep_tags_meets_a_sub_interface_without_a_rewrite(net):
    """Such a peer signals PW type 5 and leaves the tag on, as a port does."""
    join(net, "attachment ac0 vlan 10", "attachment ac0")
    sent = frame(tags=[10])
    assert_crosses(net.ce2, net.ce1, sent, tagged(sent, 10))
    enter(net.pe1, "acme", "attachment ac0 vlan 10 keep-tags")
    wait_carries(net.ce1, net.ce2, tags=[10])
    assert_blocked(net.ce2, net.ce1, frame(tags=[11]))
    counters = net.pe1.xconnect("acme")["segments"]["core"]["counters"]
    assert counters["drops"]["wrongVlan"] == 1


def test_tcp_crosses_between_untagged_attachments(net):
    join(net, "attachment ac0 untagged", "attachment ac0 other")
    assert_tcp_transfer(net.ce1, net.ce2, "172.16.0.2")


LOCAL = """pwsig
 xconnect rest
  attachment ac0 other
  attachment ac1 other
 exit
 xconnect acme
  attachment ac0 vlan {}
  segment core
   peer 192.0.2.2
   pw-id 1
  exit
 exit
"""


def start_with(pe, text, stop="stop_daemon"):
    getattr(pe, stop)()
    pe.write_config("pwsigd", f"{text} router-id {pe.id}\nexit")
    pe.start_daemon()


def test_other_never_gets_a_siblings_frames(net):
    pe = net.pe1
    start_with(pe, LOCAL.format("10-19"))
    wait_carries(net.ce1, net.ce3, tags=[20])
    assert_blocked(net.ce3, net.ce1, frame(tags=[12]))
    net.ce3.port().drain()
    flood = net.ce1.popen(["/usr/bin/python3", "-c", FLOOD, frame(tags=[12]).hex()])
    try:
        wait_for(lambda: attachment(pe)["counters"]["droppedPackets"], "the flood")
        for vlans in "12", "1-15", "12 keep-tags", "12,14":
            enter(pe, "acme", f"attachment ac0 vlan {vlans}")
            pe.show("clear pwsig xconnect acme")
        start_with(pe, LOCAL.format("8-13"), "kill_daemon")
        pe.expect_up("rest")
        start_with(pe, LOCAL.format("12"))
        pe.expect_up("rest")
        assert flood.poll() is None
    finally:
        flood.kill()
        flood.wait()
    assert [f for f in net.ce3.port().drain() if f[12:16] == tag(12)] == []
    wait_carries(net.ce1, net.ce3, tags=[13])


FLOOD = """
import contextlib, socket, sys, time
port = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
port.bind(("eth0", 0))
while True:
    with contextlib.suppress(OSError):
        port.send(bytes.fromhex(sys.argv[1]))
    time.sleep(0.0001)
"""


def test_a_crash_loses_nothing_and_a_change_while_dead_holds(net):
    join(net, "attachment ac0 vlan 10-19", "attachment ac0")
    saved = net.pe1.running_config()
    net.pe1.kill_daemon()
    assert_carries(net.ce1, net.ce2, tags=[15])
    net.pe1.write_config("pwsigd", saved)
    net.pe1.start_daemon()
    assert_carries(net.ce1, net.ce2, tags=[15])
    net.pe1.expect_up("acme")

    # With its peer away, the circuit cannot be set up anew.
    net.pe2.write_config("pwsigd", net.pe2.running_config())
    net.pe2.kill_daemon()
    net.pe1.kill_daemon()
    net.pe1.write_config("pwsigd", saved.replace("10-19", "10-14"))
    net.pe1.start_daemon()
    net.pe1.expect_down("acme", "no-session")
    assert_blocked(net.ce1, net.ce2, frame(tags=[15]))
    assert_blocked(net.ce2, net.ce1, frame(tags=[15]))
    net.pe2.start_daemon()
    wait_carries(net.ce1, net.ce2, tags=[14])


CLASH = " xconnect rival\n  attachment ac0 vlan 19-29\n exit\n"


def test_a_clash_at_start_holds_down_all_that_could_get_the_frames(net):
    pe = net.pe1
    start_with(pe, LOCAL.format("10-19") + CLASH)
    for name in "acme", "rival", "rest":
        pe.expect_down(name, "resource-conflict")
    assert_blocked(net.ce1, net.ce3, frame(tags=[12]))
    enter(pe, "rival", "no attachment")
    wait_carries(net.ce1, net.ce3, tags=[25])
    assert_blocked(net.ce1, net.ce3, frame(tags=[12]))


def test_a_reload_with_a_clash_changes_nothing(net):
    pe = net.pe1
    start_with(pe, LOCAL.format("10-19"))
    before = pe.running_config()
    status, output = reload(pe, LOCAL.format("10-19") + CLASH + "exit\n")
    assert status and "a part is already used by xconnect acme" in output
    assert pe.running_config() == before


def reload(pe, text):
    path = pe.etc / "frr.conf"
    path.write_text(text)
    process = pe.vtysh_popen("--replace-pwsig")
    output = process.communicate()[0]
    path.unlink()
    return process.returncode, output


@pytest.mark.parametrize(
    "lines, message",
    [
        ("attachment p vlan 15", "a part is already used by xconnect held"),
        ("attachment p vlan 1,19-30", "a part is already used by xconnect held"),
        ("attachment p vlan 40-50", "a part is already used by xconnect single"),
        ("attachment p vlan 45 keep-tags", "already used by xconnect single"),
        ("attachment p s-vlan 1-9 inner-vlan 7", "already used by xconnect single"),
        ("attachment p other", "already used by xconnect held"),
        ("attachment p", "already used by xconnect held"),
        ("attachment q vlan 4095", "IDs from 1 to 4094"),
        ("attachment q vlan 9-5", "begins with its lower ID"),
        ("attachment q vlan 5 inner-vlan x", "IDs from 1 to 4094"),
        ("pw-type ip\nattachment q vlan 5-6", "pw-type ip carries no tags"),
        ("attachment q vlan 5\nlink-loss-forwarding", "needs a whole port"),
        ("link-loss-forwarding\nattachment q untagged", "needs a whole port"),
        ("police 50mbit", "like 512k, 50m or 1.5g"),
        ("police 50", "out of range"),
        ("police 99999999999999999g", "out of range"),
        ("attachment stream /run/frr/s\npolice 1m", "needs an attachment that is"),
        ("segment a\nexit\nsegment b\nexit\ntraffic-class from-pcp", "needs an"),
    ],
)
def test_refusals(net, lines, message):
    pe, (*accepted, last) = net.pe1, lines.splitlines()
    enter(pe, "held", "attachment p vlan 10-19\nattachment p other")
    enter(pe, "single", "attachment p vlan 45\nattachment p s-vlan 5 inner-vlan 7")
    enter(pe, "fits", "attachment p vlan 15 inner-vlan 1\nattachment p s-vlan 15")
    enter(pe, "x", *accepted)
    before = pe.running_config()
    with pytest.raises(ConfigError, match=message):
        enter(pe, "x", last)
    assert pe.running_config() == before


def test_no_removes_only_the_attachment_that_it_names(net):
    enter(net.pe1, "x", "attachment p vlan 30,10-20 keep-tags\nattachment p untagged")
    assert "attachment p vlan 10-20,30 keep-tags\n" in net.pe1.running_config()
    enter(net.pe1, "x", "no attachment p vlan 10\nno attachment p other")
    assert len(net.pe1.xconnect("x")["attachments"]) == 2
    enter(net.pe1, "x", "no attachment p vlan 10-20,30")
    assert list(net.pe1.xconnect("x")["attachments"]) == ["p untagged"]


def by_vtysh(net, members):
    (port,), police = members["attachment"], members["police"]
    net.pe1.configure_xconnect(
        "acme",
        f"attachment ac0 {port['vlan'] or ''}",
        f"police {police['rate']} burst {police['burst']}",
        f"traffic-class {members['traffic-class']}",
        "link-loss-forwarding" * members.get("link-loss-forwarding", False),
    )


def by_netconf(net, members):
    if not hasattr(net, "sshd"):
        net.sshd = Sshd(net.pe1)
    with net.sshd.connect() as session:
        edit = config({"xconnect": {"name": "acme", **members}})
        session.edit_config(edit, target="running")


def by_grpc(net, members):
    with grpc_client.GrpcClient(net.pe1) as client:
        client.merge({"xconnect": [{"name": "acme", **members}]})


@pytest.mark.parametrize("configure", [by_vtysh, by_netconf, by_grpc])
def test_a_circuit_is_sold(net, configure):
    def sell(match, **more):
        net.pe1.remove_xconnects()
        enter(net.pe1, "acme", f"segment core\n{LDP}\npeer {net.pe2.id}")
        police = {"rate": "8k", "burst": 2000}
        port = {"interface": "ac0", "vlan": match}
        configure(net, {"attachment": [port], "police": police, **more})
        net.pe1.expect_up("acme")
        net.pe2.expect_up("acme")

    enter(net.pe2, "acme", f"attachment ac0\nsegment core\n{LDP}\npeer {net.pe1.id}")
    sell("s-vlan 5 inner-vlan 10-19", **{"traffic-class": "from-pcp"})
    sent = frame(tags=[12])
    with net.capture(net.pe1, net.pe2) as capture:
        assert_crosses(net.ce1, net.ce2, tagged(sent, 5, ETH_STAG, 6), sent)
        assert [p.stack[0].tc for p in capture.mpls() if sent in p.payload] == [6]
    burst = [tagged(frame(tags=[12], size=900), 5, ETH_STAG) for _ in range(50)]
    passed = len(set(f[-16:] for f in deliveries(net.ce1, net.ce2, burst)))
    assert 2 <= passed < 25
    assert attachment(net.pe1)["counters"]["drops"]["policed"] == 50 - passed

    sell(0, **{"traffic-class": 5, "link-loss-forwarding": True})
    enter(net.pe2, "acme", "shutdown")
    wait_for(lambda: not has_carrier(net.ce1), "the link to drop")


def test_automation_replaces_an_attachment_and_is_refused_a_clash(net):
    join(net, "attachment ac0 vlan 10", "attachment ac0")
    enter(net.pe1, "rival", "attachment ac0 vlan 40-49")
    port = f"{xconnect_path('acme')}/attachment[interface='ac0']"
    with grpc_client.GrpcClient(net.pe1) as client:
        candidate = client.candidate()
        new = {f"{port}[vlan='20,30-39']/keep-tags": "true"}
        client.edit(candidate, new, [f"{port}[vlan='10']"])
        client.commit(candidate)
        (acme,) = (x for x in client.get()["xconnect"] if x["name"] == "acme")
    assert acme["attachment"][0]["vlan"] == "20,30-39"
    wait_carries(net.ce1, net.ce2, tags=[33])

    for match, message in ("30-31", "already used"), ("7-5", "lower ID"):
        with refused("operation-failed", message):
            port = {"interface": "ac0", "vlan": match}
            by_netconf(net, {"name": "rival", "attachment": port})


def test_zebra_cannot_carry_them(net):
    join(net, "attachment ac0 vlan 10-19")
    net.pe1.configure_pwsig("no dataplane ebpf")
    net.pe1.expect_down("acme", "no-dataplane")
    net.pe1.configure_pwsig("dataplane ebpf")
    wait_carries(net.ce1, net.ce2, tags=[15])
