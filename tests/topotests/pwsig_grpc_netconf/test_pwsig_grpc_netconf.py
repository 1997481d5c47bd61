# SPDX-License-Identifier: GPL-2.0-or-later
"""The same work over gRPC and NETCONF: ce1 - west - spe - east - ce2."""

import re
import sys
from contextlib import ExitStack

import pytest
from ncclient.operations import RPCError

from pwlib import ConfigError, netconf, packets, ple, grpc_client
from pwlib import assert_carries, wait_carries, wait_for
from pwlib.automation import example, load_modules, xconnect_path
from pwlib.grpc_client import Code, GrpcClient, grpc
from pwlib.wait import TIMEOUT

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:ncclient")


def build(net):
    west, spe, east = net.router("west", 1), net.router("spe", 2), net.router("east", 3)
    net.connect(west, spe)
    net.connect(spe, east)
    net.customer("ce1", west)
    net.customer("ce2", east)
    for router in west, spe, east:
        load_modules(router, "netconf", "grpc")
        router.sshd = netconf.Sshd(router)


class Refusal(Exception):
    """Its text has the path and the cause."""


class Netconf:
    """Each interface has these methods. Data is a list of "a/b=value"."""

    def __init__(self, router):
        self.session = router.sshd.connect()

    def close(self):
        self.session.close_session()

    def merge(self, *xconnects):
        try:
            with self.session.locked("candidate"):
                self.session.edit_config(netconf.config({"xconnect": list(xconnects)}))
                self.session.commit()
        except RPCError as error:
            raise Refusal(f"{error.path}: {error.message}") from None

    def _read(self, operation, name, below="", **source):
        selection = netconf.pwsig(
            f"<xconnect>{netconf.to_xml({'name': name})}{below}</xconnect>"
        )
        data = operation(filter=("subtree", selection), **source).data
        return netconf.leaves(data[0][0])

    def config(self, name):
        return self._read(self.session.get_config, name, source="running")

    def state(self, name):
        return self._read(self.session.get, name, "<state/>")

    def call(self, rpc, **inputs):
        return netconf.call(self.session, rpc, **inputs)


def flatten(members):
    return netconf.leaves(netconf.etree.fromstring(netconf.pwsig(members)))


class Grpc:
    def __init__(self, router):
        self.client = GrpcClient(router)

    def close(self):
        self.client.channel.close()

    def merge(self, *xconnects):
        try:
            self.client.merge({"xconnect": list(xconnects)})
        except grpc.RpcError as error:
            raise Refusal(error.details()) from None

    def config(self, name):
        return flatten(self.client.get(xconnect_path(name))["xconnect"][0])

    def state(self, name):
        return flatten(self.client.get(xconnect_path(name), "STATE")["xconnect"][0])

    def call(self, rpc, **inputs):
        output = self.client.execute(rpc, **inputs).items()
        return [re.sub(r"\[\d+\]", "", path) + f"={value}" for path, value in output]


class Vtysh:
    """Only for cross-connects with a name and a description."""

    def __init__(self, router):
        self.router = router

    def close(self):
        pass

    def merge(self, xconnect):
        try:
            self.router.configure_xconnect(
                xconnect["name"], f"description {xconnect['description']}"
            )
        except ConfigError as error:
            raise Refusal(str(error)) from None

    def config(self, name):
        text = self.router.vtysh("show running-config pwsigd")
        match = re.search(f" xconnect {re.escape(name)}\n  description (.*)", text)
        return [f"name={name}", f"description={match[1]}"]


@pytest.fixture
def connect(net):
    """Opens an interface of a router."""
    opened = []

    def open_interface(kind, router):
        opened.append(kind(router))
        return opened[-1]

    yield open_interface
    for interface in opened:
        interface.close()
    for router in net.routers().values():
        router.remove_xconnects()


@pytest.fixture(params=[Netconf, Grpc])
def clients(request, net, connect):
    return [connect(request.param, r) for r in (net.west, net.spe, net.east)]


def segment(name, peer, pw_id):
    return {"name": name, "peer": peer.id, "pw-id": pw_id}


def provision(net, clients, name, edge):
    west, spe, east = clients
    west.merge({"name": name, **edge, "segment": [segment("core", net.spe, 1)]})
    east.merge({"name": name, **edge, "segment": [segment("core", net.spe, 2)]})
    spe.merge(
        {
            "name": name,
            "segment": [segment("west", net.west, 1), segment("east", net.east, 2)],
        }
    )


def expect_up(clients, name):
    for client in clients:
        wait_for(lambda: "state/state=up" in client.state(name), f"{name} to be up")


