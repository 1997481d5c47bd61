# SPDX-License-Identifier: GPL-2.0-or-later
"""The NETCONF protocol, on one router."""

import socket
import subprocess

import pytest
from lxml import etree
from ncclient import NCClientError
from ncclient.operations import RaiseMode, RPCError

from pwlib import ConfigError, wait_for
from pwlib.automation import load_modules
from pwlib.frr import TOP
from pwlib.netconf import BASE, PWSIG, BareClient, Sshd
from pwlib.netconf import call, config, leaves, pwsig, refused, rpc
from pwlib.wait import TIMEOUT

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:ncclient")

MONITORING = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"
CHANGE = "xconnect-state-change"
RUNNING = "<target><running/></target>"
LOCK = f"<lock>{RUNNING}</lock>"
LIMIT = 8 << 20


def build(net):
    pe = net.router("pe", 1, ("zebra", "pwsigd"))
    load_modules(pe, "netconf")
    pe.sshd = Sshd(pe)


@pytest.fixture(scope="module")
def sessions(net):
    return net.pe.sshd.connect(), net.pe.sshd.connect()


@pytest.fixture
def nc(net, sessions):
    """A session with a router that has the cross-connects `a` and `b`."""
    session = sessions[0]
    first = {"name": "a", "mtu": 1500, "segment": {"name": "core", "pw-id": 1}}
    content = {"router-id": net.pe.id, "xconnect": [first, {"name": "b", "mtu": 9000}]}
    session.discard_changes()
    session.edit_config(config(content), target="running", default_operation="replace")
    return session


@pytest.fixture
def other(sessions):
    return sessions[1]


def read(session, selection="<xconnect/>", source="running"):
    data = session.get_config(source, ("subtree", pwsig(selection))).data
    return [leaf.removeprefix("pwsig/xconnect/") for leaf in leaves(data)]


def edit(session, content, target="running", **options):
    session.edit_config(config(content), target=target, **options)


def in_a(content, attribute=""):
    return f"<xconnect {attribute}><name>a</name>{content}</xconnect>"


def mtu(session, source="running"):
    return int(read(session, in_a("<mtu/>"), source)[1].removeprefix("mtu="))


def set_mtu(session, value, target="candidate"):
    edit(session, in_a(f"<mtu>{value}</mtu>"), target)


A = ["name=a", "mtu=1500", "segment/name=core", "segment/pw-id=1"]
B = ["name=b", "mtu=9000"]


def test_capabilities(nc):
    for name in (
        "writable-running candidate confirmed-commit:1.1 rollback-on-error "
        "validate:1.1 xpath notification interleave yang-library:1.0"
    ).split():
        assert any(f"capability:{name}" in c for c in nc.server_capabilities), name


def test_only_the_vty_group_gets_in(net):
    with pytest.raises(NCClientError):
        net.pe.sshd.connect("guest")
    assert "Accepted publickey for guest" in (net.pe.sshd.home / "log").read_text()
    assert "guest" not in net.pe.daemons["pwsigd"].log()


def test_every_listed_schema_can_be_fetched(nc, tmp_path):
    library = '<yang-library xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-library"/>'
    listed = leaves(nc.get(("subtree", library)).data)
    assert "yang-library/module-set/module/name=frr-pwsigd" in listed
    assert "yang-library/datastore/schema=complete" in listed

    state = f'<netconf-state xmlns="{MONITORING}"><schemas/></netconf-state>'
    for name in nc.get(("subtree", state)).data.iter("{*}identifier"):
        assert f"module {name.text} " in nc.get_schema(name.text).data
    fetched = tmp_path / "frr-pwsigd.yang"
    fetched.write_text(nc.get_schema("frr-pwsigd").data)
    trees = [
        subprocess.check_output(["yanglint", "-f", "tree", path])
        for path in (fetched, TOP / "yang" / "frr-pwsigd.yang")
    ]
    assert trees[0] == trees[1]
    with refused("invalid-value"):
        nc.get_schema("frr-none")


