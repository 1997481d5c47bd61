# SPDX-License-Identifier: GPL-2.0-or-later
"""A daemon that runs with -N reloads and saves its own instance."""

import subprocess

import pytest
from cli_helpers import load_with_vtysh
from pwlib import netconf, wait_for
from pwlib.automation import module_options
from pwlib.frr import daemon_path

BLOCK = "pwsig\n xconnect blue\n exit\nexit\n"


def build(net):
    net.router("pe", 1)


@pytest.fixture(scope="module")
def blue(net):
    """The instance's folder of files."""
    folders = "/etc/frr/blue /run/frr/blue"
    net.pe.stop_daemon()
    net.pe.execute(f"install -d -o frr -g frr {folders}")
    command = [daemon_path("pwsigd"), "-P", "0", "-N", "blue"]
    daemon = net.pe.popen(command + module_options("netconf"), stdin=subprocess.DEVNULL)
    yield net.pe.etc / "blue"
    daemon.terminate()
    daemon.communicate()


@pytest.mark.parametrize("file, no", [("pwsigd.conf", "no "), ("frr.conf", "")])
def test_a_save_goes_to_the_instances_file(net, blue, monkeypatch, file, no):
    def replaced():
        answer = load_with_vtysh(net.pe, BLOCK, "-N", "blue", "--replace-pwsig")
        return answer == (0, "")

    def other_files():
        return {path: path.read_bytes() for path in net.pe.etc.glob("*.conf")}

    (blue / "vtysh.conf").write_text(f"{no}service integrated-vtysh-config\n")
    before = other_files()
    monkeypatch.setattr(netconf, "SOCKET", "/run/frr/blue/pwsigd.netconf")
    with netconf.BareClient(net.pe) as client:
        wait_for(replaced, "the instance to take the block")
        client.request(f'<save-config xmlns="{netconf.PWSIG}"/>')
    assert BLOCK in (blue / file).read_text()
    assert other_files() == before