def values(leaves, path):
    return [leaf.split("=", 1)[1] for leaf in leaves if leaf.startswith(path + "=")]


def counter(client, name, path):
    (value,) = values(client.state(name), f"state/{path}")
    return int(value)


ETHERNET = {"attachment": [{"interface": "ac0", "vlan": 0}]}


def test_a_multi_segment_pseudowire(net, clients):
    west = clients[0]
    provision(net, clients, "acme", ETHERNET)
    expect_up(clients, "acme")
    wait_carries(net.ce1, net.ce2)

    trace = west.call("traceroute", name="acme")
    assert values(trace, "success") == ["true"]
    assert values(trace, "hop/address") == [net.spe.id, net.east.id]
    ping = west.call("ping", name="acme", count=3, interval=10)
    assert values(ping, "reply/sequence") == ["1", "2", "3"]
    assert values(ping, "received") == ["3"]

    west.call("clear-counters", name="acme")
    assert counter(west, "acme", "attachment/counters/in-packets") == 0
    assert_carries(net.ce1, net.ce2)
    shown = net.west.xconnect("acme")["attachments"]["ac0"]["counters"]["inPackets"]
    assert counter(west, "acme", "attachment/counters/in-packets") == shown > 0

    # The good half of a bad transaction must go too.
    before = net.west.running_config()
    with pytest.raises(Refusal, match=r"name='thief'.*: .*acme"):
        west.merge({"name": "acme", "shutdown": True}, {"name": "thief", **ETHERNET})
    assert net.west.running_config() == before
    assert_carries(net.ce1, net.ce2)


def test_two_customers_trade_places_in_one_commit(net, connect):
    west, spe = connect(Netconf, net.west), connect(Grpc, net.spe)
    clients = [west, spe, connect(Grpc, net.east)]
    provision(net, clients, "acme", ETHERNET)
    spare = {
        "attachment": [{"interface": "ac9", "vlan": 0}],
        "segment": [segment("core", net.spe, 9)],
    }
    used = {**ETHERNET, "segment": [segment("core", net.spe, 1)]}
    west.merge({"name": "zeta", **spare})
    for up, down in ("zeta", "acme"), ("acme", "zeta"):
        wait_carries(net.ce1, net.ce2)
        both = {"xconnect": [{"name": up, **used}, {"name": down, **spare}]}
        content = netconf.to_xml(both).replace(
            "<xconnect>", '<xconnect nc:operation="replace">'
        )
        west.session.edit_config(netconf.config(content), target="running")
        expect_up([west], up)
    wait_carries(net.ce1, net.ce2)


def test_a_private_line(net, clients):
    line = {"bit-rate": {"value": 2048}, "jitter-buffer": 1000}
    provision(net, clients, "line", {"stream": [ple.PATH], "ple": line})
    with ple.connect(net.west) as source, ple.connect(net.east) as sink:
        expect_up(clients, "line")
        data = packets.filler(64 * 1024)
        source.sendall(data)
        assert ple.read_exactly(sink, len(data)) == data
        assert counter(clients[2], "line", "segment/counters/in-octets") >= len(data)
        trace = clients[0].call("traceroute", name="line")
        assert values(trace, "hop/address") == [net.spe.id, net.east.id]


def test_a_fault_is_notified(net, connect):
    clients = [connect(Netconf, r) for r in (net.west, net.spe, net.east)]
    provision(net, clients, "acme", ETHERNET)
    expect_up(clients, "acme")
    session = clients[0].session
    session.create_subscription()

    def expect(*wanted):
        while notification := session.take_notification(timeout=TIMEOUT):
            if set(wanted) <= set(netconf.leaves(notification.notification_ele)):
                return
        pytest.fail(f"no notification with {wanted}")

    net.ce2.ip("link set eth0 down")
    change = "xconnect-state-change"
    expect(
        f"{change}/name=acme", f"{change}/state=down", f"{change}/reason=remote-fault"
    )
    net.ce2.ip("link set eth0 up")
    expect(f"{change}/name=acme", f"{change}/state=up")
    clients[0].call("clear-neighbor", address=net.spe.id)
    change = "neighbor-state-change"
    expect(f"{change}/address={net.spe.id}", f"{change}/state=down")


def test_what_one_writes_the_others_read(net, connect):
    interfaces = [connect(kind, net.west) for kind in (Vtysh, Netconf, Grpc)]
    for number, writer in enumerate(interfaces):
        for name in "Zürich-東京", "a<b>&c/d:e=(f)":
            name += str(number)
            text = f"""{number} "it's" <b>&amp; [é] \\ ]]>"""
            writer.merge({"name": name, "description": text})
            for reader in interfaces:
                assert reader.config(name) == [f"name={name}", f"description={text}"]


