# SPDX-License-Identifier: GPL-2.0-or-later
"""Helpers for the suites on tunnels and their binding."""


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
