# SPDX-License-Identifier: GPL-2.0-or-later
"""One cross-connect towards a scripted L2TPv3 peer: ce --- pe === far."""

import contextlib

from pwlib import l2tp
from pwlib.l2tp_peer import Call, L2tpPeer
from pwlib.l2tp_state import segment


@contextlib.contextmanager
def scripted(net, *lines, settings="", service="", name="pw-id 100", **transport):
    """A peer that has yet to answer, and cross-connect acme towards it."""
    port = transport.pop("port", l2tp.PORT)
    kind = transport.pop("kind", L2tpPeer)
    with kind(net.far, net.pe, port=port, **transport) as peer:
        if "password" in settings:
            peer.secret = b"sesame"
        net.pe.configure(
            f"pwsig\ntransport-address {net.pe.id6}",
            settings.replace("PEER", f"neighbor {peer.address}"),
            "xconnect acme\nattachment ac0",
            service,
            segment(net.far, name, *lines, **transport),
            daemon="pwsigd",
        )
        try:
            yield peer
        finally:
            peer.acknowledges = True
            net.pe.configure("no pwsig\npwsig\nrouter-id 192.0.2.1", daemon="pwsigd")


def bring_up(net, peer, **terms):
    peer.accept()
    call = Call(peer, 100, **terms)
    call.answer()
    net.pe.expect_up("acme")
    return call
