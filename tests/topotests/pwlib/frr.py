# SPDX-License-Identifier: GPL-2.0-or-later
"""Finds the build and FRR's topotest library."""

import os
import sys
from pathlib import Path

TOP = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("PWSIGD_BUILD", TOP / "build"))
VTYSH = BUILD / "vtysh" / "vtysh"
SANITIZED = os.environ.get("PWSIGD_SANITIZE") == "1"
LIBRARY = BUILD / "frr-source" / "tests" / "topotests"

# In FRR 10, mgmtd holds these daemons' configuration.
MGMTD_SERVES = {"zebra", "staticd"} if Path("/usr/lib/frr/mgmtd").exists() else set()

if not LIBRARY.is_dir():
    raise ImportError(f"{LIBRARY} is missing: run tools/build first")
sys.path.append(str(LIBRARY))

from lib import micronet, topogen, topolog  # noqa: E402

__all__ = ["micronet", "topogen", "topolog"]


def has_mpls():
    return os.path.isdir("/proc/sys/net/mpls")


def daemon_path(name):
    if name == "pwsigd" and SANITIZED:
        target = "pwsigd/pwsigd-sanitized"
        path, remedy = BUILD / target, f"run tools/build {target}"
    elif name == "pwsigd":
        path, remedy = BUILD / "pwsigd" / "pwsigd", "run tools/build"
    else:
        path, remedy = Path("/usr/lib/frr") / name, "install frr"
    assert path.exists(), f"{path} is missing: {remedy}"
    return path
