# SPDX-License-Identifier: GPL-2.0-or-later
"""The race that random events seldom hit: a deaf peer outlives our restart."""

import pytest

from churn_events import loss_rules
from churn_services import attachment_line, segment_lines
from churn_site import Site
from churn_traffic import Traffic
from pwlib import wait_for


def build(net):
    net.site = Site(net)


def provide(site, customer, *path):
    service = {name: {None: []} for name in path}
    for name in path[0], path[-1]:
        service[name][None].append(attachment_line(customer, on_trunk=False))
    for west, east in zip(path, path[1:]):
        terms = "fec128", False, 10 * customer
        service[west]["east"] = segment_lines(west, east, *terms)
        service[east]["west"] = segment_lines(east, west, *terms)
    for name, xconnect in service.items():
        site.edit(name, customer, xconnect)


def expect_flow(traffic, customer):
    start = traffic.round
    wait_for(lambda: ("west", customer) in traffic.flows_since(start + 5))


@pytest.mark.parametrize("ending", ["stop_daemon", "kill_daemon"])
def test_label_of_a_deaf_peer_goes_to_no_other_customer(net, ending):
    site = net.site
    provide(site, 1, "t1", "s1", "t2")
    site.edit("t2", 2, None)
    with Traffic(site) as traffic:
        expect_flow(traffic, 1)
        net.s1.execute("nft -f -", loss_rules(100))
        try:
            getattr(net.t2, ending)()
            site.edit("t2", 1, None)
            provide(site, 2, "t1", "s2", "t2")
            net.t2.start_daemon()
            expect_flow(traffic, 2)
        finally:
            net.s1.execute("nft delete table inet loss")
    assert not traffic.misdelivered[:1]
