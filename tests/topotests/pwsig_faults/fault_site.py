# SPDX-License-Identifier: GPL-2.0-or-later
"""Two PEs with the customers acme and bank. Each test starts them afresh."""

from pwlib import Wire, deliveries, wait_carries, wait_for
from pwlib.faults import RANGES_FILE, clean_up
from pwlib.packets import frame
from pwlib.steady import SteadyTraffic

CUSTOMERS = {"acme": 1, "bank": 2}
# A peer gives up soon, and reuses its labels soon after.
HASTY = """
    hello-interval 1
    hello-holdtime 4
    label-hold-down 0
    graceful-restart reconnect-time 3
    graceful-restart recovery-time 1
"""
# No timer mends anything while a test runs.
PATIENT = """
    graceful-restart reconnect-time 3600
    graceful-restart recovery-time 3600
"""


def build(net):
    a, b = net.router("a", 1, ("zebra", "pwsigd")), net.router(
        "b", 2, ("zebra", "pwsigd")
    )
    net.connect(a, b)
    net.connect(a, net.host("away", 3))
    for name in CUSTOMERS:
        for pe in a, b:
            net.customer(f"{name}_{pe}", pe, name)


def xconnect(name, peer, terms=None, port=None, more=""):
    terms = terms or f"pw-id {CUSTOMERS[name]}"
    segment = f"segment core\npeer {peer}\n{terms}\nexit"
    return f"xconnect {name}\nattachment {port or name}\n{more}\n{segment}\nexit"


def save(pe, *lines):
    pe.write_config("pwsigd", "\n".join(["pwsig", f"router-id {pe.id}", *lines]))


def start_afresh(pe, *lines):
    if pe.daemons["pwsigd"].process:
        pe.stop_daemon()
    else:
        clean_up(pe)
    pe.execute(["rm", "-f", RANGES_FILE])
    save(pe, *lines)
    pe.start_daemon()


def start_both(net, settings, names=CUSTOMERS):
    for pe, peer in (net.a, net.b), (net.b, net.a):
        start_afresh(pe, settings, *(xconnect(name, peer.id) for name in names))
    for name in names:
        expect_works(net, name)


def sites(net, name):
    return net.gears[f"{name}_a"], net.gears[f"{name}_b"]


def expect_works(net, name):
    for pe in net.a, net.b:
        pe.expect_up(name, stale=lambda stale: not stale)
    wait_carries(*sites(net, name))


def all_traffic(net):
    return SteadyTraffic(*(sites(net, name) for name in CUSTOMERS))


def local_label(pe, name):
    segments = {"core": {"localLabel": bool}}
    return pe.expect_xconnect(name, segments=segments)["segments"]["core"]["localLabel"]


def receivers(net, label):
    """The customers of A who get a frame that comes to this label."""
    wire = Wire(net.b, net.a, [label], [])
    found = []
    for name in CUSTOMERS:
        probe = frame()
        if any(
            probe[-16:] in got for got in deliveries(wire, sites(net, name)[0], [probe])
        ):
            found.append(name)
    return found


def expect_receivers(net, label, names):
    wait_for(lambda: receivers(net, label) == names, f"label {label} to reach {names}")
