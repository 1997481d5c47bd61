# SPDX-License-Identifier: GPL-2.0-or-later
"""Saving over NETCONF and gRPC, and the manual's examples, which save too."""

import os
import re
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from automation_rig import build  # noqa: F401

from pwlib import LdpPeer, grpc_client, wait_for
from pwlib.automation import example
from pwlib.frr import BUILD, VTYSH, daemon_path
from pwlib.grpc_client import Code
from pwlib.namespace import MS_BIND, mount
from pwlib.netconf import call, config, refused
from pwlib.scripted import bring_up
from pwlib.wait import TIMEOUT

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:ncclient")

NEW = config({"xconnect": {"name": "new"}})
SPLIT = "no service integrated-vtysh-config"


@pytest.fixture(autouse=True)
def files(net):
    """Each test begins with a file for each daemon, and nothing saved in them."""
    yield
    (net.pe.etc / "frr.conf").unlink(missing_ok=True)
    net.pe.write_config("vtysh", SPLIT)
    net.pe.write_config("pwsigd", "!")


def saved(net):
    """All files, without the comments that tell the time."""
    return {
        path.name: re.sub(r"(?m)^!.*\n", "", path.read_text())
        for path in net.pe.etc.glob("*.conf")
    }


@pytest.mark.parametrize("file", ["pwsigd.conf", "frr.conf"])
@pytest.mark.parametrize("way", ["copy-config", "NETCONF RPC", "gRPC"])
def test_a_save_writes_what_write_memory_does(net, nc, rpc, way, file):
    if file == "frr.conf":
        net.pe.write_config("vtysh", "service integrated-vtysh-config")
    nc.edit_config(NEW, target="running")
    if way == "copy-config":
        nc.copy_config("running", "startup")
    elif way == "gRPC":
        rpc.execute("save-config")
    else:
        call(nc, "save-config")
    ours = saved(net)
    assert "xconnect new" in ours[file]
    # Only the integrated file has the other daemons' lines too.
    assert ("ip route" in ours[file]) == (file == "frr.conf")
    net.pe.vtysh("write memory")
    assert saved(net) == ours


def test_watchfrr_writes_a_file_that_the_daemon_may_not(net, nc):
    """As on a router. watchfrr runs the installed vtysh, so ours is put there."""
    net.pe.write_config("vtysh", "service integrated-vtysh-config")
    (net.pe.etc / "frr.conf").touch(0o600)
    net.pe.net.call(mount, VTYSH, "/usr/bin/vtysh", "", MS_BIND)
    command = [daemon_path("watchfrr"), "--dry", "zebra", "pwsigd"]
    watchfrr = net.pe.popen(command, stdin=subprocess.DEVNULL)
    try:
        wait_for(
            lambda: net.pe.vtysh("show watchfrr", check=False).count(" Up") == 2,
            "watchfrr to see both daemons",
        )
        nc.copy_config("running", "startup")
    finally:
        watchfrr.kill()
        watchfrr.communicate()
        net.pe.execute("rm /run/frr/watchfrr.vty")
    assert "xconnect untouched" in saved(net)["frr.conf"]


@pytest.mark.parametrize("mode", [SPLIT, SPLIT.removeprefix("no ")])
def test_a_file_that_cannot_be_written_is_an_error(net, nc, rpc, mode):
    net.pe.write_config("vtysh", mode)
    before, permissions = saved(net), net.pe.etc.stat().st_mode
    net.pe.etc.chmod(0o555)
    try:
        with refused("operation-failed", "open configuration file /etc/frr/"):
            nc.copy_config("running", "startup")
        with grpc_client.refused(Code.INTERNAL, "Cannot save"):
            rpc.execute("save-config")
    finally:
        net.pe.etc.chmod(permissions)
    assert saved(net) == before


def test_only_what_runs_and_is_confirmed_is_saved(net, nc, rpc):
    before = saved(net)
    nc.edit_config(NEW)
    with refused("operation-failed", "commit the candidate first"):
        nc.copy_config("candidate", "startup")
    nc.commit(confirmed=True, persist="token")
    with refused("in-use", "waits to be confirmed"):
        nc.copy_config("running", "startup")
    with grpc_client.refused(Code.UNAVAILABLE, "waits to be confirmed"):
        rpc.execute("save-config")
    assert saved(net) == before

    assert "Undid" in net.pe.vtysh("clear pwsig unconfirmed-commit")
    assert net.pe.xconnect("new") is None
    assert net.pe.vtysh("clear pwsig unconfirmed-commit") == ""
    nc.copy_config("candidate", "startup")
    assert "xconnect untouched" in saved(net)["pwsigd.conf"]


