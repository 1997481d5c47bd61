# SPDX-License-Identifier: GPL-2.0-or-later
"""PLE signalling against a scripted peer."""

import re

import pytest

from pwlib import ConfigError, LdpPeer, ple, wait_for
from pwlib.ldp import Fec128, Fec129, Msg, Param, Status, aii, u16, u32

# Section 4 of draft-schmutzer-pals-ple-signaling-01: PLE type and bit-rate.
SERVICES = {
    "1000Base-X": (3, 1_250_000),
    "10GBASE-R": (3, 10_312_500),
    "25GBASE-R": (3, 25_791_300),
    "40GBASE-R": (3, 41_250_000),
    "50GBASE-R": (3, 51_562_500),
    "100GBASE-R": (3, 103_125_000),
    "200GBASE-R": (3, 212_500_000),
    "400GBASE-R": (3, 425_000_000),
    "1GFC": (3, 1_062_500),
    "2GFC": (3, 2_125_000),
    "4GFC": (3, 4_250_000),
    "8GFC": (3, 8_500_000),
    "10GFC": (3, 10_518_750),
    "16GFC": (3, 14_025_000),
    "32GFC": (3, 28_050_000),
    "64GFC": (3, 57_800_000),
    "128GFC": (3, 112_200_000),
    "ODU0": (4, 1_244_160),
    "ODU1": (4, 2_498_775),
    "ODU2": (4, 10_037_273),
    "ODU2e": (4, 10_399_525),
    "ODU3": (4, 40_319_218),
    "ODU4": (4, 104_794_445),
    "OC3/STM1": (3, 155_520),
    "OC12/STM4": (3, 622_080),
    "OC48/STM16": (3, 2_488_320),
    "OC192/STM64": (3, 9_953_280),
    "OC768/STM256": (3, 39_813_120),
}
RATE = 64
FEC = Fec128(1, ple.PW_TYPE)
ALL_FAULTS = 0x1F


def build(net):
    pe = net.router("pe", 1)
    net.connect(pe, net.host("far", 2), mtu=1500)
    net.customer("ce", pe, "ac0")


@pytest.fixture
def peer(net):
    with LdpPeer(net.far, net.pe) as peer:
        yield peer
    net.pe.remove_xconnects()


def configure(net, *lines, name="line", attachment=None, identity="pw-id 1"):
    net.pe.configure(
        "pwsig",
        f"xconnect {name}",
        f"attachment {attachment or 'stream ' + ple.PATH}",
        *lines,
        "segment core",
        "peer 192.0.2.2",
        identity,
        daemon="pwsigd",
    )


def offer(peer, parameters, fec=FEC, label=5000):
    return peer.send_mapping(fec, label, mtu=None, parameters=parameters)


def expect_established(net, name="line", **values):
    __tracebackhide__ = True
    segments = {"core": dict(values, established=True)}
    return net.pe.expect_xconnect(name, segments=segments)


def identity_of(fec_type, number):
    """The configuration line, and the FECs that the router and the peer send."""
    if fec_type == 128:
        fec = Fec128(number, ple.PW_TYPE)
        return f"pw-id {number}", fec, fec
    here, there = f"1:192.0.2.1:{number}", f"1:192.0.2.2:{number}"
    fec = Fec129(aii(here), aii(there), pw_type=ple.PW_TYPE)
    return f"fec129 saii {here} taii {there}", fec, fec.reversed()


@pytest.mark.parametrize("fec_type", [128, 129])
def test_all_services_on_the_wire(net, peer, fec_type):
    assert len(SERVICES) == 28
    for number, name in enumerate(SERVICES, 1):
        configure(
            net,
            f"ple service {name.swapcase()}",
            name=f"s{number}",
            attachment=f"ac0 vlan {number}",
            identity=identity_of(fec_type, number)[0],
        )
    with net.capture(net.pe, net.far) as capture:
        peer.establish()
        for number, (name, (kind, rate)) in enumerate(SERVICES.items(), 1):
            _, ours, theirs = identity_of(fec_type, number)
            sent = peer.expect(Msg.MAPPING, fec=ours, cbit=True).parameters
            sent.pop(Param.VCCV)
            assert sent == {7: u32(rate), 5: u16(kind << 2)}, name
            offer(peer, ple.parameters(rate, kind << 2), theirs, 5000 + number)
            state = expect_established(
                net, f"s{number}", remoteBitRate=rate, remotePleType=kind
            )
            assert state["pleService"] == name
    field = "ldp.msg.tlv.fec.vc.intparam" if fec_type == 128 else "ldp.msg.tlv.intparam"
    decoded = capture.values(f"{field}.tdmbps", "ldp && ip.src == 192.0.2.1")
    assert set(map(int, decoded)) == {rate for _, rate in SERVICES.values()}


