# SPDX-License-Identifier: GPL-2.0-or-later
"""A router as an operator has it: Debian with FRR, and nothing of the checkout.

It is a copy of a clean root, in process, mount and network namespaces of its
own, with systemd or without. All that runs in it ends when the script that
started it loses its standard input.
"""

import json
import os
import re
import shutil
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
TIMEOUT = 2 * float(os.environ.get("PWSIGD_TEST_TIMEOUT", 60))
ENTER = ["bash", "-c", '. tools/lib/common.sh; . tools/lib/root.sh; enter "$@"', "-"]
BOOT = "tests/package/boot"
ENVIRONMENT = {
    "PATH": "/usr/sbin:/usr/bin:/sbin:/bin",
    "HOME": "/root",
    "DEBIAN_FRONTEND": "noninteractive",
    "VTYSH_HISTFILE": "/dev/null",
}


def wait_for(condition, what):
    """Poll until condition() is true. An AssertionError means "not yet"."""
    deadline = time.monotonic() + TIMEOUT
    while True:
        try:
            last = condition()
            if last:
                return last
        except AssertionError as error:
            last = error
        assert time.monotonic() < deadline, f"waited in vain for {what}: {last}"
        time.sleep(0.2)


def run_with_mirror(root, script):
    """Run a script in a root with the host's network, to download packages."""
    subprocess.run([*ENTER, root, "--", "sh", "-ec", script], cwd=TOP, check=True)


def innermost(pid):
    child = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True).stdout
    return innermost(int(child)) if child else pid


