# SPDX-License-Identifier: GPL-2.0-or-later
"""The RPM package's scriptlets, run by rpm on a Debian root with FRR."""

from machine import Machine, run_with_mirror

NEEDED = "rpm libbpf1 libmnl0"


def test_install_upgrade_and_erase(new_root):
    root = new_root("pe")
    run_with_mirror(root, f"apt-get install -qq -y --no-install-recommends {NEEDED}")
    pe = Machine(root, 1, systemd=False)
    try:
        files = pe.files()
        install = "rpm -U --force-debian --nodeps /packages/frr-pwsigd-[0-9]*.rpm"
        pe.run(install)
        pe.add_to_daemons("pwsigd=yes")
        pe.service("start")
        assert "pwsigd" in pe.expect_watched()
        pe.vtysh("configure", "pwsig", "xconnect acme")
        pe.vtysh("write")

        old = pe.pid_of("pwsigd")
        pe.run(f"{install} --replacepkgs")
        assert pe.pid_of("pwsigd") != old
        assert "acme" in pe.xconnects()

        pe.run("rpm -e --force-debian frr-pwsigd")
        assert "pwsigd" not in pe.expect_watched()
        assert pe.files() == files
        pe.run("vtysh --dryrun -f /etc/frr/frr.conf")
    finally:
        pe.close()