def test_services_are_completed_and_others_refused(net, peer):
    configure(net, "ple service stm4")
    shown = net.pe.configure_xconnect("line", "ple service ?")
    assert set(SERVICES) <= set(shown.split())
    with pytest.raises(ConfigError, match="OC13"):
        net.pe.configure_xconnect("line", "ple service OC13")
    assert "ple service OC12/STM4\n" in net.pe.running_config()


def test_optional_parameters_are_sent(net, peer):
    configure(
        net,
        "ple bit-rate 4000000000 byte-aligned",
        "ple payload-size 512",
        f"ple endpoint-id {'e' * 80}",
    )
    sent = peer.establish().expect(Msg.MAPPING, fec=FEC).parameters
    assert sent[Param.BIT_RATE] == u32(4_000_000_000)
    assert sent[Param.CEP_OPTIONS] == u16(ple.BYTE_ALIGNED)
    assert sent[Param.PAYLOAD_SIZE] == u16(512)
    assert sent[ple.ENDPOINT_ID] == b"e" * 80
    with pytest.raises(ConfigError):
        net.pe.configure_xconnect("line", f"ple endpoint-id {'e' * 81}")


def test_reserved_options_and_both_25g_rates_are_accepted(net, peer):
    configure(net, "ple service 25GBASE-R")
    peer.establish()
    offer(peer, ple.parameters(25_781_250, 0xFFE3 | ple.BASIC, size=1024))
    expect_established(net, localBitRate=25_791_300, remoteBitRate=25_781_250)
    peer.expect_none(Msg.RELEASE)


GOOD = dict(rate=RATE, endpoint_id=b"east")
MISMATCHES = {
    "bit-rate-mismatch": (dict(rate=155_520), 0x26, "64 kbit/s here.*155520.*OC3"),
    "bit-rate-missing": (dict(rate=None), 0x26, "64 kbit/s here.*none"),
    "ple-options-mismatch": (dict(options=ple.BYTE_ALIGNED), 0x27, "3 .*here.*4"),
    "ple-options-missing": (dict(options=None), 0x27, "3 .*here.*none"),
    "payload-size-mismatch": (dict(size=512), 0x27, "1024 here and 512"),
    "endpoint-id-mismatch": (dict(endpoint_id=b"\x1b"), 0x2A, r'"east".*"\\x1b"'),
    "endpoint-id-missing": (dict(endpoint_id=None), 0x2A, '"east".*none'),
    "control-word-mismatch": ({}, 0x24, "required here and off"),
}


@pytest.mark.parametrize("reason", MISMATCHES)
def test_a_mismatch_is_refused_until_mended(net, peer, reason):
    change, code, detail = MISMATCHES[reason]
    configure(net, f"ple bit-rate {RATE}", "ple endpoint-id west expect east")
    peer.establish()
    fec = Fec128(1, ple.PW_TYPE, cbit=code != Status.ILLEGAL_CBIT)
    number = offer(peer, ple.parameters(**GOOD | change), fec)
    peer.expect(Msg.RELEASE, label=5000, status=code, status_message_id=number)
    net.pe.expect_down("line", reason, detail=re.compile(detail).search)

    offer(peer, ple.parameters(**GOOD), label=5001)
    expect_established(net, remoteLabel=5001, remoteEndpointId="east")
    net.pe.expect_down("line", "attachment-down")


def test_the_control_word_cannot_be_turned_off(net, peer):
    configure(net, f"ple bit-rate {RATE}")
    net.pe.configure_segment("line", "control-word off")
    assert peer.establish().expect(Msg.MAPPING, fec=FEC).cbit


