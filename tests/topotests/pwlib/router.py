# SPDX-License-Identifier: GPL-2.0-or-later
"""A node that runs FRR daemons."""

import json
import os
import re
import shutil
import signal
import subprocess

from .daemon import Daemon
from .frr import MGMTD_SERVES, VTYSH, has_mpls
from .node import Node
from .wait import TIMEOUT, wait_for, wait_for_subset


class ConfigError(AssertionError):
    """vtysh refused a line. The text is what vtysh printed."""


def lines_of(texts):
    lines = (line.strip() for text in texts for line in text.splitlines())
    return [line for line in lines if line]


class Router(Node):
    """Daemons start from ROUTER/DAEMON.conf beside the test, if it exists.

    Otherwise pwsigd starts with the node's id as its router-id.
    """

    def __init__(self, network, name, number, daemons):
        super().__init__(network, name, number)
        if MGMTD_SERVES.intersection(daemons):
            daemons = (*daemons, "mgmtd")
        self.daemons = {name: Daemon(self, name) for name in daemons}
        self.static_routes = []
        self.etc = self.folder / "etc"
        self.etc.mkdir()
        shutil.chown(self.etc, "frr", "frr")
        self.net.bind_mount(self.etc, "/etc/frr")
        self.net.tmpfs_mount("/run/frr")
        self.net.tmpfs_mount("/var/tmp/frr")
        self.net.tmpfs_mount("/var/lib/frr")
        self.write_config("vtysh", "no service integrated-vtysh-config")
        for daemon in daemons:
            self.write_config(daemon, self._first_config(daemon))
        self.sysctl("net/ipv4/ip_forward", 1)
        self.sysctl("net/ipv6/conf/all/forwarding", 1)
        if has_mpls():
            self.sysctl("net/mpls/platform_labels", 100000)
            self.sysctl("net/mpls/conf/lo/input", 1)

    def _first_config(self, daemon):
        fixed = self.tgen.suite / self.name / f"{daemon}.conf"
        if fixed.exists():
            return fixed.read_text()
        if daemon == "pwsigd":
            return f"pwsig\n router-id {self.id}\nexit"
        return "!"

    def write_config(self, daemon, text, append=False):
        """Set the file that `daemon` reads when it next starts."""
        path = self.etc / f"{daemon}.conf"
        with open(path, "a" if append else "w") as file:
            file.write(text + "\n")
        shutil.chown(path, "frr", "frr")

    def add_route(self, prefix, gateway):
        """Through staticd if it runs, so that the route survives a flap."""
        if "staticd" not in self.daemons:
            return super().add_route(prefix, gateway)
        line = f"{'ipv6' if ':' in prefix else 'ip'} route {prefix} {gateway}"
        self.write_config("staticd", line, append=True)
        self.static_routes.append(prefix)
        if self.tgen.started:
            self.configure(line, daemon="staticd")
            self.wait_for_route(prefix)

    def wait_for_route(self, prefix):
        """Wait until zebra has put `prefix` into the kernel."""
        family = "ipv6" if ":" in prefix else "ip"
        wait_for_subset(
            lambda: self.json(f"show {family} route {prefix} json", "zebra"),
            {prefix: lambda routes: any(r.get("installed") for r in routes)},
            f"a route to {prefix} on {self}",
        )

    def start_daemon(self, name="pwsigd"):
        daemon = self.daemons.setdefault(name, Daemon(self, name))
        daemon.launch()
        daemon.wait_ready()

    def stop_daemon(self, name="pwsigd"):
        """Terminate a daemon. pwsigd must exit cleanly."""
        problem = self.daemons[name].stop()
        assert not (problem and name == "pwsigd"), problem

    def kill_daemon(self, name="pwsigd"):
        problem = self.daemons[name].stop(signal.SIGKILL)
        assert not problem, problem

    def restart_daemon(self, name="pwsigd", kill=False):
        """Restart a daemon with the configuration that it has now."""
        self.write_config(name, self.running_config(name))
        (self.kill_daemon if kill else self.stop_daemon)(name)
        self.start_daemon(name)

    def vtysh_popen(self, *arguments, **kwargs):
        """Start the project's vtysh with these arguments."""
        env = dict(os.environ, VTYSH_HISTFILE="/dev/null", VTYSH_PAGER="cat")
        kwargs.setdefault("stdin", subprocess.DEVNULL)
        kwargs.setdefault("stderr", subprocess.STDOUT)
        return self.popen([VTYSH, *arguments], env=env, **kwargs)

    def vtysh(self, *texts, check=True):
        """Run lines in vtysh, up to the first that fails; return the output.

        A failure raises ConfigError, unless `check` is false.
        """
        __tracebackhide__ = True
        lines = lines_of(texts)
        process = self.vtysh_popen(*(w for x in lines for w in ("-c", x)))
        output = process.communicate(timeout=4 * TIMEOUT)[0]
        self.logger.debug("vtysh: %s", output)
        if check and process.returncode:
            raise ConfigError(output)
        return output

    def configure(self, *texts, daemon=None):
        """Enter lines in configuration mode, through vtysh.

        With `daemon` they go straight to that daemon, which is much quicker
        under emulation.
        """
        __tracebackhide__ = True
        if not daemon:
            return self.vtysh("configure terminal", *texts)
        if daemon in MGMTD_SERVES:
            daemon = "mgmtd"
        try:
            lines = lines_of(("configure terminal", *texts))
            return "".join(self.show(line, daemon) for line in lines)
        finally:
            self.daemons[daemon].command("end")

    def configure_pwsig(self, *texts):
        """Enter lines below `pwsig`."""
        __tracebackhide__ = True
        return self.configure("pwsig", *texts)

    def configure_xconnect(self, name, *texts):
        """Enter lines below `xconnect NAME`."""
        __tracebackhide__ = True
        return self.configure_pwsig(f"xconnect {name}", *texts)

    def configure_segment(self, name, *texts, segment="core"):
        """Enter lines below a segment of cross-connect `name`."""
        __tracebackhide__ = True
        return self.configure_xconnect(name, f"segment {segment}", *texts)

    def remove_xconnects(self):
        names = self.json("show pwsig xconnect json")
        lines = [f"no xconnect {name}" for name in names]
        self.configure("pwsig", *lines, daemon="pwsigd")

    def show(self, line, daemon="pwsigd"):
        """One daemon's answer to a command, without starting vtysh."""
        __tracebackhide__ = True
        status, output = self.daemons[daemon].command(line)
        if status:
            raise ConfigError(f"{line}: {output}")
        return output

    def json(self, line, daemon="pwsigd"):
        return json.loads(self.show(line, daemon).strip() or "{}")

    def running_config(self, daemon="pwsigd"):
        return self.show("write terminal", daemon)

    def xconnect(self, name):
        """The JSON state of a cross-connect."""
        return self.json(f"show pwsig xconnect {name} json").get(name)

    def expect_xconnect(self, name, timeout=None, **expected):
        """Wait until a cross-connect's JSON has these values; return it."""
        __tracebackhide__ = True
        what = f"cross-connect {name} on {self}"
        return wait_for_subset(
            lambda: self.xconnect(name), expected, what, timeout
        )

    def expect_up(self, name, **expected):
        __tracebackhide__ = True
        return self.expect_xconnect(name, state="up", **expected)

    def expect_down(self, name, reason, **expected):
        __tracebackhide__ = True
        expected.update(state="down", reason=reason)
        return self.expect_xconnect(name, **expected)

    def expect_json(self, line, expected, daemon="pwsigd", timeout=None):
        """Wait until a command's JSON contains `expected`; return it."""
        __tracebackhide__ = True
        what = f"'{line}' on {self}"
        return wait_for_subset(
            lambda: self.json(line, daemon), expected, what, timeout
        )

    def expect_log(self, text, daemon="pwsigd"):
        __tracebackhide__ = True
        what = f"{text!r} in the log of {self.daemons[daemon]}"
        wait_for(lambda: text in self.daemons[daemon].log(), what)

    def stop(self):
        """Stop pwsigd; the other daemons end with the namespace."""
        problems = [
            daemon.stop() if name == "pwsigd" else daemon.death()
            for name, daemon in self.daemons.items()
        ]
        for daemon in self.daemons.values():
            daemon.stop(signal.SIGKILL)
        log = self.folder / "pwsigd.log"
        if log.is_file():
            misfit = "State does not fit the YANG model.*"
            problems += set(re.findall(misfit, log.read_text(errors="replace")))
        return super().stop() + [problem for problem in problems if problem]