class Machine:
    """Router N is 192.0.2.N, and its customer 203.0.113.N, on ac0."""

    def __init__(self, root, number, pathspace="", systemd=True):
        self.root, self.number, self.pathspace = root, number, pathspace
        self.etc = root / "etc/frr" / pathspace
        self.rundir = f"/run/frr/{pathspace}"
        self.unit = systemd and (f"frr@{pathspace}" if pathspace else "frr")
        plain = ["--net", "--uts", *ENTER, root, "--", "sh", "-c", "echo && exec cat"]
        self.init = subprocess.Popen(
            ["unshare", *(["--mount", BOOT, root] if systemd else plain)],
            cwd=TOP,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        started = self.init.stdout.readline()
        assert started, f"cannot enter {root}"
        self.prologue = ""
        if systemd:
            self._await_systemd(int(started))
        else:
            self.pid = innermost(self.init.pid)
        # A pathspace has a network namespace of the same name.
        self.netns = f"ip netns exec {pathspace}" if pathspace else ""
        self.run("ip link set lo up; install -d -o frr -g frr /run/frr")
        if pathspace:
            self.run(f"ip netns add {pathspace}")
            self.run(f"install -d -o frr -g frr /etc/frr/{pathspace}")
            self.run(f"cp -p /etc/frr/*.conf /etc/frr/daemons /etc/frr/{pathspace}")
            self.add_to_daemons('watchfrr_options="--netns"')

    def _await_systemd(self, nspawn):
        def find_systemd():
            assert Path(f"/proc/{nspawn}").exists(), "systemd-nspawn has ended"
            command = ["pgrep", "-x", "-P", str(nspawn), "systemd"]
            return subprocess.run(command, capture_output=True).stdout

        self.pid = int(wait_for(find_systemd, "systemd"))
        wait_for(lambda: self.run("systemctl is-active basic.target"), "the boot")
        # Commands run in a control group of their own, as in a login session.
        self.run("mkdir /sys/fs/cgroup/session")
        self.prologue = "echo $$ >/sys/fs/cgroup/session/cgroup.procs\n"

    def close(self):
        self.init.communicate()
        shutil.rmtree(self.root)

    def popen(self, script, **options):
        return subprocess.Popen(
            ["nsenter", "-t", str(self.pid), "--all", "--root", "--wd"]
            + ["bash", "-ec", self.prologue + script],
            env=ENVIRONMENT,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.STDOUT,
            text=True,
            **options,
        )

    def run(self, script, fails=False):
        """Run a script, which must succeed or else fail, and return its output."""
        # A daemon that it starts would hold a pipe open.
        with open(os.memfd_create("output"), "w+") as output:
            status = self.popen(script, stdout=output).wait(2 * TIMEOUT)
            output.seek(0)
            text = output.read()
        assert bool(status) == fails, f"{script}: status {status}\n{text}"
        return text

    def ip(self, *commands):
        return self.run("\n".join(f"{self.netns} ip {line}" for line in commands))

    def connect(self, other):
        """Join two routers by core0, and give each its customer."""
        # nsenter leaves this command the host's view of processes.
        subprocess.run(
            ["nsenter", "-t", str(self.pid), "-n", "ip", "link", "add", "core0"]
            + ["type", "veth", "peer", "name", "core0", "netns", str(other.pid)],
            check=True,
        )
        for machine in self, other:
            machine._set_up_interfaces()

    def _set_up_interfaces(self):
        if self.pathspace:
            self.run(f"ip link set core0 netns {self.pathspace}")
        self.run("ip netns add customer")
        self.ip(
            "link set lo up",
            f"address add 192.0.2.{self.number}/32 dev lo",
            "link set core0 mtu 1600 up",
            f"address add 198.51.100.{self.number}/24 dev core0",
            "link add ac0 up type veth peer name eth0 netns customer",
            "-n customer link set eth0 up",
            f"-n customer address add 203.0.113.{self.number}/24 dev eth0",
        )

    def add_to_daemons(self, line):
        with open(self.etc / "daemons", "a") as file:
            file.write(line + "\n")

    def service(self, action, **options):
        script = f"/usr/lib/frr/frrinit.sh {action} {self.pathspace}"
        if self.unit and action != "status":
            # The unit allows only three starts in three minutes.
            script = f"systemctl reset-failed; systemctl {action} {self.unit}"
        return self.run(script, **options)

    def daemons(self):
        """The process ID of each daemon but watchfrr, which a reload replaces."""
        self.run(f"systemctl is-active {self.unit}")
        return {name: self.pid_of(name) for name in self.expect_watched()}

    def repack(self, package, version, *edits):
        """Make /repo/NAME.deb from a package, with sed's edits to its control file."""
        edits = [f"s/^Version: .*/Version: {version}/", *edits]
        self.run(
            f"mkdir -p /repo; dpkg-deb -R {package} /tmp/next; "
            f"sed -i -E '{'; '.join(edits)}' /tmp/next/DEBIAN/control; "
            "name=$(sed -n 's/^Package: //p' /tmp/next/DEBIAN/control); "
            "dpkg-deb -Znone -b /tmp/next /repo/$name.deb; rm -r /tmp/next"
        )

    def version_of(self, package):
        return self.run(f"dpkg-query -W -f '${{Version}}' {package}")

    def vtysh(self, *lines):
        pathspace = f"-N {self.pathspace}" if self.pathspace else ""
        return self.run(f"vtysh {pathspace} " + " ".join(f"-c '{x}'" for x in lines))

    def xconnects(self):
        text = self.vtysh("show pwsig xconnect json")
        assert text.startswith("{"), text
        return json.loads(text)

    def expect_up(self, name):
        def is_up():
            xconnect = self.xconnects().get(name, {})
            assert xconnect.get("state") == "up", xconnect
            return xconnect

        return wait_for(is_up, f"{name} on router {self.number}")

    def pid_of(self, daemon):
        """The process ID of a daemon that must be running."""
        script = f"pid=$(cat {self.rundir}/{daemon}.pid); kill -0 $pid; echo $pid"
        return int(self.run(script))

    def expect_watched(self):
        """Wait until watchfrr has seen all its daemons start."""

        def all_up():
            text = self.vtysh("show watchfrr")
            states = dict(re.findall(r"^  (\w+) +(\w+)", text, re.MULTILINE))
            assert "phase: Idle" in text and set(states.values()) == {"Up"}, text
            assert "Reading Configuration: yes" not in text, text
            self.run("! pgrep -f '[w]atchfrr.sh (re)?start [a-z]*$'")
            return states

        return wait_for(all_up, "watchfrr")

    def reaches(self, other):
        """Wait until a full-sized frame goes to the other's customer and back."""
        ping = f"ping -c 1 -W 1 -s 1472 -M do 203.0.113.{other.number}"
        wait_for(lambda: self.run(f"ip netns exec customer {ping}"), "a reply")

    @contextmanager
    def losing_nothing(self, other):
        """Ping from customer to customer throughout; every echo must return."""
        log = self.root / "tmp/ping"

        def replies():
            pattern = r"bytes from .* icmp_seq=(\d+) .*\n"
            return sorted(map(int, re.findall(pattern, log.read_text())))

        self.reaches(other)
        with open(log, "w") as output:
            ping = self.popen(
                "exec ip netns exec customer stdbuf -oL "
                f"ping -n -i 0.02 -c 30000 203.0.113.{other.number}",
                stdout=output,
            )
        try:
            wait_for(replies, "the first reply")
            yield
            count = len(replies())
            wait_for(lambda: len(replies()) > count + 10, "further replies")
            seen = replies()
        finally:
            os.kill(innermost(ping.pid), 9)
            ping.wait()
        lost = sorted(set(range(1, seen[-5])) - set(seen))
        assert not lost, f"{len(lost)} of {seen[-1]} echoes lost, from {lost[0]} on"

    def files(self):
        """Each file where the packages may write, with its mode and content.

        Logs do not count, nor does the record of label ranges, which stays.
        """
        listing = self.run(
            "cd /usr; set -- bin lib/frr lib/*/frr; "
            "find \"$@\" -printf '%p %m %u:%g %l\\n'; "
            "find bin/vtysh* lib/frr lib/*/frr -type f -exec md5sum {} +; "
            "find / -xdev -name '*pwsig*' "
            "-not -path '/packages/*' -not -path '/repo/*' -not -path '/var/log/*' "
            "-not -path '/var/tmp/frr/*' -not -name pwsigd.ranges; "
            "dpkg-divert --list; dpkg --verify frr frr-pythontools | grep -v ' c '"
            " || true"
        )
        return set(listing.splitlines())
