# SPDX-License-Identifier: GPL-2.0-or-later
"""RFC 7965 on the wire, against a scripted peer on either side by node ID."""

import dataclasses

import pytest

from pwlib import LdpPeer, Wire, assert_blocked, assert_carries, assert_crosses
from pwlib import deliveries, ldp, packets, wait_for
from pwlib.ldp import Binding, Fec128, Msg, PwStatus, Status, Tlv, TunnelEnd
from pwlib.tunnels import (
    clear,
    configure,
    expect_bound,
    expect_tunnel,
    segment,
    tunnel,
)

STRICT = Binding.STRICT | Binding.TUNNEL
CO_ROUTED = Binding.CO_ROUTED | Binding.TUNNEL
NUMBERS = {"red": 1, "blue": 2}
FEC, LABEL = Fec128(100), 5000


def build(net):
    pe = net.router("pe", 5)
    net.connect(pe, net.host("low", 2))
    # Larger only if node IDs are compared without a sign.
    net.connect(pe, net.host("high", 200))
    net.customer("ce", pe)


class Far(LdpPeer):
    """The peer, with the tunnels red and blue between it and the router."""

    def start(self):
        for name in NUMBERS:
            self.define(name)
            expect_tunnel(self.router, name)
        return self

    def ends(self, name, **more):
        """The router's end of a tunnel and ours."""
        number = NUMBERS[name]
        return (
            TunnelEnd(self.remote_address, 10 + number, **more),
            TunnelEnd(self.address, 20 + number, **more),
        )

    def define(self, name, *lines, **more):
        number = NUMBERS[name]
        nexthop = f"nexthop {self.node.address(self.router)} label {700 + number}"
        lines = nexthop, f"in-label {800 + number}", *lines
        configure(self.router, tunnel(name, *self.ends(name, **more), *lines))

    def signal(self, *lines):
        """Configure the pseudowire; return the router's first mapping."""
        configure(self.router, "xconnect acme", "attachment ac0")
        segment(self.router, f"peer {self.address}", *lines, "pw-id 100")
        self.establish()
        return self.mapping_from_router()

    def mapping_from_router(self, **wanted):
        __tracebackhide__ = True
        message = self.expect(Msg.MAPPING, pw_id=100, **wanted)
        self.label = message.label
        return message

    def theirs(self, name, flags=STRICT, **more):
        return Binding(flags, *self.ends(name, **more))

    def ours(self, name, flags=STRICT, **more):
        return Binding(flags, *reversed(self.ends(name, **more)))

    def offer(self, *tlvs):
        self.send_mapping(FEC, LABEL, *tlvs)

    def bind(self, name, flags=STRICT, **more):
        self.offer(self.ours(name, flags, **more))
        self.mapping_from_router(binding=self.theirs(name, flags, **more))
        expect_bound(self.router, name)

    def on(self, name):
        """The pseudowire's packets as they look on a tunnel."""
        number = NUMBERS[name]
        stacks = [800 + number, self.label], [700 + number, LABEL]
        return Wire(self.node, self.router, *stacks)

    def expect_refusal(self, status, binding):
        __tracebackhide__ = True
        wanted = {"pw_id": 100, "label": LABEL, "status": status, "fatal": True}
        release = self.expect(Msg.RELEASE, **wanted)
        assert release.binding == binding
        self.barrier()


def far_on(net, node, **options):
    with Far(node, net.pe, **options) as peer:
        try:
            yield peer.start()
        finally:
            clear(net.pe)


@pytest.fixture
def low(net):
    yield from far_on(net, net.low)


@pytest.fixture
def high(net):
    yield from far_on(net, net.high)


@pytest.fixture
def low6(net):
    configure(net.pe, f"transport-address {net.pe.id6}")
    yield from far_on(net, net.low, ipv6=True)
    configure(net.pe, f"no transport-address {net.pe.id6}")


