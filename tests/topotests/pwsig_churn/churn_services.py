# SPDX-License-Identifier: GPL-2.0-or-later
"""What each router should be configured with, and the lines that get there.

A cross-connect is a dict from a block (None, or a segment's name) to its lines.
Every PW ID, static label and attachment belongs to one customer for good, so
no mixture of old and new configurations may join two customers.
"""

NUMBERS = {"t1": 1, "s1": 2, "s2": 3, "t2": 4}
PATHS = (
    ("t1", "s1", "t2"),
    ("t1", "s2", "t2"),
    ("t1", "s1", "s2", "t2"),
    ("t1", "s2", "s1", "t2"),
)
CUSTOMERS = range(1, 9)
KINDS = 3 * ("fec128", "fec129") + 2 * ("static",) + ("l2tp", "static-l2tp")

RECONNECT_TIME = 6
# Short enough that the test need not wait long for what a timer mends.
SETTINGS = (
    "hello-interval 1",
    "hello-holdtime 6",
    "keepalive-time 6",
    "label-hold-down 1",
    f"graceful-restart reconnect-time {RECONNECT_TIME}",
    "graceful-restart recovery-time 6",
    "l2tp hello-interval 2",
    "l2tp retransmit-limit 2",
)


def name_of(customer):
    return f"c{customer}"


def loopback(router, ipv6=False):
    return f"2001:db8::{NUMBERS[router]}" if ipv6 else f"192.0.2.{NUMBERS[router]}"


def link_address(router, other, link=0, ipv6=False):
    """The address of `router` on one of its two links to `other`."""
    low, high = sorted((NUMBERS[router], NUMBERS[other]))
    if ipv6:
        return f"2001:db8:{low}{high}:{link}::{NUMBERS[router]}"
    return f"10.{low}{high}.{link}.{NUMBERS[router]}"


def segment_lines(near, far, kind, ipv6, serial):
    """`serial` is below 100 and tells the customer."""
    ours, theirs = NUMBERS[near], NUMBERS[far]
    pw_id = 1000 * min(ours, theirs) + 100 * max(ours, theirs) + serial
    local, remote = (20000 + 100 * n + serial for n in (theirs, ours))
    static = f"static local {local} remote {remote}"
    fec129 = f"fec129 saii 1:{loopback(near)}:{pw_id} taii 1:{loopback(far)}:{pw_id}"
    peer = f"peer {loopback(far, ipv6)}"
    connected = f"peer {link_address(far, near, ipv6=ipv6)}"
    return {
        "fec128": [peer, f"pw-id {pw_id}"],
        "fec129": [peer, fec129],
        "static": [connected, static, "status-refresh 1"],
        "l2tp": ["encapsulation l2tpv3", peer, f"pw-id {pw_id}"],
        "static-l2tp": ["encapsulation l2tpv3", peer, static],
    }[kind]


def attachment_line(customer, on_trunk):
    port = f"trunk vlan {customer}" if on_trunk else f"port{customer}"
    return f"attachment {port}"


def design(rng, customer):
    """A working service: its cross-connect on each router of a random path."""
    path = rng.choice(PATHS)
    service = {router: {None: []} for router in path}
    for router in path[0], path[-1]:
        service[router][None].append(attachment_line(customer, rng.random() < 0.5))
    for west, east in zip(path, path[1:]):
        terms = rng.choice(KINDS), rng.random() < 0.25, 10 * customer + rng.randrange(2)
        service[west]["east"] = segment_lines(west, east, *terms)
        service[east]["west"] = segment_lines(east, west, *terms)
    return service


def tweaked(rng, xconnect):
    """The cross-connect with one more line, or with a part missing."""
    xconnect = {block: list(lines) for block, lines in xconnect.items()}
    segment = rng.choice(sorted(filter(None, xconnect)) or [None])
    choices = [
        (None, "shutdown"),
        (None, "mtu 1400"),
        (None, "pw-type ethernet-tagged"),
        (None, "description tweaked"),
    ]
    if segment:
        choices += [(segment, "control-word off"), (segment, None)]
        if "encapsulation l2tpv3" not in xconnect[segment]:
            choices += [(segment, "hide-path"), (segment, "status-dampening 1")]
    block, line = rng.choice(choices)
    if not line:
        del xconnect[block]
    elif line not in xconnect[block]:
        xconnect[block].append(line)
    return xconnect


def edit_lines(customer, old, new):
    """Lines below `pwsig` that turn one cross-connect into another in place."""
    if not new:
        return [f"no xconnect {name_of(customer)}"] if old else []
    old = old or {None: []}
    removals, additions = [], []
    for block in dict.fromkeys([*old, *new]):
        before, after = old.get(block, []), new.get(block, [])
        if block not in new:
            removals.append(f"no segment {block}")
            continue
        gone = [f"no {line}" for line in reversed(before) if line not in after]
        come = [line for line in after if line not in before]
        if "encapsulation l2tpv3" in come:
            # Lines for MPLS alone would contradict it.
            gone, come = [f"no {line}" for line in reversed(before)], after
        for lines, to in (gone, removals), (come, additions):
            to += [f"segment {block}", *lines, "exit"] if block and lines else lines
    return [f"xconnect {name_of(customer)}", *removals, *additions, "exit"]


def configuration(router, core_links, xconnects):
    lines = ["pwsig", f"router-id {loopback(router)}", *SETTINGS]
    lines.append(f"transport-address {loopback(router, ipv6=True)}")
    # The two directions between neighbours may take different links.
    lines += [f"core-interface {ifname}" for ifname in core_links]
    for customer, xconnect in xconnects.items():
        lines += edit_lines(customer, None, xconnect)
    return "\n".join([*lines, "exit"])