@pytest.mark.parametrize(
    "selection, expected",
    [
        ("<xconnect/>", A + B),
        ("<xconnect><name/></xconnect>", ["name=a", "name=b"]),
        ("<xconnect><name> b </name></xconnect>", B),
        ("<xconnect><mtu>9000</mtu></xconnect>", B),
        ("<xconnect><name>a</name><mtu>9000</mtu></xconnect>", []),
        ("<xconnect><name>a'\"</name></xconnect>", []),
        ("<xconnect><mtu>wide</mtu></xconnect>", []),
        (in_a("<mtu/>") + in_a("<segment/>"), A),
        ('<xconnect xmlns=""><name>b</name></xconnect>' * 2, B),
        ('<xconnect xmlns="urn:other"/>', []),
        ('<xconnect color="red"/>', []),
        ("<nonsense/>", []),
        ("<router-id>192.0.2.1</router-id>", ["pwsig/router-id=192.0.2.1"] + A + B),
        ("<router-id>192.0.2.2</router-id><xconnect/>", []),
    ],
)
def test_subtree_filter(nc, selection, expected):
    assert read(nc, selection) == expected


@pytest.mark.parametrize(
    "select, expected",
    [
        ("/p:pwsig/p:xconnect[p:name='b']", B),
        (
            "/p:pwsig/p:xconnect[p:name='a']/p:mtu | /p:pwsig/p:xconnect[p:name='b']",
            A[:2] + B,
        ),
        ("/p:pwsig/p:xconnect[p:mtu > 2000]", B),
        ("/p:pwsig/p:xconnect[p:name='a']/../p:xconnect[p:name='b']", B),
        ("//p:pw-id", ["name=a"] + A[2:]),
        ("/pwsig/xconnect[name='b']", B),
        ("/p:pwsig/p:xconnect[p:name='c']", []),
    ],
)
def test_xpath_filter(nc, select, expected):
    data = nc.get_config("running", ("xpath", ({"p": PWSIG}, select))).data
    assert leaves(data) == [f"pwsig/xconnect/{leaf}" for leaf in expected]


def test_a_bad_xpath_is_refused(nc):
    for select in "/p:pwsig[", "count(/*)", "/q:pwsig", "/*[1 mod 0]", "//*[deref(.)]":
        with pytest.raises(RPCError):
            nc.get(("xpath", ({"p": PWSIG}, select)))


def test_get_has_state_and_get_config_has_none(nc):
    reasons = ("xpath", ({"p": PWSIG}, "//p:xconnect[p:state/p:reason]/p:name"))
    assert len(leaves(nc.get(reasons).data)) == 2
    assert leaves(nc.get_config("running", reasons).data) == []
    summary = leaves(nc.get(("subtree", pwsig("<state/>"))).data)
    assert "pwsig/state/xconnects/down=2" in summary


def op(name):
    return f'nc:operation="{name}"'


FEC129 = "<fec129><saii>1:192.0.2.1:1</saii><taii>1:192.0.2.2:1</taii></fec129>"


@pytest.mark.parametrize(
    "content, expected",
    [
        (in_a("<mtu>1400</mtu>"), ["name=a", "mtu=1400"] + A[2:] + B),
        (in_a("<mtu>1400</mtu>", op("replace")), ["name=a", "mtu=1400"] + B),
        (f"<xconnect {op('create')}><name>c</name></xconnect>", A + B + ["name=c"]),
        (in_a("", op("delete")), B),
        (in_a("", 'operation="delete"'), B),
        (in_a(f"<mtu {op('delete')}/>"), ["name=a"] + A[2:] + B),
        (in_a(f"<description {op('remove')}/>"), A + B),
        (
            in_a(f"<shutdown {op('create')}>true</shutdown>"),
            A[:2] + ["shutdown=true"] + A[2:] + B,
        ),
        (
            in_a(f"<segment><name>core</name>{FEC129}</segment>"),
            A[:3]
            + ["segment/fec129/saii=1:192.0.2.1:1", "segment/fec129/taii=1:192.0.2.2:1"]
            + B,
        ),
    ],
)
def test_edit(nc, content, expected):
    edit(nc, content)
    assert read(nc) == expected


