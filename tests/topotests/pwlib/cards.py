# SPDX-License-Identifier: GPL-2.0-or-later
"""The emulated network cards of `tools/vm --cards`, for tests marked `cards`.

A card is driven by its real driver. The far end of its cable is a virtio
interface without offloads, which sends and shows frames as they are on the wire.
Frames take a moment to cross, so the barrier of deliveries() does not cover them.
"""

import os
import subprocess
from pathlib import Path

from . import packets
from .traffic import port_of
from .wait import wait_for

DEVICES = Path("/sys/bus/pci/devices")


def _free_pair(net, kind):
    pairs = [word.split(",") for word in os.environ.get("PWSIGD_VM_CARDS", "").split()]
    assert pairs, "there are no emulated cards: run pytest through tools/vm --cards"
    taken = vars(net).setdefault("cards", set())
    free = [(card, far) for k, card, far in pairs if k == kind and card not in taken]
    assert free, f"tools/vm has no more {kind} cards"
    taken.add(free[0][0])
    return free[0]


def _give(node, address, ifname, mtu):
    """Binding the driver anew undoes what an earlier test did to the card."""
    driver = (DEVICES / address / "driver").resolve()
    used = Path("/run", f"card-{address}")
    if used.exists():
        for action in "unbind", "bind":
            (driver / action).write_text(address)
    used.touch()
    (found,) = (DEVICES / address).glob("**/net/*")
    move = f"ip link set {found.name} netns {node.net.pid} name {ifname} mtu {mtu}"
    subprocess.run(move.split(), check=True)
    node.execute(f"ip link set {ifname} up")


def plug(net, kind, node, ifname, far, far_ifname="eth0", mtu=1500):
    """Like net.link(), but `node` has a card: igb, e1000e, virtio or vmxnet3."""
    card_address, far_address = _free_pair(net, kind)
    _give(node, card_address, ifname, mtu)
    _give(far, far_address, far_ifname, mtu)
    far.execute(f"ethtool -K {far_ifname} gro off")
    far.execute(f"ip link set {far_ifname} promisc on")
    node.interfaces[far.name], far.interfaces[node.name] = ifname, far_ifname


def wait_crosses(source, sink, frame, expected=None):
    """Send a frame until it arrives. A card's link takes seconds after a reset."""
    source, sink = port_of(source), port_of(sink)

    def crosses():
        source.send(frame)
        return (expected or frame) in iter(lambda: sink.receive(0.5), None)

    wait_for(crosses, f"frames from {source} to reach {sink}")


def wait_carries(a, b, **fields):
    for source, sink in (a, b), (b, a):
        wait_crosses(source, sink, packets.frame(**fields))
