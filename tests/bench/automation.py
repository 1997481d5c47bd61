# SPDX-License-Identifier: GPL-2.0-or-later
"""What NETCONF, gRPC and scrapes cost, and how long they hold the event loop."""

import subprocess
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import lab
from bulk_peer import BulkPeer
from measured import PATIENCE, Measured
from pwlib import metrics, netconf
from pwlib.automation import module_options, xconnect_path
from pwlib.frr import TOP

FEW, MANY = 10, 10_000
READS = 200


def automation(net):
    lab.declare(net, MANY)


def loop_cpu(daemon):
    """Seconds that the daemon's first thread has run."""
    with open(f"/proc/{daemon.pid}/task/{daemon.pid}/schedstat") as file:
        return int(file.read().split()[0]) / 1e9


def longest_hold(daemon, request):
    """Run the request: the most CPU that the loop used without answering."""
    longest = 0
    with ThreadPoolExecutor(1) as pool:
        reply = pool.submit(request)
        while not reply.done():
            before = loop_cpu(daemon)
            daemon.command("show version")
            longest = max(longest, loop_cpu(daemon) - before)
            time.sleep(0.002)
        reply.result()
    return longest


def requests(pe, bare, client, count):
    """Pairs of a title and a function, in the order in which they can run."""

    def ask(operation):
        reply = bare.request(operation)
        assert "<rpc-error" not in reply, reply

    def edit(members):
        content = netconf.config(members)
        return lambda: ask(
            f"<edit-config><target><running/></target>{content}</edit-config>"
        )

    def read_one(read):
        return lambda: [read() for _ in range(READS)]

    def scrape():
        assert metrics.request(pe)[1].count("\npwsig_xconnect_up{") == count

    one = netconf.pwsig({"xconnect": {"name": "c7"}})
    described = {"xconnect": [{"name": "c7", "description": "x"}]}
    resized = {"xconnect": [{"name": "c7", "mtu": 1500}]}
    return [
        ("NETCONF, create all", edit(lab.pwsigd_tree(count)["frr-pwsigd:pwsig"])),
        (
            f"NETCONF, read one {READS} times",
            read_one(lambda: ask(f"<get><filter>{one}</filter></get>")),
        ),
        (
            f"gRPC, read one {READS} times",
            read_one(lambda: client.get(xconnect_path("c7"), "ALL")),
        ),
        ("NETCONF, read all", lambda: ask("<get/>")),
        ("gRPC, read all", lambda: client.get("/", "ALL")),
        ("NETCONF, change one", edit(described)),
        ("gRPC, change one", lambda: client.merge(resized)),
        ("Prometheus, scrape all", scrape),
    ]


def measure(bench, count, samples):
    from pwlib.grpc_client import GrpcClient

    with bench.network(automation) as net, BulkPeer(net.far, net.pe, count) as peer:
        daemon = Measured(net.pe, "pwsigd", lab.pwsigd_config(0))
        daemon.options = module_options("netconf", "grpc")
        daemon.start()
        net.pe.configure("pwsig", metrics.LISTEN, daemon="pwsigd")
        with netconf.BareClient(net.pe) as bare, GrpcClient(net.pe) as client:
            bare.socket.settimeout(PATIENCE)
            client.timeout = PATIENCE
            for title, request in requests(net.pe, bare, client, count):
                before = daemon.cpu()
                if "times" in title:
                    request()
                else:
                    hold = longest_hold(daemon, request)
                    samples[f"{title} of {count:,}: longest hold"].append(hold)
                samples[f"{title} of {count:,}: CPU"].append(daemon.cpu() - before)
                if "create" in title:
                    peer.open()
                    daemon.await_up(count)
                    daemon.rest()


def run(bench):
    subprocess.run([TOP / "tools/build", "modules"], check=True, capture_output=True)
    samples = defaultdict(list)
    for _ in range(bench.rounds):
        for count in FEW, MANY:
            measure(bench, count, samples)
    table = bench.table("NETCONF, gRPC and metrics")
    for title, values in samples.items():
        if "times" in title or f"{MANY:,}" in title:
            table.figure(title, values, "s")