def binding_tlv(flags, *sub_tlvs):
    value = ldp.u16(flags) + bytes(2) + b"".join(sub_tlvs)
    return ldp.tlv(ldp.U_BIT | Tlv.TUNNEL_BINDING, value)


def sub_tlv(binding, length=26):
    ends = bytes(binding.source) + bytes(binding.destination)
    return bytes([1, length, 0, 0]) + ends


@pytest.mark.quick
def test_request_has_the_octets_of_the_rfc(net, low):
    low.define("red", global_id=65000)
    low.signal()
    low.barrier()
    with net.capture(net.pe, net.low) as capture:
        segment(net.pe, "tunnel red strict")
        mapping = low.mapping_from_router()
        low.offer(low.ours("red", global_id=65000))
        expect_bound(net.pe, "red")
    expected = "6000 0000 011a 0000"
    expected += "0000fde8 c0000205 000b 0000 0000fde8 c0000202 0015 0000"
    assert (0x8973, bytes.fromhex(expected)) in mapping.tlvs
    assert_carries(net.ce, low.on("red"))
    capture.assert_well_formed("ldp")


def test_ipv6_sub_tlv(net, low6):
    mapping = low6.signal("tunnel red strict")
    assert mapping.binding == low6.theirs("red")
    assert mapping.value(Tlv.TUNNEL_BINDING)[4:6] == bytes([2, 50])
    low6.offer(low6.ours("red"))
    expect_bound(net.pe, "red")
    assert_carries(net.ce, low6.on("red"))

    segment(net.pe, "no tunnel")
    low6.mapping_from_router(binding=None)
    low6.bind("blue")
    assert_carries(net.ce, low6.on("blue"))


@pytest.mark.parametrize("flags", [STRICT, CO_ROUTED])
def test_passive_segment_obeys_moves_and_unbinds(net, low, flags):
    assert low.signal().binding is None
    for name in NUMBERS:
        low.bind(name, flags)
        assert_carries(net.ce, low.on(name))
    low.offer()
    low.mapping_from_router(binding=None)
    expect_bound(net.pe, None)
    assert_carries(net.ce, low.wire(LABEL, low.label))
    low.expect_none(Msg.WITHDRAW)
    low.expect_none(Msg.RELEASE)


def test_move_waits_for_the_peer(net, low):
    label = low.signal("tunnel red strict").label
    low.offer(low.ours("red"))
    expect_bound(net.pe, "red")
    segment(net.pe, "tunnel blue strict")
    low.mapping_from_router(binding=low.theirs("blue"), label=label)
    assert_crosses(net.ce, low.on("red"))
    assert_crosses(low.on("red"), net.ce)
    assert_crosses(low.on("blue"), net.ce)
    low.offer(low.ours("blue"))
    expect_bound(net.pe, "blue")
    assert_carries(net.ce, low.on("blue"))
    low.expect_none(Msg.WITHDRAW)


@pytest.mark.parametrize("flags", [Binding.STRICT, STRICT], ids=["lsp", "tunnel"])
def test_binding_to_one_lsp(net, low, flags):
    low.define("red", lsp=3)
    wanted = low.theirs("red", Binding.STRICT, lsp=3)
    assert low.signal("tunnel red strict").binding == wanted
    low.offer(low.ours("red", flags, lsp=3))
    expect_bound(net.pe, "red")
    assert_carries(net.ce, low.on("red"))


def test_binding_to_one_lsp_rules_out_protection(net, low):
    protect = f"protect nexthop {net.low.address(net.pe)} label 777"
    low.define("red", protect, lsp=3)
    low.signal()
    low.bind("red", Binding.STRICT, lsp=3)
    configure(net.pe, "tunnel red", "nexthop 10.9.9.9 label 701")
    net.pe.expect_down("acme", "tunnel-down")
    low.expect(Msg.NOTIFICATION, pw_status=PwStatus.PSN_TX)

    low.bind("red")
    assert_crosses(net.ce, Wire(net.low, net.pe, [], [777, LABEL]))


