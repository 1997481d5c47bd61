# SPDX-License-Identifier: GPL-2.0-or-later
"""Gives each test module the network that its build() function declares."""

import importlib
import os
import shutil
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("pwlib")


def pytest_addoption(parser):
    parser.addoption(
        "--rundir",
        metavar="DIR",
        help="keep logs and captures in DIR, which user frr must be able to "
        "reach (default: a temporary folder, removed if every test passes)",
    )


def pytest_configure(config):
    try:
        importlib.import_module("pwlib")
    except ImportError as error:
        raise pytest.UsageError(str(error))
    worker = getattr(config, "workerinput", {})
    chosen = worker.get("rundir") or config.getoption("--rundir")
    config.rundir_is_temporary = not chosen
    if chosen:
        config.rundir = Path(chosen).resolve()
        config.rundir.mkdir(parents=True, exist_ok=True)
    else:
        # TMPDIR may be closed to user frr, or vanish with tools/vm's guest.
        config.rundir = Path(tempfile.mkdtemp("", "pwsigd-topotests.", "/tmp"))
        config.rundir.chmod(0o755)


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    """Let pytest-xdist's workers share the run's folder."""
    node.workerinput["rundir"] = str(node.config.rundir)


def pytest_sessionfinish(session):
    if session.config.rundir_is_temporary and not session.testsfailed:
        shutil.rmtree(session.config.rundir, ignore_errors=True)


def pytest_terminal_summary(terminalreporter, config):
    if config.rundir.exists():
        terminalreporter.write_line(f"Logs and captures: {config.rundir}")


@pytest.fixture(scope="module")
def net(request):
    """The module's network, started. pwsigd must exit cleanly at the end."""
    from pwlib import Network, frr

    if os.geteuid() != 0:
        pytest.fail("topotests make namespaces: run as root", pytrace=False)
    if request.node.get_closest_marker("kernel_mpls") and not frr.has_mpls():
        pytest.fail(
            "this kernel has no MPLS routing: run pytest through tools/vm",
            pytrace=False,
        )
    network = Network(request.path, request.config.rundir)
    try:
        request.module.build(network)
        network.start()
        yield network
    finally:
        problems = network.stop()
    assert not problems, "\n".join(problems)


@pytest.fixture(autouse=True)
def daemons_survive(request):
    """Fail a test during which a daemon died, and revive it for the next."""
    if "net" not in request.fixturenames:
        yield
        return
    network = request.getfixturevalue("net")
    network.note(f"test {request.node.name}")
    yield
    problems = network.revive_daemons()
    assert not problems, "\n".join(problems)
