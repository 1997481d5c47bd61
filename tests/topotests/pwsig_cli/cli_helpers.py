# SPDX-License-Identifier: GPL-2.0-or-later
"""What the suites on configuration and state share."""

import re
from pathlib import Path

from pwlib import ConfigError

# What the first release saved, with every kind of line. Never edit it: later
# releases must keep reading it.
SAVED = (Path(__file__).parent / "saved-1.0.conf").read_text(encoding="utf-8")


def block_of(text):
    """The `pwsig` block of a configuration, or nothing."""
    lines = text.replace("\r", "").splitlines(keepends=True)
    if "pwsig\n" not in lines:
        return ""
    start = lines.index("pwsig\n")
    return "".join(lines[start:lines.index("exit\n", start) + 1])


def running(router):
    return block_of(router.running_config())


def enter(router, *texts):
    """Type lines below `pwsig`, straight into the daemon."""
    __tracebackhide__ = True
    return router.configure("pwsig", *texts, daemon="pwsigd")


def refusal(router, *texts):
    """The answer to the last line, which must fail and change nothing."""
    *accepted, last = (x for text in texts for x in text.strip().splitlines())
    enter(router, *accepted)
    before = running(router)
    try:
        enter(router, *accepted, last)
    except ConfigError as error:
        assert running(router) == before
        return str(error).removeprefix(f"{last.strip()}: ")
    raise AssertionError(f"{last!r} was accepted")


def reset(router):
    router.configure("no pwsig", daemon="pwsigd")


def octets(content):
    return content if isinstance(content, bytes) else content.encode()


def load_with_vtysh(router, content, *options):
    """Read a file with `vtysh -f`: (exit status, output)."""
    path = router.folder / "load.conf"
    path.write_bytes(octets(content))
    process = router.vtysh_popen(*options, "-f", str(path), errors="replace")
    output = process.communicate()[0]
    # FRR 10 tells of its progress.
    progress = r"(?m)^(\[\d+\|\w+\] |Waiting for children).*\n"
    return process.returncode, re.sub(progress, "", output)


def start_from(router, content):
    """Start the daemon from a file, and return what it logs meanwhile."""
    daemon = router.daemons["pwsigd"]
    router.stop_daemon()
    known = len(daemon.log())
    (router.etc / "pwsigd.conf").write_bytes(octets(content))
    router.start_daemon()
    return daemon.log()[known:]
