# SPDX-License-Identifier: GPL-2.0-or-later
"""Edits that do several things at once, defaults, and what is notified."""

import pytest
from automation_rig import build  # noqa: F401
from ncclient.operations import RaiseMode

from pwlib import LdpPeer, grpc_client, wait_carries
from pwlib.automation import ROOT, xconnect_path
from pwlib.grpc_client import Code
from pwlib.netconf import PWSIG, config, leaves, pwsig, refused, to_xml
from pwlib.scripted import PEER_LABEL, bring_up, configure
from pwlib.wait import TIMEOUT

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:ncclient")

ACME = xconnect_path("acme")
CORE = f"{ACME}/segment[name='core']"
FEC129 = {"saii": "1:192.0.2.1:1", "taii": "1:192.0.2.2:1"}
SET_FEC129 = {f"{CORE}/fec129/{name}": value for name, value in FEC129.items()}
DELETE = 'nc:operation="delete"'


@pytest.fixture(autouse=True)
def acme(net, untouched):
    configure(net.pe, net.far.id, "mtu 1500")


def fec(net, name="acme"):
    return net.pe.xconnect(name)["segments"]["core"]["fec"]


def in_core(content):
    segment = f"<segment><name>core</name>{content}</segment>"
    return f"<xconnect><name>acme</name>{segment}</xconnect>"


def circuit(name, pw_id):
    segment = {"name": "core", "peer": "192.0.2.2", "pw-id": pw_id}
    return {"name": name, "segment": segment}


def names(net):
    return set(net.pe.json("show pwsig xconnect json")) - {"untouched"}


def commit_edit(rpc, update, delete=()):
    candidate = rpc.candidate()
    rpc.edit(candidate, update, delete)
    rpc.commit(candidate)


def test_grpc_deletes_and_sets_anew(net, rpc):
    anew = {
        f"{ACME}/attachment[interface='ac0'][vlan='0']": "",
        f"{CORE}/peer": net.far.id,
        f"{CORE}/pw-id": 100,
    }
    with LdpPeer(net.far, net.pe) as peer:
        label = bring_up(net, peer.establish()).label
        commit_edit(rpc, anew, [ACME])
        assert "mtu" not in net.pe.running_config()
        wait_carries(net.ce, peer.wire(PEER_LABEL, label))


def test_grpc_deletes_a_node_with_its_parent(net, rpc):
    commit_edit(rpc, {}, [ACME, f"{CORE}/pw-id", ACME])
    assert names(net) == set()


@pytest.mark.parametrize("update", [{}, {f"{ACME}/mtu": 1400}], ids=["delete", "set"])
def test_an_old_candidate_reconnects_no_deleted_customer(net, rpc, update):
    candidate = rpc.candidate()
    rpc.edit(candidate, {f"{ROOT}/hello-interval": 4, **update}, [f"{CORE}/pw-id"])
    net.pe.configure_pwsig("no xconnect acme")
    rpc.commit(candidate)
    text = net.pe.running_config()
    assert "hello-interval 4" in text and "ac0" not in text and "peer" not in text
    assert (" xconnect acme\n  mtu 1400\n exit\n" in text) == bool(update)
    assert names(net) == ({"acme"} if update else set())


def test_netconf_refuses_an_entry_with_two_names(net, nc):
    content = f"<xconnect {DELETE}><name>acme</name><name>beta</name></xconnect>"
    with refused("bad-element", "key name twice"):
        nc.edit_config(config(content), target="running")
    assert names(net) == {"acme"}


def test_grpc_changes_the_case_of_a_choice(net, rpc):
    # The PW ID has this value already.
    with grpc_client.refused(Code.INVALID_ARGUMENT, "not both"):
        commit_edit(rpc, {f"{CORE}/pw-id": 100, **SET_FEC129})
    commit_edit(rpc, SET_FEC129, [f"{CORE}/pw-id"])
    assert fec(net).startswith("fec129")
    commit_edit(rpc, {f"{CORE}/pw-id": 7}, [f"{CORE}/fec129"])
    assert fec(net) == "pw-id 7"


@pytest.mark.parametrize("order", [1, -1])
def test_netconf_changes_the_case_of_a_choice(net, nc, order):
    def edit(*elements):
        nc.edit_config(config(in_core("".join(elements[::order]))), target="running")

    edit(to_xml({"fec129": FEC129}), f"<pw-id {DELETE}/>")
    assert fec(net).startswith("fec129")
    with refused("data-missing"):
        edit(to_xml({"fec129": FEC129}), f"<pw-id {DELETE}/>")
    edit("<pw-id>7</pw-id>", f"<fec129 {DELETE}/>")
    assert fec(net) == "pw-id 7"


def test_netconf_deletes_within_what_it_replaces(net, nc):
    content = f'<xconnect nc:operation="replace"><name>acme</name><mtu {DELETE}/>'
    nc.edit_config(config(content + "</xconnect>"), target="running")
    assert net.pe.xconnect("acme")["segments"] == {}


def continue_on_error(nc, content, **options):
    nc.raise_mode = RaiseMode.NONE
    options.update(target="running", error_option="continue-on-error")
    return nc.edit_config(config(content), **options).errors


