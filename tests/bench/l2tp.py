# SPDX-License-Identifier: GPL-2.0-or-later
"""Many L2TPv3 sessions between two PEs, with signed messages."""

from collections import defaultdict

import lab
from measured import Measured, poll
from pwlib import wait_carries
from pwlib.l2tp_state import neighbor

FEW, MANY = 2_500, 10_000


def l2tp(net):
    pes = [net.router(f"pe{n}", n, daemons=["zebra"]) for n in (1, 2)]
    net.connect(*pes, ipv6=False)
    for pe in pes:
        lab.add_ports(net, pe, net.host(f"ce{pe.number}"), MANY)


def daemon_on(pe, far, count):
    def ends(number):
        segment = lab.segment(number, far.id, more=["encapsulation l2tpv3"])
        return lab.attachment(number) + segment

    password = f"\npwsig\nneighbor {far.id} password sesame\nexit"
    return Measured(pe, "pwsigd", lab.pwsigd_config(count, ends, pe.id) + password)


def await_traffic(net, daemons, count):
    for daemon in daemons:
        daemon.await_up(count)
        daemon.rest()
    port, vlan = lab.port_and_vlan(count)
    ports = (ce.port(f"eth{port}") for ce in (net.ce1, net.ce2))
    wait_carries(*ports, tags=[vlan])


def measure(net, count):
    """Seconds of CPU, for one PE on average: to start, and to start over."""
    daemons = daemon_on(net.pe1, net.pe2, count), daemon_on(net.pe2, net.pe1, count)
    for daemon in daemons:
        daemon.launch()
    await_traffic(net, daemons, count)
    start = sum(daemon.cpu() for daemon in daemons) / 2

    def connections():
        return neighbor(net.pe2, net.pe1.id)["connections"]

    before = connections()
    net.pe1.show(f"clear pwsig neighbor {net.pe2.id}")
    poll(lambda: connections() > before, "a new control connection", 0.05)
    await_traffic(net, daemons, count)
    return start, sum(daemon.cpu() for daemon in daemons) / 2 - start


def run(bench):
    samples = defaultdict(list)
    for _ in range(bench.rounds):
        for count in FEW, MANY:
            with bench.network(l2tp) as net:
                samples[count].append(measure(net, count))

    table = bench.table(f"L2TPv3, {MANY:,} sessions")
    measures = "CPU from a saved file to all up", "CPU from a reset to all up"
    for name, many, few in zip(measures, zip(*samples[MANY]), zip(*samples[FEW])):
        table.compare(name, many, f"{FEW:,}", few, "s", at_most=1.5 * MANY / FEW)
