# SPDX-License-Identifier: GPL-2.0-or-later
"""FRR's gRPC service, on one router."""

import grp
import os
import stat

import pytest

from pwlib import ConfigError, wait_for
from pwlib.automation import ROOT, load_modules, xconnect_path
from pwlib.grpc_client import SOCKET, Code, GrpcClient, grpc, path_values, pb, refused

A, B = xconnect_path("a"), xconnect_path("b")
XCONNECTS = [
    {"name": "a", "mtu": 1500, "segment": [{"name": "core", "pw-id": 1}]},
    {"name": "b", "mtu": 9000},
]


def build(net):
    pe = net.router("pe", 1)
    net.connect(pe, net.host("far", 2))
    net.customer("ce", pe)
    load_modules(pe, "grpc")


@pytest.fixture
def client(net):
    """A client of a router that has the cross-connects `a` and `b`."""
    with GrpcClient(net.pe) as client:
        client.merge({"xconnect": XCONNECTS})
        yield client
    net.pe.remove_xconnects()


def xconnects(client):
    return client.get()["xconnect"]


def test_only_the_vty_group_can_connect_by_default(net, client):
    status = net.pe.net.call(os.stat, SOCKET)
    assert stat.S_IMODE(status.st_mode) == 0o660
    assert status.st_gid == grp.getgrnam("frrvty").gr_gid
    assert ":50051" not in net.pe.execute("ss -Hltn")


def test_capabilities_and_transactions(client):
    modules = client.call("GetCapabilities").supported_modules
    assert "frr-pwsigd" in [module.name for module in modules]
    assert list(client.call("ListTransactions")) == []
    with refused(Code.INVALID_ARGUMENT):
        client.call("GetTransaction", transaction_id=1)


def test_get(client):
    assert client.get(B) == {"xconnect": XCONNECTS[1:]}
    assert client.get(f"{ROOT}/xconnect[mtu > 2000]") == client.get(B)
    assert client.get("/") == client.get("") == client.get()
    assert client.get(B, with_defaults=True)["xconnect"][0]["shutdown"] is False
    (state,), (both,) = (client.get(B, kind)["xconnect"] for kind in ("STATE", "ALL"))
    assert set(state) == {"name", "state"} and set(both) == {"name", "mtu", "state"}
    assert state["state"]["reason"] == "incomplete"
    assert client.get(f"{ROOT}/state", "STATE")["state"]["xconnects"]["down"] == 2

    replies = client.call("Get", path=[f"{A}/mtu", f"{B}/mtu"], encoding="XML")
    assert ["<mtu>9000<" in reply.data.data for reply in replies] == [False, True]
    for path in xconnect_path("c"), "/frr-none:x", f"{ROOT}[", "1 + 1", f"{A}\0":
        with refused(Code.INVALID_ARGUMENT):
            client.get(path)


@pytest.mark.parametrize(
    "test",
    [
        "1 mod 0",
        "1mod0",
        "1 modcount(x)",
        "deref(.)",
        "enum-value(/)",
        "bit-is-set(/,/)",
    ],
)
def test_what_would_crash_libyang_is_refused(client, test):
    with refused(Code.INVALID_ARGUMENT, "not supported"):
        client.get(f"//*[{test}]")
    assert client.get("//xconnect[name != 'mod' and not(.//mode)]")


def test_edit_and_commit(client):
    candidate = client.candidate()
    fec = f"{A}/segment[name='core']/fec129"
    ids = {"saii": "1:192.0.2.1:1", "taii": "1:192.0.2.2:1"}
    client.edit(candidate, {f"{fec}/{k}": v for k, v in ids.items()}, [B, f"{A}/mtu"])
    client.commit(candidate, "VALIDATE")
    assert xconnects(client) == XCONNECTS
    client.commit(candidate)
    assert xconnects(client) == [
        {"name": "a", "segment": [{"name": "core", "fec129": ids}]}
    ]
    with refused(Code.ABORTED):
        client.commit(candidate)

    client.edit(candidate, delete=[ROOT])
    client.load(candidate, {"xconnect": XCONNECTS[:1]})
    client.load(
        candidate, {"router-id": "192.0.2.1", "xconnect": XCONNECTS[1:]}, "REPLACE"
    )
    client.commit(candidate)
    assert xconnects(client) == XCONNECTS[1:]
    client.call("DeleteCandidate", candidate_id=candidate)
    with refused(Code.NOT_FOUND):
        client.commit(candidate)


