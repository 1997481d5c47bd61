# SPDX-License-Identifier: GPL-2.0-or-later
"""The network and the configurations of the control-plane measurements."""

VLANS_PER_PORT = 4000
PEER = "192.0.2.2"


def declare(net, attachments):
    """ce - pe - far. Only zebra runs, and routes are the kernel's."""
    pe = net.router("pe", 1, daemons=["zebra"])
    net.connect(pe, net.host("far", 2), ipv6=False)
    add_ports(net, pe, net.host("ce"), attachments)


def add_ports(net, pe, customer, attachments):
    for port in range(attachments // VLANS_PER_PORT + 1):
        net.link(customer, f"eth{port}", pe, f"ac{port}")


def port_and_vlan(number):
    port, vlan = divmod(number, VLANS_PER_PORT)
    return port, vlan + 1


def attachment(number):
    return ["attachment ac%d vlan %d" % port_and_vlan(number)]


def segment(pw_id, peer=PEER, name="core", more=()):
    return [f"segment {name}", f"peer {peer}", *more, f"pw-id {pw_id}", "exit"]


def terminated(number):
    return attachment(number) + segment(number)


def xconnect(number, ends=terminated):
    return [f"xconnect c{number}", *ends(number), "exit"]


def pwsigd_config(count, ends=terminated, router_id="192.0.2.1"):
    lines = ["pwsig", f"router-id {router_id}"]
    for number in range(1, count + 1):
        lines += xconnect(number, ends)
    return "\n".join(lines + ["exit"])


def pwsigd_tree(count):
    """The same as YANG data."""

    def entry(number):
        port, vlan = port_and_vlan(number)
        return {
            "name": f"c{number}",
            "attachment": [{"interface": f"ac{port}", "vlan": vlan}],
            "segment": [{"name": "core", "peer": PEER, "pw-id": number}],
        }

    xconnects = [entry(number) for number in range(1, count + 1)]
    return {"frr-pwsigd:pwsig": {"xconnect": xconnects}}


def ldpd_config(count):
    """ldpd's pseudowires can only be members of a VPLS."""
    lines = ["mpls ldp", "router-id 192.0.2.1", "address-family ipv4"]
    lines += ["discovery transport-address 192.0.2.1", "exit-address-family"]
    lines += ["exit", "l2vpn bench type vpls"]
    for number in range(1, count + 1):
        lines += [f"member pseudowire pw{number}", f"neighbor lsr-id {PEER}"]
        lines += [f"pw-id {number}", "exit"]
    return "\n".join(lines + ["exit"])