def test_open_co_routed_request_is_completed(net, low):
    low.signal()
    source = low.ours("blue").source
    low.offer(Binding(CO_ROUTED, source, TunnelEnd("0.0.0.0", 0)))
    low.mapping_from_router(binding=low.theirs("blue", CO_ROUTED))
    expect_bound(net.pe, "blue")
    assert_carries(net.ce, low.on("blue"))


def test_one_way_request_leaves_the_destination_open(net, low):
    configure(net.pe, "tunnel red", f"destination node-id {low.id}")
    own = low.theirs("red").source
    wanted = Binding(CO_ROUTED, own, TunnelEnd("0.0.0.0", 0))
    assert low.signal("tunnel red co-routed").binding == wanted
    low.offer(Binding(CO_ROUTED, TunnelEnd(low.id, 99), own))
    expect_bound(net.pe, "red")
    assert_carries(net.ce, low.on("red"))


@pytest.mark.parametrize("flags", [STRICT, CO_ROUTED])
def test_collision_is_won_by_the_router(net, low, flags):
    low.signal(f"tunnel red {'strict' if flags == STRICT else 'co-routed'}")
    low.offer(low.ours("blue", flags))
    low.expect_refusal(Status.TUNNEL_REJECTED, low.ours("blue", flags))
    net.pe.expect_down("acme", "binding-collision")
    low.offer(low.ours("red", flags))
    expect_bound(net.pe, "red")
    assert_carries(net.ce, low.on("red"))


@pytest.mark.parametrize("release_first", [False, True])
def test_collision_is_won_by_the_peer(net, high, release_first):
    first = high.signal("tunnel red strict")
    status = Status.TUNNEL_REJECTED | ldp.FATAL
    steps = [
        lambda: high.offer(high.ours("blue")),
        lambda: high.send_release(FEC, first.label, first.binding, status=status),
    ]
    for step in reversed(steps) if release_first else steps:
        step()
        high.barrier()
    high.mapping_from_router(binding=high.theirs("blue"))
    expect_bound(net.pe, "blue")
    assert_carries(net.ce, high.on("blue"))


def test_tunnels_of_one_route_group_do_not_collide(net, low):
    for name in NUMBERS:
        low.define(name, "route-group duct")
    low.signal("tunnel red co-routed")
    low.offer(low.ours("blue", CO_ROUTED))
    expect_bound(net.pe, "red")
    low.expect_none(Msg.RELEASE)
    assert_crosses(net.ce, low.on("red"))
    assert_crosses(low.on("blue"), net.ce)


INVALID = Status.TUNNEL_FLAGS_UNKNOWN, "binding-invalid"
UNUSABLE = Status.TUNNEL_REJECTED, "binding-unusable"
ELSEWHERE = Status.TUNNEL_REJECTED, "binding-endpoint-mismatch"
REFUSALS = {
    "both-flags": (STRICT | CO_ROUTED, {}, {}, INVALID),
    "no-flag": (Binding.TUNNEL, {}, {}, INVALID),
    "unknown-tunnel": (STRICT, {}, {"tunnel": 99}, UNUSABLE),
    "unknown-route": (CO_ROUTED, {"tunnel": 99}, {"tunnel": 99}, UNUSABLE),
    "other-global-id": (STRICT, {"global_id": 7}, {}, UNUSABLE),
    "unknown-lsp": (Binding.STRICT, {"lsp": 9}, {"lsp": 9}, UNUSABLE),
    "other-source": (STRICT, {"node": "192.0.2.200"}, {}, ELSEWHERE),
    "other-destination": (CO_ROUTED, {}, {"node": "192.0.2.9"}, ELSEWHERE),
    "strict-but-open": (STRICT, {}, {"node": "0.0.0.0", "tunnel": 0}, ELSEWHERE),
}


