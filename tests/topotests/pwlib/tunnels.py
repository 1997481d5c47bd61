# SPDX-License-Identifier: GPL-2.0-or-later
"""Helpers for the suites on tunnels and their binding."""

import contextlib
import threading

from . import packets
from .traffic import port_of
from .wait import TIMEOUT


def configure(router, *texts):
    """Enter lines below `pwsig`, without starting vtysh."""
    __tracebackhide__ = True
    router.configure("pwsig", *texts, daemon="pwsigd")


def segment(router, *texts, name="core"):
    """Enter lines below a segment of the cross-connect "acme"."""
    __tracebackhide__ = True
    configure(router, "xconnect acme", f"segment {name}", *texts)


def tunnel(name, source, destination, *lines):
    """A tunnel's configuration, from two ldp.TunnelEnds."""

    def identity(end):
        text = f"node-id {end.node}"
        text += f" tunnel-number {end.tunnel}" if end.tunnel else ""
        text += f" global-id {end.global_id}" if end.global_id else ""
        return text + (f" lsp-number {end.lsp}" if end.lsp else "")

    ends = f"source {identity(source)}", f"destination {identity(destination)}"
    return "\n".join((f"tunnel {name}", *ends, *lines, "exit"))


def clear(router):
    """Remove all cross-connects and tunnels."""
    router.remove_xconnects()
    names = router.json("show pwsig tunnel json")
    configure(router, *(f"no tunnel {name}" for name in names))


def expect_tunnel(router, name, state="up", **expected):
    __tracebackhide__ = True
    expected = {name: {"state": state, **expected}}
    return router.expect_json("show pwsig tunnel json", expected)[name]


def expect_bound(router, name, state="confirmed", segment="core"):
    """Wait until "acme" is up on this tunnel, or on routing with None."""
    __tracebackhide__ = True
    wanted = {"binding": name and {"tunnel": name, "state": state}}
    return router.expect_up("acme", segments={segment: wanted})


@contextlib.contextmanager
def lossless_traffic(a, b):
    """Frames go to and fro throughout the block, and none may be lost."""
    a, b = port_of(a), port_of(b)
    stop, lost = threading.Event(), []
    flowing = threading.Event()

    def pump():
        while not stop.is_set() and not lost:
            for source, sink in (a, b), (b, a):
                burst = {packets.frame() for _ in range(8)}
                for frame in burst:
                    source.send(frame)
                while burst and (frame := sink.receive(TIMEOUT / 8)):
                    burst.discard(frame)
                if burst:
                    lost.append(f"{len(burst)} from {source}")
            flowing.set()

    thread = threading.Thread(target=pump)
    thread.start()
    try:
        assert flowing.wait(TIMEOUT)
        yield
    finally:
        stop.set()
        thread.join()
    assert not lost, f"frames were lost: {lost}"