def test_code_points_can_be_changed(net, peer):
    configure(net, f"ple bit-rate {RATE}", "ple endpoint-id west expect east")
    peer.establish().expect(Msg.MAPPING, fec=FEC)
    net.pe.configure_pwsig("code-point ple-pw-type 48", "code-point ple-endpoint-id 99")
    try:
        fec = Fec128(1, 48)
        peer.expect(Msg.WITHDRAW, fec=FEC)
        peer.expect(Msg.MAPPING, fec=fec, parameters=lambda p: p.get(99) == b"west")
        offer(peer, ple.parameters(RATE) + b"\x63\x06east", fec)
        expect_established(net, remotePwType="ple", remoteEndpointId="east")
    finally:
        net.pe.configure_pwsig(
            "no code-point ple-pw-type", "no code-point ple-endpoint-id"
        )


def test_a_failed_function_sends_all_five_bits(net, peer):
    configure(net, f"ple bit-rate {RATE}")
    peer.establish()
    offer(peer, ple.parameters(RATE))
    expect_established(net, localStatus=0)
    peer.collect()

    net.pe.execute(["touch", "/run/frr/precious"])
    net.pe.execute(["mv", "/run/frr/precious", ple.PATH])
    peer.expect(Msg.NOTIFICATION, fec=FEC, pw_status=ALL_FAULTS)
    net.pe.expect_down("line", "iwf-failed", detail=lambda d: "not a socket" in d)
    net.pe.execute(["rm", ple.PATH])
    peer.expect(Msg.NOTIFICATION, fec=FEC, pw_status=0)
    ple.connect(net.pe).close()


def test_a_payload_must_fit_the_core_link(net, peer):
    configure(net, f"ple bit-rate {RATE}", "ple payload-size 1481")
    peer.establish()
    offer(peer, ple.parameters(RATE, size=1481))
    detail = re.compile("1481 octets needs 1497.* leaves 1496").search
    net.pe.expect_down("line", "iwf-failed", detail=detail)
    peer.expect(None, fec=FEC, pw_status=ALL_FAULTS)


@pytest.mark.parametrize(
    "attachment, service, detail",
    [("ac0", "OC3/STM1", "no dataplane ebpf"), (None, "100GBASE-R", "line hardware")],
)
def test_what_nothing_can_carry_is_down(net, peer, attachment, service, detail):
    configure(net, f"ple service {service}", attachment=attachment)
    peer.establish()
    offer(peer, ple.parameters(SERVICES[service][1]))
    expect_established(net, localStatus=lambda bits: bits & 1)
    net.pe.expect_down("line", "no-dataplane", detail=lambda d: detail in d)


def test_line_hardware_gets_the_pseudowire_from_zebra(net, peer):
    net.pe.configure_pwsig("no dataplane ebpf")
    try:
        configure(net, "ple service ODU2", "ple payload-size 512", attachment="ac0")
        peer.establish()
        offer(peer, ple.parameters(10_037_273, ple.BYTE_ALIGNED, size=512))
        state = expect_established(
            net, remoteBitRate=10_037_273, remotePayloadSize=512, remotePleType=4
        )
        labels = f"{state['segments']['core']['localLabel']}/5000"
        wait_for(lambda: labels in net.pe.show("show mpls pseudowires", "zebra"))
    finally:
        net.pe.configure_pwsig("dataplane ebpf")


def test_a_hardware_lines_fault_stays_out_of_the_status(net, peer):
    def installed():
        return "/5000" in net.pe.show("show mpls pseudowires", "zebra")

    net.pe.configure_pwsig("no dataplane ebpf")
    try:
        configure(net, "ple service ODU2", attachment="ac0")
        peer.establish()
        offer(peer, ple.parameters(10_037_273, ple.BYTE_ALIGNED))
        wait_for(installed)
        net.ce.ip("link set eth0 down")
        net.pe.expect_down("line", "attachment-down")
        peer.expect_none(None, pw_status=lambda bits: bits and bits & 0x06)
        # The hardware needs the pseudowire in order to send the L bit.
        assert installed()

        net.pe.configure_xconnect("line", "no attachment ac0", "attachment missing0")
        peer.expect(None, fec=FEC, pw_status=ALL_FAULTS)
    finally:
        net.ce.ip("link set eth0 up")
        net.pe.configure_pwsig("dataplane ebpf")
