# SPDX-License-Identifier: GPL-2.0-or-later
"""Namespaces for FRR's topotest library that are quick to make and enter."""

import ctypes
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

from .frr import micronet

CLONE_NEWNS = 0x00020000
CLONE_NEWUTS = 0x04000000
CLONE_NEWPID = 0x20000000
CLONE_NEWNET = 0x40000000
MS_BIND = 0x1000
MS_REC = 0x4000
MS_PRIVATE = 0x40000

libc = ctypes.CDLL(None, use_errno=True)


def checked(result, what):
    if result < 0:
        number = ctypes.get_errno()
        raise OSError(number, f"{what}: {os.strerror(number)}")


def mount(source, target, kind="", flags=0):
    names = map(os.fsencode, (source, target, kind))
    checked(libc.mount(*names, ctypes.c_ulong(flags), None), f"mount {target}")


class Namespace(micronet.Commander):
    """Network, mount, host name and process namespaces, held by a thread.

    Sockets and processes made on that thread belong to the namespaces, so no
    helper program runs. Process 1 reads a pipe from the test process: however
    that ends, the kernel then ends all that was started here and nothing else.
    """

    def __init__(self, name, logger, cwd):
        # The base class's constructor differs between FRR's versions.
        self.name, self.logger, self.cwd = name, logger, str(cwd)
        self.pre_cmd, self.pre_cmd_str = [], ""
        self.exec_paths, self.unet, self.deleting = {}, None, False
        self.last = None
        self.children = []
        self.thread = ThreadPoolExecutor(1, name)
        self.p = self.call(self._unshare)
        self.pid = self.p.pid
        self.netns = os.open(f"/proc/{self.pid}/ns/net", os.O_RDONLY)

    def _unshare(self):
        flags = CLONE_NEWNS | CLONE_NEWUTS | CLONE_NEWPID | CLONE_NEWNET
        checked(libc.unshare(flags), "unshare")
        mount("none", "/", flags=MS_REC | MS_PRIVATE)
        mount("sysfs", "/sys", "sysfs")
        mount("tmpfs", "/run", "tmpfs")
        name = self.name.encode()
        checked(libc.sethostname(name, len(name)), "sethostname")
        os.chdir(self.cwd)
        init = subprocess.Popen(
            ["sh", "-c", "mount -n -t proc proc /proc && echo && exec cat"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        assert init.stdout.readline(), f"{self.name}: cannot mount /proc"
        return init

    def call(self, function, *args, **kwargs):
        """Call a function inside the namespaces. It cannot start threads."""
        return self.thread.submit(function, *args, **kwargs).result()

    def _popen(self, method, cmd, skip_pre_cmd=False, **kwargs):
        self.children = [p for p in self.children if p.poll() is None]
        process, command = self.call(super()._popen, method, cmd, **kwargs)
        self.children.append(process)
        return process, command

    def tmpfs_mount(self, inner):
        self.call(os.makedirs, inner, exist_ok=True)
        self.call(mount, "tmpfs", inner, "tmpfs")

    def bind_mount(self, outer, inner):
        self.call(os.makedirs, inner, exist_ok=True)
        self.call(mount, outer, inner, flags=MS_BIND)

    def delete(self):
        # Process 1 cannot finish before our own children are collected.
        for process in self.children + [self.p]:
            process.kill()
            process.wait()
        self.p.stdin.close()
        self.p.stdout.close()
        os.close(self.netns)
        self.thread.shutdown()
