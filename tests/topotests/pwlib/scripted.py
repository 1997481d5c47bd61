# SPDX-License-Identifier: GPL-2.0-or-later
"""One pseudowire between pwsigd and the scripted LDP peer."""

from .ldp import Fec128, Msg
from .traffic import assert_carries
from .wait import wait_for

PW = Fec128(100)
PEER_LABEL = 5000


def configure(pe, peer, xconnect="", segment="pw-id 100", name="acme", port="ac0"):
    pe.configure(
        f"pwsig\nxconnect {name}\nattachment {port}\n{xconnect}",
        f"segment core\n{segment}\npeer {peer}",
        daemon="pwsigd",
    )


def assert_works(net, peer, label, own_label=PEER_LABEL, cw=True, name="acme"):
    """The cross-connect is up with these labels, and frames cross it."""
    core = {"localLabel": label, "remoteLabel": own_label, "controlWord": cw}
    net.pe.expect_up(name, segments={"core": core})
    assert_carries(net.ce, peer.wire(own_label, label, cw))


def bring_up(net, peer, **mapping):
    """Exchange mappings for PW, and return pwsigd's."""
    ours = peer.expect(Msg.MAPPING, fec=PW)
    peer.send_mapping(PW, PEER_LABEL, **mapping)
    assert_works(net, peer, ours.label)
    return ours


def load_vlans(pe, peer, vlans, settings=""):
    """Cross-connects vN, for VLAN N of ac0 and PW ID N, as one file."""
    lines = ["pwsig", settings]
    for vlan in vlans:
        lines.append(f"xconnect v{vlan}\nattachment ac0 vlan {vlan}")
        lines.append(f"segment core\npeer {peer}\npw-id {vlan}\nexit\nexit")
    pe.write_config("vlans", "\n".join(lines))
    loader = pe.vtysh_popen("-f", "/etc/frr/vlans.conf")
    output = loader.communicate()[0]
    assert loader.returncode == 0, output


def reset(pe):
    """Leave nothing configured but the router ID, and no neighbour."""
    pe.configure("no pwsig", "pwsig", f"router-id {pe.id}", daemon="pwsigd")
    wait_for(lambda: not pe.json("show pwsig neighbor json"), "no neighbours")
