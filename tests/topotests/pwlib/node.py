# SPDX-License-Identifier: GPL-2.0-or-later
"""A machine without daemons: a customer, or the home of a scripted peer."""

import ipaddress
import json
import shlex
import shutil
import socket
from pathlib import Path

from .frr import topogen, topolog
from .namespace import Namespace
from .port import Port


def family_of(address):
    return socket.AF_INET6 if ":" in address else socket.AF_INET


class Node(topogen.TopoGear):
    """Node number N has the loopbacks id 192.0.2.N and id6 2001:db8::N."""

    def __init__(self, network, name, number=None):
        super().__init__(network, name)
        self.number = number
        self.folder = Path(network.logdir) / name
        self.gearlogdir = str(self.folder)
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir()
        self.folder.chmod(0o777)
        self.logger = topolog.get_logger(
            f"{network.modname}.{name}", "debug", f"{self.folder}.log"
        )
        network.net[name] = Namespace(name, self.logger, self.folder)
        self.interfaces = {}
        self.addresses = {}
        self.ports = {}
        self.pending = ["link set lo up"]
        for scope in "all", "default":
            self.sysctl(f"net/ipv4/conf/{scope}/rp_filter", 0)
            self.sysctl(f"net/ipv6/conf/{scope}/accept_dad", 0)
            self.sysctl(f"net/ipv6/conf/{scope}/keep_addr_on_down", 1)
        # Interfaces stay silent until they are given an IPv6 address.
        self.sysctl("net/ipv6/conf/default/disable_ipv6", 1)
        if number is not None:
            self.id, self.id6 = f"192.0.2.{number}", f"2001:db8::{number}"
            self.add_address("lo", self.id)
            self.add_address("lo", self.id6)

    def __repr__(self):
        return self.name

    __str__ = __repr__

    def execute(self, command, stdin=None, **options):
        """Run a command without a shell, and return its output.

        It must succeed; FRR's run() takes a shell and ignores failure.
        """
        words = shlex.split(command) if isinstance(command, str) else command
        status, output, errors = self.net.cmd_status(
            words, stdin=stdin, **options
        )
        assert status == 0, f"{self}: {command} {stdin or ''}: {errors}"
        return output

    def ip(self, *commands):
        """Run ip(8) commands; while a network is declared, queue them."""
        self.pending += commands
        if self.tgen.started:
            self.flush()

    def flush(self, **options):
        commands, self.pending = self.pending, []
        if commands:
            self.execute("ip -batch -", "\n".join(commands) + "\n", **options)

    def ip_json(self, command):
        return json.loads(self.execute(f"ip -json {command}") or "[]")

    def read(self, path):
        """The text of a file as this node sees it."""
        return self.net.call(Path(path).read_text)

    def sysctl(self, path, value):
        assert path.startswith("net/"), "only net/ is private to a node"
        self.net.call(Path("/proc/sys", path).write_text, str(value))

    def socket(self, *args):
        """A socket in this node's network namespace."""
        return self.net.call(socket.socket, *args)

    def mac(self, ifname="eth0"):
        return self.read(f"/sys/class/net/{ifname}/address").strip()

    def ifname(self, other):
        """Our interface on the link to node `other`."""
        return self.interfaces[other.name]

    def address(self, other, version=4):
        """Our address on the link to node `other`."""
        return self.addresses[self.ifname(other), version]

    def add_address(self, ifname, prefix):
        address = ipaddress.ip_interface(prefix)
        if address.version == 6:
            self.sysctl(f"net/ipv6/conf/{ifname}/disable_ipv6", 0)
        if ifname == "eth0":
            # A customer's late probe would turn up among another test's frames.
            neighbors = f"net/ipv{address.version}/neigh/{ifname}"
            self.sysctl(f"{neighbors}/delay_first_probe_time", 3600)
        self.addresses.setdefault((ifname, address.version), str(address.ip))
        self.ip(f"address add {prefix} dev {ifname}")

    def add_route(self, prefix, gateway):
        self.ip(f"route replace {prefix} via {gateway}")

    def route_to(self, target, via=None):
        """Route both loopbacks of `target` through the adjacent node `via`."""
        via = via or target
        self.add_route(f"{target.id}/32", via.address(self))
        if (via.ifname(self), 6) in via.addresses:
            self.add_route(f"{target.id6}/128", via.address(self, 6))

    def port(self, ifname="eth0"):
        """Raw access to an interface, named or given by the adjacent node."""
        if isinstance(ifname, Node):
            ifname = self.ifname(ifname)
        index = self.net.call(socket.if_nametoindex, ifname)
        if (ifname, index) not in self.ports:
            self.ports[ifname, index] = Port(self, ifname)
        return self.ports[ifname, index]

    def stop(self):
        for port in self.ports.values():
            port.close()
        return []