@pytest.mark.parametrize(
    "update, delete, cause",
    [
        ({f"{A}/mtu": 70000}, [], "70000"),
        ({f"{A}/colour": "red"}, [], "colour"),
        ({f"{A}/state/reason": "x"}, [], "not configuration"),
        ({"/frr-pwsigd:ping/name": "a"}, [], "not configuration"),
        ({f"{ROOT}/xconnect/mtu": 1}, [], "xconnect"),
        ({"mtu": 1}, [], "starts with"),
        ({}, [f"{A}/name"], "key"),
        ({}, [xconnect_path("c")], "nothing to delete"),
    ],
)
def test_a_refused_edit_changes_nothing(client, update, delete, cause):
    candidate = client.candidate()
    with pytest.raises(grpc.RpcError) as caught:
        client.edit(candidate, {f"{B}/mtu": 1, **update}, delete)
    path, message = caught.value.details().split(": ", 1)
    assert caught.value.code() == Code.INVALID_ARGUMENT
    assert [path] == [*update, *delete] and cause in message
    with refused(Code.ABORTED):
        client.commit(candidate)


def test_setting_a_default_is_a_change(client):
    path = f"{ROOT}/hello-holdtime"
    candidate = client.candidate()
    client.load(candidate, client.get(path, with_defaults=True))
    client.commit(candidate)
    with refused(Code.ABORTED):
        client.commit(candidate)
    client.edit(candidate, delete=[path])
    client.commit(candidate)


def test_a_refused_load_names_the_place(client):
    for members, cause in ({"mtu": 70000}, f"{A}/mtu: "), ({"colour": 1}, "colour"):
        with refused(Code.INVALID_ARGUMENT, cause):
            client.merge({"xconnect": [{"name": "a", **members}]})
    assert xconnects(client) == XCONNECTS


def test_unknown_enumerations_are_refused(client):
    candidate = client.candidate()
    for request in (
        lambda: client.get(encoding=7),
        lambda: client.get(type=7),
        lambda: client.commit(candidate, 7),
        lambda: client.load(candidate, {}, 7),
        lambda: client.call(
            "LoadToCandidate", candidate_id=candidate, config={"encoding": 7}
        ),
    ):
        with refused(Code.INVALID_ARGUMENT, "Unknown"):
            request()


def test_a_request_past_the_limit_is_refused(client):
    with refused(Code.RESOURCE_EXHAUSTED):
        client.edit(client.candidate(), {f"{A}/description": "x" * (8 << 20)})
    with refused(Code.RESOURCE_EXHAUSTED):
        client.get("x" * (8 << 20))
    client.edit(client.candidate(), {f"{A}/description": "x"})


@pytest.mark.parametrize("update_first", [False, True])
def test_a_commit_keeps_what_others_did_meanwhile(net, client, update_first):
    candidate = client.candidate()
    client.edit(candidate, {f"{A}/mtu": 1400}, [f"{A}/segment[name='core']"])
    net.pe.configure_pwsig("no xconnect b", "xconnect a", "description x")
    if update_first:
        client.call("UpdateCandidate", candidate_id=candidate)
    client.commit(candidate)
    assert xconnects(client) == [{"name": "a", "description": "x", "mtu": 1400}]


@pytest.mark.parametrize("phase, mtu", [("APPLY", 1400), ("ABORT", 1500)])
def test_two_phases(net, client, phase, mtu):
    candidate = client.candidate()
    client.edit(candidate, {f"{A}/mtu": 1400})
    client.commit(candidate, "PREPARE")
    with refused(Code.FAILED_PRECONDITION):
        client.edit(candidate, delete=[A])
    with pytest.raises(ConfigError, match="gRPC"):
        net.pe.configure_xconnect("b", "mtu 1300")
    client.commit(candidate, phase)
    with refused(Code.FAILED_PRECONDITION):
        client.commit(candidate, phase)
    net.pe.configure_xconnect("b", "mtu 1300")
    assert [xconnect["mtu"] for xconnect in xconnects(client)] == [mtu, 1300]