def test_refusals_fail_the_pseudowire_and_not_the_session(net, low):
    low.signal()
    good = low.ours("red")
    for case, (flags, source, destination, (status, reason)) in REFUSALS.items():
        net.note(case)
        bad = Binding(
            flags,
            dataclasses.replace(good.source, **source),
            dataclasses.replace(good.destination, **destination),
        )
        low.offer(bad)
        low.expect_refusal(status, bad)
        net.pe.expect_down("acme", reason)
        assert_blocked(low.on("red"), net.ce)
        low.bind("red")
        assert_carries(net.ce, low.on("red"))


@pytest.mark.parametrize("rest", [b"", b"\x09\x02\0\0", b"\x01\x1a\0\0\0\0"])
def test_request_without_a_usable_sub_tlv_is_refused(net, low, rest):
    low.signal()
    low.offer(binding_tlv(STRICT, rest))
    low.expect(Msg.RELEASE, pw_id=100, status=Status.TUNNEL_REJECTED)
    low.bind("red")
    assert_carries(net.ce, low.on("red"))


def test_tunnel_that_is_down_is_refused_until_it_is_up(net, low):
    configure(net.pe, "tunnel red", "nexthop 10.9.9.9 label 701")
    expect_tunnel(net.pe, "red", "down")
    low.signal()
    low.offer(low.ours("red"))
    low.expect_refusal(Status.TUNNEL_REJECTED, low.ours("red"))
    net.pe.expect_down("acme", "binding-unusable")
    low.define("red")
    low.expect(Msg.REQUEST, pw_id=100)
    low.bind("red")
    assert_carries(net.ce, low.on("red"))


@pytest.mark.parametrize(
    "status", [Status.TUNNEL_REJECTED, Status.TUNNEL_FLAGS_UNKNOWN]
)
def test_refusal_by_the_peer_is_shown_and_recovers(net, low, status):
    first = low.signal("tunnel red strict")
    low.send_release(FEC, first.label, first.binding, status=status | ldp.FATAL)
    net.pe.expect_down("acme", "binding-refused")
    low.expect_none(Msg.MAPPING)
    low.send_request(FEC)
    low.mapping_from_router(binding=first.binding)
    low.offer(low.ours("red"))
    expect_bound(net.pe, "red")
    assert_carries(net.ce, low.on("red"))


def test_what_a_receiver_must_ignore(net, low):
    low.signal()
    red, blue = low.ours("red"), low.ours("blue")
    for name, tlv in (
        ("red", binding_tlv(STRICT | 0x1FFF, sub_tlv(red))),
        ("blue", binding_tlv(STRICT, sub_tlv(blue), sub_tlv(red))),
        ("red", binding_tlv(STRICT, sub_tlv(low.ours("red", lsp=9)))),
        ("blue", binding_tlv(STRICT, sub_tlv(blue, length=24))),
        ("red", binding_tlv(STRICT, sub_tlv(red, length=28))),
    ):
        low.offer(tlv)
        low.mapping_from_router(binding=low.theirs(name))
        expect_bound(net.pe, name)
        assert_carries(net.ce, low.on(name))


def test_peer_that_ignores_the_tlv(net, low):
    low.signal("tunnel red strict")
    low.offer()
    shown = {"core": {"binding": {"state": "unconfirmed"}}}
    net.pe.expect_down("acme", "binding-unconfirmed", segments=shown)
    assert_blocked(net.ce, low.on("red"))
    segment(net.pe, "allow-unconfirmed-binding")
    expect_bound(net.pe, "red", "unconfirmed")
    assert_carries(net.ce, Wire(net.low, net.pe, [low.label], [701, LABEL]))


