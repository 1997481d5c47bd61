# SPDX-License-Identifier: GPL-2.0-or-later
"""A daemon whose time and memory are measured, with its child processes."""

import re
import subprocess
import time
from pathlib import Path

from pwlib.daemon import Daemon
from pwlib.frr import daemon_path

MIB = 1 << 20
PATIENCE = 300


def poll(condition, what, interval=0.005):
    """Like wait_for(), at an even pace, so that it can time things."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {PATIENCE} s for {what}"
        time.sleep(interval)
    return value


def process_cpu(pid):
    """Seconds, user and system, from the process's own CPU clock."""
    return time.clock_gettime(~pid << 3 | 2)


def kibibytes(path, field):
    return int(re.search(rf"^{field}:\s*(\d+)", Path(path).read_text(), re.M)[1])


class Measured(Daemon):
    """It logs only warnings, like a daemon whose logging was left alone."""

    def __init__(self, router, name, configuration):
        super().__init__(router, name)
        router.daemons[name] = self
        router.write_config(name, configuration)

    def launch(self):
        command = [daemon_path(self.name), "-P", "0", *self.options]
        command += ["--log", f"file:{self.log_path}", "--log-level", "warnings"]
        self.launched = time.monotonic()
        with open(self.output_path, "a") as output:
            self.process = self.router.popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )

    def start(self):
        self.launch()
        self.wait_ready()
        self.rest()
        return self

    def pids(self):
        children = Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text()
        return [self.pid, *map(int, children.split())]

    def cpu(self):
        return sum(map(process_cpu, self.pids()))

    def _is_busy(self):
        before = self.cpu()
        for _ in range(10):
            time.sleep(0.01)
            for pid in self.pids():
                if ") R " in Path(f"/proc/{pid}/stat").read_text():
                    return True
        return self.cpu() - before > 0.005

    def rest(self):
        """Wait until it has nothing to do."""
        poll(lambda: not self._is_busy(), f"{self} to come to rest")

    def memory(self):
        """MiB that no file backs."""
        paths = (f"/proc/{pid}/smaps_rollup" for pid in self.pids())
        return sum(kibibytes(path, "Pss_Anon") for path in paths) / 1024

    def map_memory(self):
        """MiB that the kernel holds in the daemon's eBPF maps."""
        sizes = {}
        for path in Path(f"/proc/{self.pid}/fdinfo").iterdir():
            fields = dict(re.findall(r"^(\w+):\s*(\S+)", path.read_text(), re.M))
            if "map_id" in fields:
                sizes[fields["map_id"]] = int(fields["memlock"])
        return sum(sizes.values()) / MIB

    def await_up(self, count):
        """pwsigd only. The looks are rare, since they cost it time."""
        if not self.vty:
            self.wait_ready()

        def all_up():
            summary = self.router.json("show pwsig summary json")
            return summary["xconnects"]["up"] == count

        poll(all_up, f"{count} cross-connects to be up", 0.02 + count / 10**6)