@pytest.mark.parametrize(
    "content, tag, path",
    [
        (in_a("", op("create")), "data-exists", "xconnect[name='a']"),
        (
            f"<xconnect {op('delete')}><name>c</name></xconnect>",
            "data-missing",
            "xconnect[name='c']",
        ),
        (
            in_a(f"<shutdown {op('delete')}/>"),
            "data-missing",
            "xconnect[name='a']/shutdown",
        ),
        (in_a("<mtu>70000</mtu>"), "invalid-value", "xconnect[name='a']/mtu"),
        (in_a("<colour/>"), "unknown-element", "xconnect[name='a']/colour"),
        (in_a("<state/>"), "unknown-element", "xconnect[name='a']/state"),
        (
            in_a('<mtu xmlns="urn:x">1</mtu>'),
            "unknown-namespace",
            "xconnect[name='a']/mtu",
        ),
        (
            in_a('<mtu unit="bit">1</mtu>'),
            "unknown-attribute",
            "xconnect[name='a']/mtu",
        ),
        ("<xconnect><mtu>1</mtu></xconnect>", "missing-element", "xconnect"),
        (
            in_a("<ple><bit-rate/></ple>"),
            "missing-element",
            "xconnect[name='a']/ple/bit-rate",
        ),
        (
            in_a(f"<segment><name>core</name><pw-id>2</pw-id>{FEC129}</segment>"),
            "bad-element",
            "xconnect[name='a']/segment[name='core']/fec129",
        ),
        (
            in_a("<segment><name>y</name></segment><segment><name>z</name></segment>"),
            "operation-failed",
            "xconnect[name='a']",
        ),
    ],
)
def test_a_refused_edit_changes_nothing(nc, content, tag, path):
    with refused(tag) as caught:
        edit(nc, "<xconnect><name>good</name></xconnect>" + content)
    element = caught.value.xml.find("{*}error-path")
    assert element.nsmap["frr-pwsigd"] == PWSIG
    assert element.text.replace("frr-pwsigd:", "") == f"/pwsig/{path}"
    assert read(nc) == A + B


def test_a_conflict_is_blamed_on_what_was_changed(nc):
    port = {"interface": "ac0", "vlan": 0}
    for owner, thief in "ab", "ba":
        edit(nc, {"xconnect": {"name": owner, "attachment": port}})
        with refused("operation-failed", f"used by xconnect {owner}") as caught:
            edit(nc, {"xconnect": {"name": thief, "attachment": port}})
        assert caught.value.path.endswith(f"name='{thief}']")
        edit(nc, f"<xconnect {op('replace')}><name>{owner}</name></xconnect>")


def test_a_fault_late_in_a_long_edit_changes_nothing(nc):
    entries = [{"name": f"c{number}"} for number in range(300)]
    entries[200]["segment"] = {"name": "core", "static": {"local": 20}}
    with refused("missing-element", "remote") as caught:
        edit(nc, {"xconnect": entries})
    assert "name='c200'" in caught.value.path
    assert read(nc) == A + B


def test_the_options_of_an_edit(nc):
    edit(nc, in_a("<mtu>1400</mtu>"), test_option="test-only")
    edit(nc, in_a("<mtu>1400</mtu>"), default_operation="none")
    with refused("data-missing"):
        edit(nc, "<xconnect><name>c</name></xconnect>", default_operation="none")
    with refused("missing-element", "remote"):
        static = (
            "<segment><name>core</name><static><local>20</local></static></segment>"
        )
        edit(nc, in_a(static), test_option="test-only")
    assert read(nc) == A + B

    nc.raise_mode = RaiseMode.NONE
    content = config(in_a("<x/><y/><mtu>1400</mtu>"))
    reply = nc.edit_config(content, target="running", error_option="continue-on-error")
    nc.raise_mode = RaiseMode.ALL
    assert [error.tag for error in reply.errors] == ["unknown-element"] * 2
    assert mtu(nc) == 1400


