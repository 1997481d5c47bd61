# SPDX-License-Identifier: GPL-2.0-or-later
"""NETCONF clients: ncclient through a real sshd, and a bare socket."""

import grp
import os
import re
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path
from xml.sax.saxutils import escape

import pytest
from lxml import etree
from ncclient import manager
from ncclient.operations import RPCError

from .automation import example
from .frr import BUILD, VTYSH
from .namespace import MS_BIND, mount
from .wait import TIMEOUT, wait_for

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
PWSIG = "http://frrouting.org/yang/pwsigd"
SOCKET = "/run/frr/pwsigd.netconf"
PORT = 830
# Users that exist only in a router's namespace. All but the guest are in the vty
# group, and the shell of "cli" is vtysh.
USERS = {"noc": 61001, "guest": 61002, "cli": 61003}


class Sshd:
    """OpenSSH on a router's loopback, with the lines that the manual gives."""

    def __init__(self, router):
        self.router = router
        self.home = router.folder / "home"
        self.keys = self.home / ".ssh"
        self.keys.mkdir(parents=True)
        for name in "host", "id_ecdsa":
            subprocess.run(
                ["ssh-keygen", "-q", "-t", "ecdsa", "-N", "", "-f", self.keys / name],
                check=True,
            )
        self.host_key = (self.keys / "host.pub").read_text()
        hosts = f"localhost,[localhost]:{PORT}"
        (self.keys / "known_hosts").write_text(f"{hosts} {self.host_key}")
        self._add_users()
        router.net.call(os.makedirs, "/run/sshd", exist_ok=True)
        router.popen(
            ["/usr/sbin/sshd", "-D", "-f", self._configure(), "-E", self.home / "log"],
            stdin=subprocess.DEVNULL,
        )

    def _add_users(self):
        vty = grp.getgrnam("frrvty")
        shells = {"cli": shutil.copy(VTYSH, self.home)}
        passwd = Path("/etc/passwd").read_text() + "".join(
            f"{name}:*:{uid}:65534::/:{shells.get(name, '/bin/sh')}\n"
            for name, uid in USERS.items()
        )
        group = re.sub(
            "(?m)^frrvty:.*",
            f"frrvty:x:{vty.gr_gid}:{','.join([*vty.gr_mem, 'noc', 'cli'])}",
            Path("/etc/group").read_text(),
        )
        for name, text in ("passwd", passwd), ("group", group):
            (self.home / name).write_text(text)
            self.router.net.call(mount, self.home / name, f"/etc/{name}", "", MS_BIND)

    def _configure(self):
        # Those users may have no way into the checkout.
        program = shutil.copy(BUILD / "pwsigd/manage/netconf/pwsigd-netconf", self.home)
        lines = example("text", "Subsystem")
        path = self.home / "sshd_config"
        path.write_text(
            lines.replace("/usr/libexec/pwsigd-netconf", program)
            + f"ListenAddress 127.0.0.1\nHostKey {self.keys}/host\nPidFile none\n"
            + f"AuthorizedKeysFile {self.keys}/id_ecdsa.pub\nStrictModes no\n"
        )
        return path

    def _dial(self):
        connection = self.router.socket()
        if connection.connect_ex(("127.0.0.1", PORT)):
            connection.close()
            return None
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection

    def connect(self, user="noc"):
        """An ncclient session. Its `tcp` is the socket below it."""
        tcp = wait_for(self._dial, f"sshd on {self.router}")
        session = manager.connect(
            host="localhost",
            port=PORT,
            sock=tcp,
            username=user,
            # Debian 13's ncclient cannot read a key file without one.
            password="",
            key_filename=str(self.keys / "id_ecdsa"),
            hostkey_b64=self.host_key.split()[1],
            allow_agent=False,
            look_for_keys=False,
            timeout=TIMEOUT,
        )
        session.tcp = tcp
        return session


def to_xml(members):
    """Elements from the members of a JSON object as RFC 7951 has them."""
    text = ""
    for name, values in members.items():
        for value in values if isinstance(values, list) else [values]:
            if isinstance(value, bool):
                value = str(value).lower()
            inner = to_xml(value) if isinstance(value, dict) else escape(str(value))
            text += f"<{name}>{inner}</{name}>"
    return text


def pwsig(content="", attributes=""):
    """The model's root around XML or JSON members; `nc:` is declared."""
    inner = to_xml(content) if isinstance(content, dict) else content
    return f'<pwsig xmlns="{PWSIG}" xmlns:nc="{BASE}" {attributes}>{inner}</pwsig>'


def config(content="", attributes=""):
    return f'<config xmlns="{BASE}">{pwsig(content, attributes)}</config>'


def leaves(element, prefix=""):
    """All leaves below an element, as "a/b=value"."""
    found = []
    for child in element:
        path = prefix + etree.QName(child).localname
        found += leaves(child, path + "/") if len(child) else [f"{path}={child.text}"]
    return found


def call(session, rpc, **inputs):
    """The leaves that one of pwsigd's RPCs answers with."""
    request = etree.fromstring(f'<{rpc} xmlns="{PWSIG}">{to_xml(inputs)}</{rpc}>')
    return leaves(etree.fromstring(session.dispatch(request).xml.encode()))


@contextmanager
def refused(tag, message=""):
    """The request in the block fails; the block's value has the RPCError."""
    __tracebackhide__ = True
    with pytest.raises(RPCError) as caught:
        yield caught
    assert (caught.value.tag, message) == (
        tag,
        message if message in caught.value.message else caught.value.message,
    )


class BareClient:
    """Speaks RFC 6242 on the daemon's socket, for what ncclient would not send."""

    def __init__(self, router, version="1.1"):
        self.socket = router.socket(socket.AF_UNIX)
        wait_for(
            lambda: router.net.call(self.socket.connect_ex, SOCKET) == 0,
            f"{router} to serve NETCONF",
        )
        self.socket.settimeout(TIMEOUT)
        self.unread, self.chunked = bytearray(), False
        self.hello = self.receive()
        if version:
            self.send(
                f'<hello xmlns="{BASE}"><capabilities><capability>'
                f"urn:ietf:params:netconf:base:{version}"
                "</capability></capabilities></hello>"
            )
            self.chunked = version == "1.1"

    def __enter__(self):
        return self

    def __exit__(self, *unused):
        self.socket.close()

    def frame(self, message):
        data = message.encode()
        return (
            b"\n#%d\n%s\n##\n" % (len(data), data) if self.chunked else data + b"]]>]]>"
        )

    def send(self, message):
        self.socket.sendall(self.frame(message))

    def receive(self):
        """The next message; None once the daemon has hung up."""
        end = b"\n##\n" if self.chunked else b"]]>]]>"
        searched = 0
        while self.unread.find(end, searched) < 0:
            searched = max(0, len(self.unread) - len(end))
            try:
                more = self.socket.recv(1 << 20)
            except ConnectionResetError:
                more = b""
            if not more:
                return None
            self.unread += more
        message, self.unread = self.unread.split(end, 1)
        return (
            re.sub(rb"\n#\d+\n", b"", message) if self.chunked else message
        ).decode()

    def request(self, operation):
        self.send(rpc(operation))
        return self.receive()


def rpc(operation):
    return f'<rpc message-id="1" xmlns="{BASE}">{operation}</rpc>'