def test_the_startup_datastore_is_locked_but_not_read(net, nc):
    with net.pe.sshd.connect() as other, other.locked("startup"):
        with refused("in-use", "startup datastore is locked"):
            nc.copy_config("running", "startup")
        other.copy_config("running", "startup")
    with refused("operation-not-supported", "cannot read"):
        nc.get_config("startup")
    with refused("operation-not-supported", "cannot read"):
        nc.copy_config("startup", "running")
    with refused("operation-not-supported"):
        nc.delete_config("startup")


def test_the_daemon_works_while_a_save_waits(net, nc, rpc):
    def children():
        daemon = net.pe.daemons["pwsigd"].pid
        return Path(f"/proc/{daemon}/task/{daemon}/children").read_text().split()

    staticd = net.pe.daemons["staticd"].process
    with ThreadPoolExecutor() as pool:
        staticd.send_signal(signal.SIGSTOP)
        try:
            saving = pool.submit(rpc.execute, "save-config")
            wait_for(children, "vtysh to start")
            with refused("in-use", "Another client is saving"):
                nc.copy_config("running", "startup")
            nc.edit_config(NEW)
            with refused("in-use", "being saved"):
                nc.commit(confirmed=True)
            nc.commit()
            assert net.pe.xconnect("new") and not saving.done()
        finally:
            staticd.send_signal(signal.SIGCONT)
        saving.result()
    assert "xconnect untouched" in saved(net)["pwsigd.conf"] and not children()


def assert_example_worked(net, output):
    assert "no-session" in output or "no-remote-label" in output
    assert "pw-id 100" in saved(net)["pwsigd.conf"]
    with LdpPeer(net.far, net.pe) as peer:
        bring_up(net, peer.establish())


def play(net, playbook):
    """The status and the output of ansible-playbook, run on the router."""
    if not shutil.which("ansible-playbook"):
        pytest.skip("ansible is not installed")
    home = net.pe.sshd.home
    (home / "play.yml").write_text(playbook)
    process = net.pe.popen(
        ["ansible-playbook", "-i", "localhost,", home / "play.yml"],
        env={
            "PATH": os.environ["PATH"],
            "HOME": str(home),
            "LC_ALL": "C.UTF-8",
            "ANSIBLE_HOME": "/run/frr/ansible",
            "ANSIBLE_PRIVATE_KEY_FILE": str(net.pe.sshd.keys / "id_ecdsa"),
            "ANSIBLE_PYTHON_INTERPRETER": "/usr/bin/python3",
            "ANSIBLE_PERSISTENT_CONNECT_TIMEOUT": str(int(TIMEOUT)),
            "ANSIBLE_PERSISTENT_COMMAND_TIMEOUT": str(int(TIMEOUT)),
        },
        stdin=subprocess.DEVNULL,
        stderr=subprocess.STDOUT,
    )
    output = process.communicate(timeout=4 * TIMEOUT)[0]
    return process.returncode, output


def test_the_example_for_ansible(net, nc):
    playbook = example("yaml", "netconf_config")
    status, output = play(net, playbook)
    assert status == 0 and "changed=1" in output, output
    assert_example_worked(net, output)
    status, output = play(net, playbook)
    assert status == 0 and "changed=0" in output, output


def test_ansible_notices_a_refused_line(net, nc):
    playbook = example("yaml", "cli_config")
    task = playbook.split("tasks:\n")[1]
    clash = task.replace("acme", "thief").replace("ac0", "ac1")
    status, output = play(net, playbook + clash)
    if "network os frr.frr.frr is not supported" in output:
        pytest.skip("this Ansible lacks the collection frr.frr")
    assert status and re.search("ok=1 .*failed=1", output), output
    assert "untouched" in output
    assert "ac0" in net.pe.xconnect("acme")["attachments"]


def test_the_example_for_grpcurl(net, rpc):
    deps = Path(os.environ.get("PWSIGD_DEPS", BUILD / "deps"))
    path = f"{os.environ['PATH']}:{deps}/grpcurl/bin"
    if not shutil.which("grpcurl", path=path):
        pytest.skip("grpcurl is not installed, and Debian has no package of it")
    script = example("sh", "grpcurl")
    output = net.pe.execute(["sh", "-ec", script], env={"PATH": path})
    assert_example_worked(net, output)


def test_grpc_describes_itself(rpc):
    """The request is field 4 of the reflection protocol: the file with a symbol."""
    method = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
    requests = iter([b"\x22\x0efrr.Northbound"])
    (reply,) = rpc.channel.stream_stream(method)(requests, timeout=TIMEOUT)
    assert b"EditCandidateRequest" in reply