def test_all_refuse_the_same_names(net, connect):
    before = net.west.running_config()
    for kind in Vtysh, Netconf, Grpc:
        interface = connect(kind, net.west)
        for name in "a'b", 'a"b', "a'b\"c", "a[1]", "a\\b", "é" * 33, "a\u009bb":
            with pytest.raises(Refusal):
                interface.merge({"name": name, "description": "x"})
    assert net.west.running_config() == before


@pytest.mark.parametrize("holder", ["NETCONF session", "gRPC client"])
def test_a_lock_holds_against_the_other_two(net, connect, holder):
    vtysh, nc, rpc = (connect(kind, net.west) for kind in (Vtysh, Netconf, Grpc))
    if holder == "gRPC client":
        owner, other = rpc, nc
        rpc.client.call("LockConfig")
        with netconf.refused("lock-denied", holder) as caught:
            nc.session.lock("running")
        assert "session-id>0<" in caught.value.info
    else:
        owner, other = nc, rpc
        nc.session.lock("running")
        with grpc_client.refused(Code.FAILED_PRECONDITION, holder):
            rpc.client.call("LockConfig")

    for interface in vtysh, other:
        with pytest.raises(Refusal, match=holder):
            interface.merge({"name": "late", "description": "x"})
    owner.merge({"name": "mine", "description": "x"})

    if owner is rpc:
        rpc.client.call("UnlockConfig")
    else:
        nc.session.unlock("running")
    vtysh.merge({"name": "after", "description": "x"})
    assert set(net.west.json("show pwsig xconnect json")) == {"mine", "after"}


def test_passwords_are_only_configuration(net, connect):
    nc, rpc = connect(Netconf, net.west).session, connect(Grpc, net.west).client
    neighbor = {"neighbor": [{"address": "192.0.2.9", "password": "hunter2"}]}
    nc.edit_config(netconf.config(neighbor), target="running")
    try:
        assert "hunter2" in nc.get_config("running").xml
        assert "hunter2" in str(rpc.get(type="CONFIG"))
        for text in nc.get().xml, str(rpc.get(type="ALL")):
            assert "192.0.2.9" in text and "hunter2" not in text
        guess = "/frr-pwsigd:pwsig/neighbor[password='hunter2']"
        with grpc_client.refused(Code.INVALID_ARGUMENT, "not found"):
            rpc.get(guess, "ALL")
        assert "hunter2" not in net.west.daemons["pwsigd"].log()
    finally:
        net.west.configure_pwsig("no neighbor 192.0.2.9 password")


@pytest.mark.parametrize("client", ["from ncclient", "import grpc"])
def test_the_example_of_the_manual(net, connect, client):
    environment = {
        "HOME": str(net.west.sshd.home),
        "PYTHONPATH": grpc_client.stubs_folder().name,
    }
    program = example("python", client)
    output = net.west.execute([sys.executable, "-c", program], env=environment)
    assert re.search("reason.*(no-session|no-remote-label)", output)
    assert "pw-id 100" in net.west.running_config()

    net.west.vtysh("write memory")
    assert "xconnect acme" in (net.west.etc / "pwsigd.conf").read_text()


def test_no_client_holds_up_ldp_or_the_exit(net, connect):
    clients = [connect(Grpc, r) for r in (net.west, net.spe, net.east)]
    provision(net, clients, "acme", ETHERNET)
    expect_up(clients, "acme")
    # Each level multiplies the work by the number of nodes.
    endless = "//*[count(" * 8 + "//*" + ") = 0]" * 8
    lock = "<lock><target><running/></target></lock>"

    with ExitStack() as stack:
        stack.enter_context(netconf.BareClient(net.west, version=None))
        mute, deaf, busy = (
            stack.enter_context(netconf.BareClient(net.west)) for _ in range(3)
        )
        mute.socket.sendall(b"\n#100\n<rpc")
        deaf.socket.sendall(deaf.frame(netconf.rpc("<get/>")) * 200)
        assert "<ok/>" in busy.request(lock)
        busy.send(netconf.rpc(f'<get><filter type="xpath" select="{endless}"/></get>'))
        pending = clients[0].client.call("Get", path=[endless])

        net.spe.vtysh(f"clear pwsig neighbor {net.west.id}")
        expect_up(clients, "acme")
        wait_carries(net.ce1, net.ce2)
        assert not pending.done()

        busy.socket.close()
        with netconf.BareClient(net.west) as heir:
            wait_for(lambda: "<ok/>" in heir.request(lock), "the lock to be freed")
        net.west.restart_daemon()
