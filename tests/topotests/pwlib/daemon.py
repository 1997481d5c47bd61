# SPDX-License-Identifier: GPL-2.0-or-later
"""One FRR daemon, run in the foreground so that its exit status is known."""

import signal
import socket
import subprocess

from .frr import daemon_path
from .wait import TIMEOUT, wait_for


class Daemon:
    def __init__(self, router, name):
        self.router, self.name = router, name
        self.options = []
        # Another build than that of this checkout.
        self.program = None
        self.process = None
        self.vty = None
        self.log_path = router.folder / f"{name}.log"
        self.output_path = router.folder / f"{name}.out"

    def __str__(self):
        return f"{self.name} on {self.router}"

    @property
    def pid(self):
        return self.process.pid

    def log(self):
        return self.log_path.read_text(errors="replace")

    def launch(self):
        assert not self.process, f"{self} is running already"
        command = [self.program or daemon_path(self.name), "-P", "0", *self.options]
        command += ["--log", f"file:{self.log_path}", "--log-level", "debug"]
        with open(self.output_path, "a") as output:
            self.process = self.router.popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def wait_ready(self):
        wait_for(lambda: self.death() or self._connect(), f"{self} to start")
        assert not self.death(), self.death()
        self.command("enable")

    def _connect(self):
        vty = self.router.socket(socket.AF_UNIX)
        path = f"/run/frr/{self.name}.vty"
        if self.router.net.call(vty.connect_ex, path):
            vty.close()
            return False
        vty.settimeout(4 * TIMEOUT)
        self.vty = vty
        return True

    def command(self, line):
        """Run a line over the socket that vtysh uses: (status, output).

        A reply ends with three zero octets and the status.
        """
        if not self.vty:
            raise RuntimeError(f"{self} is not running")
        reply = bytearray()
        try:
            self.vty.sendall(line.encode() + b"\0")
            while reply[-4:-1] != b"\0\0\0":
                chunk = self.vty.recv(1 << 20)
                if not chunk:
                    raise ConnectionResetError("connection closed")
                reply += chunk
        except OSError as error:
            raise RuntimeError(
                f"{self} did not answer '{line}' ({error})\n{self._tail()}"
            ) from None
        return reply[-1], reply[:-4].decode(errors="replace")

    def _tail(self):
        lines = []
        for path in self.log_path, self.output_path:
            if path.exists():
                text = path.read_text(errors="replace").splitlines()
                lines += [x for x in text if "core_handler:" not in x][-40:]
        return "\n".join(lines)

    def death(self):
        """A report if the daemon has ended without being asked to."""
        if self.process and self.process.poll() is not None:
            status = self.process.returncode
            return f"{self} died with status {status}\n{self._tail()}"
        return None

    def stop(self, number=signal.SIGTERM):
        """Signal the daemon and wait. Returns a report if it ended badly."""
        problem = self.death()
        if self.vty:
            self.vty.close()
        if self.process and not problem:
            self.process.send_signal(number)
            try:
                status = self.process.wait(TIMEOUT)
            except subprocess.TimeoutExpired:
                self.process.kill()
                status = self.process.wait()
            if status and number != signal.SIGKILL:
                problem = f"{self} exited with {status}\n{self._tail()}"
        self.process = self.vty = None
        return problem