def test_config_needs_no_namespace(nc):
    nc.edit_config(
        f"<config>{pwsig(in_a('<mtu>1400</mtu>'))}</config>", target="running"
    )
    assert mtu(nc) == 1400


def test_everything_can_be_deleted_and_copied_back(net, nc):
    saved = etree.tostring(nc.get_config("running").data[0]).decode()
    nc.edit_config(config("", op("delete")), target="running")
    assert net.pe.json("show pwsig xconnect json") == {}
    nc.copy_config(
        f'<source xmlns="{BASE}"><config>{saved}</config></source>', "running"
    )
    assert read(nc) == A + B
    with refused("invalid-value"):
        nc.copy_config("running", "running")


def test_the_candidate(nc, other):
    set_mtu(nc, 1400)
    assert (mtu(nc), mtu(other, "candidate")) == (1500, 1400)
    with refused("lock-denied"):
        other.lock("candidate")
    nc.discard_changes()
    assert mtu(nc, "candidate") == 1500

    edit(
        nc,
        in_a("<segment><name>y</name></segment><segment><name>z</name></segment>"),
        "candidate",
    )
    for request in (lambda: nc.validate("candidate")), nc.commit:
        with refused("operation-failed"):
            request()
    edit(nc, in_a(f"<segment {op('delete')}><name>z</name></segment>"), "candidate")
    nc.validate("candidate")
    nc.commit()
    assert read(nc) == A + ["segment/name=y"] + B


def test_a_candidate_that_equals_running_can_be_locked(nc, other):
    set_mtu(nc, 1500)
    with other.locked("candidate"):
        set_mtu(other, 1400)
    set_mtu(nc, 1300)
    nc.copy_config("candidate", "running")
    with other.locked("candidate"):
        assert mtu(other, "candidate") == 1300


def test_a_commit_keeps_what_others_did_meanwhile(net, nc):
    edit(
        nc,
        in_a(f"<mtu>1400</mtu><segment {op('delete')}><name>core</name></segment>"),
        "candidate",
    )
    net.pe.configure_pwsig("no xconnect b", "xconnect a", "mtu 1300", "description x")
    nc.commit()
    assert read(nc) == ["name=a", "description=x", "mtu=1400"]


@pytest.mark.parametrize("target", ["running", "candidate"])
def test_a_lock(nc, other, target):
    with nc.locked(target):
        with refused("lock-denied") as caught:
            other.lock(target)
        assert f"session-id>{nc.session_id}<" in caught.value.info
        for request in (lambda: set_mtu(other, 1300, target)), other.commit:
            with refused("in-use", f"session {nc.session_id}"):
                request()
        with refused("operation-failed"):
            other.unlock(target)
        state = leaves(
            other.get(("subtree", f'<netconf-state xmlns="{MONITORING}"/>')).data
        )
        assert any(
            leaf.endswith(f"locked-by-session={nc.session_id}") for leaf in state
        )
        assert "netconf-state/sessions/session/username=noc" in state
        set_mtu(nc, 1400, target)
    assert mtu(other, target) == (1400 if target == "running" else 1500)


@pytest.mark.parametrize("end", ["close", "kill", "vanish"])
def test_the_end_of_a_session_frees_its_locks_and_undoes_its_commit(net, nc, end):
    doomed = net.pe.sshd.connect()
    doomed.lock("running")
    doomed.lock("candidate")
    set_mtu(doomed, 1400)
    doomed.commit(confirmed=True)
    assert mtu(nc) == 1400
    if end == "close":
        doomed.close_session()
    elif end == "kill":
        nc.kill_session(doomed.session_id)
    else:
        doomed.tcp.shutdown(socket.SHUT_RDWR)
        net.pe.expect_log(f"session {doomed.session_id} ended")
    with nc.locked("running"), nc.locked("candidate"):
        assert mtu(nc) == 1500
    for session_id in doomed.session_id, nc.session_id:
        with refused("invalid-value"):
            nc.kill_session(session_id)


