# SPDX-License-Identifier: GPL-2.0-or-later
"""Each release's daemon is killed under traffic, and this one takes over.

    west -- middle -- east
"""

import pytest

from pwlib import wait_carries
from pwlib.frr import BUILD, TOP
from pwlib.steady import SteadyTraffic

pytestmark = pytest.mark.upgrade

RELEASES = [
    line for line in (TOP / "tools/releases").read_text().splitlines() if line[0] != "#"
]
# What both routers of a segment say about it, by its number.
KINDS = {
    "ldp": "pw-id 1{0}",
    "numbered": "pw-id 2{0}\nsequencing",
    "plain": "pw-id 3{0}\ncontrol-word off",
    "static": "static local 40{0} remote 40{0}",
    "l2tp": "encapsulation l2tpv3\nstatic local 50{0} remote 50{0}",
}
ROUTERS = "west", "middle", "east"


def build(net):
    west, middle, east = (net.router(name, n) for n, name in enumerate(ROUTERS, 1))
    lines = {
        router: ["pwsig", f"router-id {router.id}"] for router in (west, middle, east)
    }
    for pe in west, east:
        net.connect(pe, middle)
    for kind, terms in KINDS.items():
        lines[middle].append(f"xconnect {kind}")
        for pe in west, east:
            net.customer(f"{kind}_{pe}", pe, kind)
            lines[pe] += [f"xconnect {kind}", f"attachment {kind}"]
            for near, far in (pe, middle), (middle, pe):
                lines[near] += [f"segment {far}", f"peer {far.id}"]
                lines[near] += [terms.format(pe.number), "exit"]
        for router in lines:
            lines[router].append("exit")
    for router in lines:
        router.write_config("pwsigd", "\n".join(lines[router]))


def customers(net):
    return [(net.gears[f"{kind}_west"], net.gears[f"{kind}_east"]) for kind in KINDS]


def are_fresh(segments):
    return not any(segment.get("stale") for segment in segments.values())


def expect_recovered(net):
    """Returns every segment's state."""
    segments = {}
    for router in net.routers().values():
        settled = {"xconnects": {"up": len(KINDS)}, "forwarding": {"staleCircuits": 0}}
        router.expect_json("show pwsig summary json", settled)
        for kind in KINDS:
            found = router.expect_up(kind, segments=are_fresh)["segments"]
            for name, state in found.items():
                segments[router.name, kind, name] = state
    return segments


@pytest.mark.parametrize("release", RELEASES)
def test_an_upgrade_loses_no_frame(net, release):
    program = BUILD / "released" / release / "build/pwsigd/pwsigd"
    if not program.exists():
        pytest.skip(
            f"AN UPGRADE FROM {release} IS NOT TESTED: tools/build-released, which "
            "needs git's history, has not built it"
        )
    for router in net.routers().values():
        router.stop_daemon()
        router.execute("rm /var/lib/frr/pwsigd.ranges")
        router.daemons["pwsigd"].program = program
    for router in net.routers().values():
        router.start_daemon()
    expect_recovered(net)
    for pair in customers(net):
        wait_carries(*pair)
    # It would take the frames, if our filter moved behind it.
    accept = "protocol all u32 match u32 0 0 classid 1:1"
    net.west.execute(f"tc filter add dev plain ingress {accept}")

    with SteadyTraffic(*customers(net)) as traffic:
        before = expect_recovered(net)
        for router in net.routers().values():
            router.kill_daemon()
            router.daemons["pwsigd"].program = None
            traffic.let_pass()
            router.start_daemon()
            after = expect_recovered(net)
        # What was migrated is taken over in its turn.
        net.west.restart_daemon(kill=True)
        expect_recovered(net)
    traffic.assert_lossless()
    for segment, was in before.items():
        assert after[segment].get("localLabel") == was.get("localLabel")
        assert (
            after[segment]["counters"]["inPackets"] > was["counters"]["inPackets"] > 0
        )
