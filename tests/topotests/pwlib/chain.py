# SPDX-License-Identifier: GPL-2.0-or-later
"""A multi-segment pseudowire "acme" along a row of routers."""

import json
from dataclasses import dataclass

from .wait import wait_for

NAME = "acme"


def configure(router, *lines, name=NAME):
    """Enter lines below a cross-connect, without the cost of vtysh."""
    router.configure("pwsig", f"xconnect {name}", *lines, daemon="pwsigd")


def aii(node, number):
    return f"1:{node.id}:{number}"


@dataclass(frozen=True)
class Segment:
    """Its PW ID, AC IDs and static labels follow from the nodes' numbers."""

    kind: str = "fec128"
    ipv6: bool = False
    options: tuple = ()

    def __str__(self):
        return self.kind + "-ipv6" * self.ipv6

    def address(self, node):
        return node.id6 if self.ipv6 else node.id

    def peer(self, near, far):
        """Without a session, only a connected address needs no label."""
        if self.kind == "static":
            return far.address(near, 6 if self.ipv6 else 4)
        return self.address(far)

    def fec(self, near, far):
        """As `near` configures it; None for a static segment."""
        low, high = sorted((near.number, far.number))
        number = 100 * low + high
        return {
            "fec128": f"pw-id {number}",
            "fec129": f"fec129 agi 65000:{number} saii {aii(near, number)} "
            f"taii {aii(far, number)}",
        }.get(self.kind)

    def lines(self, near, far):
        labels = static_label(near, far), static_label(far, near)
        return (
            f"segment to-{far}",
            f"peer {self.peer(near, far)}",
            *self.options,
            self.fec(near, far) or "static local {} remote {}".format(*labels),
            "exit",
        )


STATIC, FEC128, FEC129 = map(Segment, ("static", "fec128", "fec129"))


def static_label(near, far):
    """The label on which `near` receives from `far`."""
    return 20000 + 100 * near.number + far.number


def build_chain(net, *names, tap=True):
    """ce1 - the named routers, numbered from 1 - ce2."""
    net.row = [net.router(name, n) for n, name in enumerate(names, 1)]
    for near, far in zip(net.row, net.row[1:]):
        net.connect(near, far, tap=tap)
    for router in net.row:
        lines = [f"router-id {router.id}", f"transport-address {router.id6}"]
        lines += ["hello-holdtime 600"]
        router.write_config("pwsigd", "\n".join(["pwsig", *lines, "exit"]))
    net.customer("ce1", net.row[0], address="172.16.0.1/24")
    net.customer("ce2", net.row[-1], address="172.16.0.2/24")


def configure_chain(net, segments, ends=(), everywhere=()):
    """`ends` are more lines for the terminating PEs."""
    row = net.row
    for index, router in enumerate(row):
        lines = list(everywhere)
        if index in (0, len(row) - 1):
            lines += [*ends, "attachment ac0"]
        if index > 0:
            lines += segments[index - 1].lines(router, row[index - 1])
        if index < len(row) - 1:
            lines += segments[index].lines(router, row[index + 1])
        configure(router, *lines)


def has_told_its_status(segment):
    acknowledged = segment.get("statusAcknowledged", True)
    return acknowledged or segment["dataplane"] == "zebra"


def expect_chain_up(net):
    """A static segment is up at once, and may yet hear of a passing fault."""
    __tracebackhide__ = True
    for router in net.row + net.row[::-1] + net.row:
        router.expect_up(
            NAME, segments=lambda s: all(map(has_told_its_status, s.values()))
        )


def clear_chain(net):
    for router in net.row:
        router.remove_xconnects()


def segment_state(router, far):
    return router.xconnect(NAME)["segments"][f"to-{far}"]


def expect_segment(router, far, **expected):
    __tracebackhide__ = True
    return router.expect_xconnect(NAME, segments={f"to-{far}": expected})


def probe(router, command, options="", name=NAME):
    """The JSON of a ping or trace. vtysh's exit status must agree with it."""
    line = f"{command} pseudowire {name} {options} json"
    process = router.vtysh_popen("-c", line)
    answer = json.loads(process.communicate()[0])
    assert answer["success"] == (process.returncode == 0), answer
    return answer


def ping(router, options=""):
    """The one reply to a ping that must succeed."""
    answer = probe(router, "ping", f"count 1 timeout 30 {options}")
    assert answer["success"], answer
    (reply,) = answer["replies"]
    return reply


def trace(router, options=""):
    """(address, FEC, return code) for each hop of a trace that succeeds."""
    answer = probe(router, "traceroute", f"timeout 30 {options}")
    assert answer["success"], answer
    return hops_of(answer)


def hops_of(answer):
    keys = "address", "fec", "returnCode"
    return [tuple(map(hop.get, keys)) for hop in answer["hops"]]


def expected_hops(row, segments):
    return [
        (s.address(far), s.fec(near, far), 3 if far is row[-1] else 8)
        for near, far, s in zip(row, row[1:], segments)
    ]


def cut_transport(router, far):
    """Leave IPv4 segments to `far` no way to send, and their session up.

    The route now leads, without a label, to what looks like a transit router.
    """
    address, ifname = far.address(router), router.ifname(far)
    transit = address.rpartition(".")[0] + ".254"
    mac = far.mac(far.ifname(router))
    router.ip(
        f"neighbour replace {transit} lladdr {mac} dev {ifname}",
        *(f"route add {peer} via {transit}" for peer in (far.id, address)),
    )


def mend_transport(router, far):
    peers = far.id, far.address(router)
    router.ip(*(f"route del {peer} proto boot" for peer in peers))


def deafen(router, far):
    """Keep the programs off a link: a shared block takes no filter by device."""
    device = f"dev {router.ifname(far)}"
    router.configure("pwsig", "no dataplane ebpf", daemon="pwsigd")
    wait_for(lambda: "clsact" not in router.execute(f"tc qdisc show {device}"))
    router.execute(f"tc qdisc add {device} ingress_block 1 clsact")
    router.configure("pwsig", "dataplane ebpf", daemon="pwsigd")


def undeafen(router, far):
    router.execute(f"tc qdisc del dev {router.ifname(far)} clsact")