def test_a_confirmed_commit(net, nc, other):
    set_mtu(nc, 1400)
    nc.commit(confirmed=True)
    with pytest.raises(ConfigError, match="unconfirmed commit"):
        net.pe.configure_xconnect("a", "mtu 1300")
    for request in (
        other.commit,
        other.cancel_commit,
        lambda: set_mtu(other, 1, "running"),
    ):
        with refused("in-use"):
            request()
    nc.commit()
    with refused("operation-failed"):
        nc.cancel_commit()
    assert mtu(nc) == 1400

    # A follow-up sets the timer anew, and is undone with the first.
    for value, timeout in (1300, "600"), (1200, "1"):
        set_mtu(nc, value)
        nc.commit(confirmed=True, timeout=timeout)
    net.pe.expect_log("not confirmed in time")
    assert mtu(nc) == 1400
    net.pe.configure_xconnect("a", "mtu 1300")


@pytest.mark.parametrize(
    "conclusion, expected", [("commit", 1400), ("cancel_commit", 1500)]
)
def test_a_persistent_commit_outlives_its_session(net, nc, conclusion, expected):
    with net.pe.sshd.connect() as first:
        set_mtu(first, 1400)
        first.commit(confirmed=True, persist="token")
    with refused("in-use"):
        nc.commit()
    with refused("invalid-value"):
        getattr(nc, conclusion)(persist_id="guess")
    assert mtu(nc) == 1400
    getattr(nc, conclusion)(persist_id="token")
    assert mtu(nc) == expected


def test_an_rpc_says_what_is_wrong(nc):
    assert call(nc, "clear-xconnect", name="a") == ["ok=None"]
    with refused("invalid-value", "nobody"):
        call(nc, "ping", name="nobody")
    with refused("invalid-value", "name"):
        call(nc, "ping")
    with pytest.raises(RPCError, match="many"):
        call(nc, "ping", name="a", count="many")


@pytest.mark.parametrize(
    "selection",
    [
        ("subtree", f'<{CHANGE} xmlns="{PWSIG}"><name>b</name></{CHANGE}>'),
        ("xpath", ({"p": PWSIG}, "/p:xconnect-state-change[p:name='b']/p:state")),
    ],
)
def test_a_subscription_with_a_filter(net, nc, selection):
    with net.pe.sshd.connect() as session:
        with refused("invalid-value"):
            session.create_subscription(stream_name="other")
        with refused("operation-failed"):
            session.create_subscription(start_time="2020-01-01T00:00:00Z")
        session.create_subscription(selection)
        with refused("operation-failed"):
            session.create_subscription()
        for name in "ab":
            edit(session, {"xconnect": {"name": name, "shutdown": True}})
        while "shutdown" not in (
            xml := session.take_notification(timeout=TIMEOUT).notification_xml
        ):
            assert "<name>b</name>" in xml
        assert "<name>b</name>" in xml and "<eventTime>" in xml


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_requests_may_come_in_any_pieces(net, nc, version):
    with BareClient(net.pe, version) as client:
        request = rpc("<get-config><source><running/></source></get-config>")
        data = client.frame(request) * 2
        if client.chunked:
            data += b"".join(b"\n#1\n%c" % c for c in request.encode()) + b"\n##\n"
        for octet in data:
            client.socket.send(bytes([octet]))
        client.socket.shutdown(socket.SHUT_WR)
        replies = list(iter(client.receive, None))
    assert len(replies) == 2 + client.chunked
    assert all("<mtu>9000</mtu>" in reply for reply in replies)


