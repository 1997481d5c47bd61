# SPDX-License-Identifier: GPL-2.0-or-later
"""With `no dataplane ebpf`, the kernel's label table alone switches."""

import pytest

from pwlib import assert_blocked, assert_carries, chain, wait_carries, wait_for
from pwlib.chain import FEC128, FEC129, NAME, STATIC

pytestmark = pytest.mark.kernel_mpls


def build(net):
    chain.build_chain(net, "t1", "s", "t2")
    net.s.write_config("pwsigd", "pwsig\nno dataplane ebpf\nexit", append=True)


@pytest.fixture(autouse=True)
def clean(net):
    yield
    chain.clear_chain(net)
    wait_for(lambda: not kernel_swaps(net), "the swaps to go")


def kernel_swaps(net):
    return {int(route["dst"]) for route in net.s.ip_json("-M route")}


def expect_swaps(net):
    ends = net.t1, net.t2
    labels = {chain.segment_state(net.s, far)["localLabel"] for far in ends}
    wait_for(lambda: kernel_swaps(net) == labels, "both swaps in the kernel")


def has_programs(router):
    links = router.ip_json("link")
    filters = [
        router.execute(f"tc filter show dev {link['ifname']} ingress")
        for link in links
    ]
    return any(filters) or any("xdp" in link for link in links)


@pytest.mark.parametrize("left, right", [(FEC128, FEC129), (STATIC, FEC128)], ids=str)
def test_kernel_switches(net, left, right):
    chain.configure_chain(net, [left, right])
    if left is STATIC:
        chain.configure(net.t1, "segment to-s", "no status-messages")
    chain.expect_chain_up(net)
    expect_swaps(net)
    assert not has_programs(net.s)
    wait_carries(net.ce1, net.ce2)
    with net.capture(net.s, net.t2) as capture:
        assert_carries(net.ce1, net.ce2)
    label = chain.segment_state(net.t2, net.s)["localLabel"]
    ttls = {p.stack[0].ttl for p in capture.mpls() if p.labels == [label]}
    assert ttls == {254}
    assert chain.ping(net.t2)["address"] == net.t1.id

    chain.configure(net.s, "shutdown")
    wait_for(lambda: not kernel_swaps(net), "the swaps to go")
    assert_blocked(net.ce1, net.ce2)


def test_swaps_are_in_the_kernel_beside_ebpf(net):
    chain.configure_chain(net, [FEC128, FEC128])
    net.s.configure("pwsig", "dataplane ebpf", daemon="pwsigd")
    wait_for(lambda: has_programs(net.s), "programs on the core links")
    chain.expect_chain_up(net)
    expect_swaps(net)
    wait_carries(net.ce1, net.ce2)
    assert len(chain.trace(net.t1)) == 2

    net.s.configure("pwsig", "no dataplane ebpf", daemon="pwsigd")
    wait_for(lambda: not has_programs(net.s), "the programs to go")
    net.s.expect_up(NAME)
    wait_carries(net.ce1, net.ce2)
