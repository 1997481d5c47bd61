# SPDX-License-Identifier: GPL-2.0-or-later
"""Gives the tests clean roots that hold the packages, not yet installed."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest


def pytest_addoption(parser):
    parser.addoption("--root", type=Path, help="a clean root with FRR")
    parser.addoption("--packages", type=Path, help="the folder of the packages")


@pytest.fixture(scope="module")
def new_root(request):
    """Makes a copy of a root, or of the clean one with /packages added."""
    clean, packages = map(request.config.getoption, ("--root", "--packages"))
    if not clean or not packages:
        pytest.fail("run this through tools/test package", pytrace=False)
    folder = Path(tempfile.mkdtemp("", "test.", clean.parent))
    # On a disk, copying and deleting the roots takes longer than the tests.
    subprocess.run(["mount", "-t", "tmpfs", "tmpfs", folder], check=True)

    def copy(name, original=None):
        root = folder / name
        subprocess.run(["cp", "-a", original or clean, root], check=True)
        if not original:
            (root / "packages").mkdir()
            for package in [*packages.glob("*.deb"), *packages.glob("*.rpm")]:
                if "debug" not in package.name and "dbgsym" not in package.name:
                    shutil.copy(package, root / "packages")
        return root

    yield copy
    subprocess.run(["umount", "--lazy", folder], check=True)
    folder.rmdir()