@pytest.mark.parametrize(
    "version, data, tag",
    [
        ("1.1", b"\n#%d\n" % (LIMIT + 1), "too-big"),
        ("1.1", b"\n#1\nx\n#%d\n" % LIMIT, "too-big"),
        ("1.0", b" " * (LIMIT + 6), "too-big"),
        ("1.1", b"\n#0\n", "malformed-message"),
        ("1.1", b"\n#-1\n", "malformed-message"),
        ("1.1", b"\n#" + b"9" * 20, "malformed-message"),
        ("1.1", b"\n##\n", "malformed-message"),
        ("1.1", b"\n#1\n\0\n##\n", "malformed-message"),
        ("1.1", b"<rpc/>", "malformed-message"),
    ],
    ids=lambda value: repr(value[:16]),
)
def test_bad_framing_is_refused_at_once(net, nc, version, data, tag):
    with BareClient(net.pe, version) as client:
        assert "<ok/>" in client.request(LOCK)
        client.socket.sendall(data)
        assert f"<error-tag>{tag}<" in client.receive()
        with nc.locked("running"):
            assert client.receive() is None


def test_bad_requests_get_an_error_each(net):
    nested = "<a>" * 5000 + "</a>" * 5000
    with BareClient(net.pe) as client:
        for message in (
            "text",
            "<rpc",
            '<rpc a="',
            "<!-- -->",
            f'<rpc xmlns="{BASE}"><get/></rpc>',
            rpc(""),
            rpc("<reboot/>"),
            rpc("<lock/>"),
            rpc("<get/><get/>"),
            rpc(f"<get><filter>{nested}</filter></get>"),
            rpc('<get><filter type="xpath"/></get>'),
            rpc("<edit-config><target><running/></target></edit-config>"),
            rpc(f"<edit-config>{RUNNING}<config>x</config></edit-config>"),
            rpc("<delete-config><target><running/></target></delete-config>"),
        ):
            client.send(message)
            assert "<rpc-error" in (client.receive() or ""), message
        assert "<data/>" in client.request("<get><filter/></get>")


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_an_unknown_operation_is_not_supported(net, version):
    attributes = 'message-id="&lt;7" xmlns:x="urn:x" x:user="me"'
    with BareClient(net.pe, version) as client:
        for operation in (
            "<reboot/>",
            '<get xmlns="urn:other"><all>1</all></get>',
            f'<reboot xmlns="{PWSIG}"/>',
            pwsig(),
        ):
            client.send(f'<rpc xmlns="{BASE}" {attributes}>{operation}</rpc>')
            reply = etree.fromstring(client.receive())
            assert reply.attrib == {"message-id": "<7", "{urn:x}user": "me"}
            assert reply.findtext(".//{*}error-tag") == "operation-not-supported"
        assert "<data/>" in client.request("<get><filter/></get>")


@pytest.mark.parametrize("hello", ["<hello/>", rpc("<get/>"), "x" * 100000], ids=len)
def test_a_bad_hello_ends_the_session(net, hello):
    with BareClient(net.pe, version=None) as client:
        client.send(hello)
        assert client.receive() is None


def test_a_client_that_stops_reading_loses_its_lock(net, nc):
    with BareClient(net.pe) as deaf:
        assert "<ok/>" in deaf.request(LOCK)
        deaf.socket.sendall(deaf.frame(rpc("<get/>")) * 200)
        assert read(nc) == A + B
        log = net.pe.daemons["pwsigd"].log
        wait_for(lambda: "stopped reading" in log(), "its end", 30 + TIMEOUT)
        with nc.locked("running"):
            set_mtu(nc, 1400, "running")


def test_the_session_limit(net, sessions):
    clients = []
    while not clients or clients[-1].hello:
        assert len(clients) <= 32
        clients.append(BareClient(net.pe, version=None))
    for client in clients:
        client.socket.close()
    net.pe.expect_log("32 sessions are the limit")
    wait_for(lambda: BareClient(net.pe, version=None).hello, "room for a session")