def gets_lock(client):
    try:
        client.call("LockConfig")
    except grpc.RpcError:
        return False
    client.call("UnlockConfig")
    return True


@pytest.mark.parametrize("prepared", [False, True])
def test_a_lock_belongs_to_its_connection(net, client, prepared):
    with GrpcClient(net.pe) as holder:
        if prepared:
            candidate = holder.candidate()
            holder.edit(candidate, delete=[A])
            holder.commit(candidate, "PREPARE")
        else:
            holder.call("LockConfig")
        with refused(Code.FAILED_PRECONDITION):
            client.call("UnlockConfig")
        with refused(Code.UNAVAILABLE, "locked"):
            client.merge({"xconnect": [{"name": "c"}]})
    wait_for(lambda: gets_lock(client), "the lock to be freed")
    assert xconnects(client) == XCONNECTS


def test_only_abandoned_candidates_make_room(net, client):
    with GrpcClient(net.pe) as greedy:
        greedy.call("LockConfig")
        own = client.candidate()
        for _ in range(15):
            greedy.candidate()
        with refused(Code.RESOURCE_EXHAUSTED):
            client.candidate()
    wait_for(lambda: gets_lock(client), "the daemon to notice")
    client.candidate()
    client.commit(own, "VALIDATE")


def test_execute_says_what_is_wrong(client):
    assert client.execute("clear-xconnect", name="a") == {}
    client.call(
        "Execute", path="/frr-pwsigd:clear-counters", input=path_values({"name": "a"})
    )
    with refused(Code.NOT_FOUND, "nobody"):
        client.execute("ping", name="nobody")
    for rpc, inputs, cause in (
        ("ping", {}, "name"),
        ("ping", {"name": "a", "count": "many"}, "many"),
        ("ping", {"name": "a", "colour": "red"}, "no such input"),
        ("pwsig", {}, "no such RPC"),
        ("reboot", {}, "no such RPC"),
    ):
        with refused(Code.INVALID_ARGUMENT, cause):
            client.execute(rpc, **inputs)


def start_endless_ping(net, client):
    """Over a static segment to a host that never answers."""
    net.pe.configure_xconnect(
        "static",
        "attachment ac0",
        "segment core",
        "peer 10.1.2.2",
        "pw-id 9",
        "static local 100 remote 100",
    )
    net.pe.expect_up("static")
    inputs = path_values({"name": "static", "count": 10000})
    request = pb.ExecuteRequest(path="/frr-pwsigd:ping", input=inputs)
    before = udp_sockets(net.pe)
    ping = client.stub.Execute.future(request)
    wait_for(lambda: udp_sockets(net.pe) > before or ping.done(), "the ping to start")
    assert not ping.done(), ping.exception()
    return ping, before


def udp_sockets(router):
    return len(router.execute("ss -Huan").splitlines())


def test_waiting_and_cancelled_calls_hold_up_nobody(net, client):
    ping, before = start_endless_ping(net, client)
    with GrpcClient(net.pe) as deaf:
        unread = deaf.call("Get", path=[ROOT] * 20000)
        for _ in range(50):
            deaf.stub.GetCapabilities.future(pb.GetCapabilitiesRequest()).cancel()
        assert client.execute("clear-counters") == {}
        assert client.get(B) and client.call("GetCapabilities").frr_version
        unread.cancel()
    ping.cancel()
    wait_for(lambda: udp_sockets(net.pe) == before, "the ping to stop")
    client.merge({"xconnect": [{"name": "c"}]})


def test_the_daemon_ends_cleanly_amid_calls(net, client):
    ping, _ = start_endless_ping(net, client)
    client.call("LockConfig")
    client.commit(client.candidate(), "PREPARE")
    unread = client.call("Get", path=[ROOT] * 20000)
    next(unread)
    net.pe.restart_daemon()
    wait_for(ping.done, "the ping to end")