@pytest.mark.parametrize("flags", [STRICT, CO_ROUTED])
def test_packets_from_another_tunnel(net, low, flags):
    def strays():
        core = net.pe.xconnect("acme")["segments"]["core"]
        return core["counters"]["strayPackets"]

    def arrives(wire):
        frame = packets.frame()
        return frame in deliveries(wire, net.ce, [frame])

    low.signal()
    low.bind("red", flags)
    before = strays()
    assert arrives(low.on("blue")) == (flags == CO_ROUTED)
    assert arrives(low.on("red"))
    # After penultimate hop popping nothing tells the tunnel.
    assert arrives(low.wire(LABEL, low.label))
    assert strays() == before + 1

    # After a move the old tunnel is let through, but only for a moment.
    low.bind("blue", flags)
    before = strays()
    wait_for(lambda: [arrives(low.on("red")), strays()][1] > before)
    assert arrives(low.on("red")) == (flags == CO_ROUTED)


def test_co_routed_answer_must_stay_in_the_route_group(net, low):
    low.define("red", "route-group north")
    low.define("blue", "route-group south")
    request = low.signal("tunnel red co-routed").binding
    answer = Binding(CO_ROUTED, low.ours("blue").source, request.source)
    low.offer(answer)
    low.expect_refusal(Status.TUNNEL_REJECTED, answer)
    net.pe.expect_down("acme", "binding-unusable", detail=lambda d: "route group" in d)
    assert_blocked(low.on("blue"), net.ce)

    low.define("blue", "route-group north")
    low.expect(Msg.REQUEST, pw_id=100)
    low.offer(answer)
    expect_bound(net.pe, "red")
    assert_crosses(net.ce, low.on("red"))
    assert_crosses(low.on("blue"), net.ce)


def test_lsp_numbers_count_when_the_t_bits_differ(net, low):
    protect = f"protect nexthop {net.low.address(net.pe)} label 777"
    low.define("red", protect, lsp=1)
    assert low.signal("tunnel red strict").binding == low.theirs("red")
    other = low.ours("red", Binding.STRICT, lsp=7)
    low.offer(other)
    low.expect_refusal(Status.TUNNEL_REJECTED, other)
    net.pe.expect_down("acme", "binding-unusable", detail=lambda d: "LSP" in d)
    assert_blocked(net.ce, low.on("red"))
    low.offer(low.ours("red", Binding.STRICT, lsp=1))
    expect_bound(net.pe, "red")
    assert_carries(net.ce, low.on("red"))


@pytest.mark.parametrize("mode", ["strict", "co-routed"])
def test_tlv_that_comes_back_unswapped_confirms(net, low, mode):
    low.offer(low.signal(f"tunnel red {mode}").binding)
    expect_bound(net.pe, "red")
    assert_carries(net.ce, low.on("red"))
    segment(net.pe, f"tunnel blue {mode}")
    low.offer(low.mapping_from_router().binding)
    expect_bound(net.pe, "blue")
    assert_carries(net.ce, low.on("blue"))
    segment(net.pe, "no tunnel")
    low.mapping_from_router(binding=None)
    low.offer()
    expect_bound(net.pe, None)
    low.expect_none(Msg.RELEASE)

    # What we never asked for is a request, and its ends are the wrong ones.
    unasked = low.theirs("red", global_id=7)
    low.offer(unasked)
    low.expect_refusal(Status.TUNNEL_REJECTED, unasked)


def test_first_of_two_tlvs_counts(net, low):
    low.signal()
    low.offer(low.ours("red"), low.ours("blue"))
    low.mapping_from_router(binding=low.theirs("red"))
    expect_bound(net.pe, "red")
    assert_carries(net.ce, low.on("red"))


def test_confirmation_does_not_outlive_a_restarted_peers_request(net, low):
    low.signal()
    low.establish(ldp.ft_session(600, 0))
    low.mapping_from_router()
    low.bind("red")
    low.disconnect(reset=True)
    low.establish(ldp.ft_session(600, 600))
    low.mapping_from_router(binding=low.theirs("red"))
    # The peer's new segment asks for nothing, and confirms what it was sent.
    low.send_mapping(FEC, LABEL + 1, low.ours("red"))
    low.mapping_from_router(binding=None)
    low.offer()
    expect_bound(net.pe, None)
    assert_carries(net.ce, low.wire(LABEL, low.label))