def test_continue_on_error_leaves_out_contradictions(net, nc):
    net.pe.configure_segment("old", f"peer {net.far.id}", "pw-id 5")
    half = {"name": "half", "segment": {"name": "core", "static": {"local": 20}}}
    xconnects = [
        circuit("first", 1),
        circuit("twin", 100),
        {**circuit("old", 100), "description": "changed"},
        half,
        {**circuit("last", 2), "typo": 1},
    ]
    content = {"hello-interval": 4, "xconnect": xconnects}
    before = net.pe.running_config()
    assert len(continue_on_error(nc, content, test_option="test-only")) == 4
    assert net.pe.running_config() == before

    errors = continue_on_error(nc, content)
    assert {(e.path.split("'")[1], e.tag) for e in errors} == {
        ("twin", "operation-failed"),
        ("old", "operation-failed"),
        ("half", "missing-element"),
        ("last", "unknown-element"),
    }
    assert names(net) == {"acme", "old", "first", "last"}
    assert fec(net, "old") == "pw-id 5" and "description" not in net.pe.xconnect("old")
    assert "hello-interval 4" in net.pe.running_config()


def test_continue_on_error_leaves_out_bad_settings(net, nc):
    content = {"router-id": "0.0.0.0", "xconnect": circuit("new", 1)}
    (error,) = continue_on_error(nc, content)
    assert error.tag == "operation-failed"
    assert names(net) == {"acme", "new"}
    assert f"router-id {net.pe.id}" in net.pe.running_config()


def test_continue_on_error_says_when_it_gives_up(net, nc):
    twins = [circuit(f"twin{n}", 100) for n in range(101)]
    errors = continue_on_error(nc, {"xconnect": [circuit("good", 1), *twins]})
    assert "no part of the edit was kept" in errors[-1].message
    assert names(net) == {"acme"}


def test_with_defaults(net, nc):
    def read(mode, operation=nc.get_config, **source):
        selection = pwsig(in_core("<role/><sequencing/>") + "<hello-interval/>")
        data = operation(filter=("subtree", selection), with_defaults=mode, **source)
        found = {leaf.rsplit("/", 1)[1] for leaf in leaves(data.data)}
        return found - {"name=acme", "name=core", "pwsig=None"}

    nc.edit_config(config(in_core("<role>active</role>")), target="running")
    everything = {"role=active", "sequencing=false", "hello-interval=5"}
    assert read("report-all", source="running") == everything
    assert read("report-all", nc.get) == everything
    assert read("explicit", source="running") == {"role=active"}
    assert read(None, source="running") == {"role=active"}
    assert read("trim", source="running") == set()


def test_an_xpath_needs_no_declaration_of_the_model(nc):
    wanted = ["pwsig/xconnect/name=acme", "pwsig/xconnect/mtu=1500"]
    assert leaves(nc.get(("xpath", f"{ACME}/mtu")).data) == wanted
    declared = ({"frr-pwsigd": PWSIG}, f"{ACME}/mtu")
    assert leaves(nc.get(("xpath", declared)).data) == wanted


def next_notification(session, name):
    while notification := session.take_notification(timeout=TIMEOUT):
        event = notification.notification_ele[1]
        if event.tag.endswith("}" + name):
            return leaves(event)
    pytest.fail(f"no {name}")


def test_deleting_a_circuit_that_is_up_is_notified(net, nc):
    with LdpPeer(net.far, net.pe) as peer:
        bring_up(net, peer.establish())
        nc.create_subscription()
        net.pe.configure_pwsig("no xconnect acme")
        found = next_notification(nc, "xconnect-state-change")
        assert found[:3] == ["name=acme", "state=down", "reason=deleted"]
        # It was this neighbour's last.
        found = next_notification(nc, "neighbor-state-change")
        assert {f"address={net.far.id}", "state=down"} <= set(found)


def test_every_change_of_configuration_is_notified(net, nc, rpc):
    def expect(author, *edits):
        found = next_notification(nc, "netconf-config-change")
        assert "hunter2" not in str(found)
        values = [leaf.split("=", 1)[1] for leaf in found]
        values = [value.replace("frr-pwsigd:", "") for value in values]
        assert values == [*author, "running", *(x for edit in edits for x in edit)]

    vtysh, session = ["vtysh", "0"], ["noc", nc.session_id]
    acme, new = "/pwsig/xconnect[name='acme']", "/pwsig/xconnect[name='a&b']"
    nc.create_subscription()
    net.pe.configure_xconnect("acme", "mtu 1400")
    expect(vtysh, (acme, "replace"))

    # Neither what changes nothing nor what is refused is notified.
    net.pe.configure_xconnect("acme", "mtu 1400")
    with refused("operation-failed"):
        nc.edit_config(config({"xconnect": circuit("twin", 100)}), target="running")
    commit_edit(rpc, {f"{ROOT}/hello-interval": 4, xconnect_path("a&b"): ""}, [ACME])
    expect(["grpc", "0"], ("/pwsig", "merge"), (acme, "delete"), (new, "create"))

    nc.edit_config(config({"neighbor": {"address": "::9", "password": "hunter2"}}))
    nc.commit(confirmed=True)
    expect(session, ("/pwsig/neighbor[address='::9']", "create"))
    nc.cancel_commit()
    expect(["None"], ("/pwsig/neighbor[address='::9']", "delete"))

    many = [{"name": f"x{n}"} for n in range(257)]
    nc.edit_config(config({"xconnect": many}), target="running")
    expect(session, ("/pwsig", "merge"))
