# SPDX-License-Identifier: GPL-2.0-or-later
"""A grpcio client of FRR's northbound service."""

import functools
import importlib
import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import pytest

from .automation import ROOT, example
from .frr import BUILD
from .wait import TIMEOUT, wait_for

# Its handlers would run at each program that the tests start.
os.environ["GRPC_ENABLE_FORK_SUPPORT"] = "0"
grpc = importlib.import_module("grpc")
Code = grpc.StatusCode

SOCKET = "/run/frr/pwsigd.grpc"


@functools.cache
def stubs_folder():
    """Holds Python's stubs, made as the manual says."""
    folder = tempfile.TemporaryDirectory()
    command = example("sh", "protoc").replace(
        "/usr/share/pwsigd", str(BUILD / "frr-source" / "grpc")
    )
    subprocess.run(["sh", "-ec", command], cwd=folder.name, check=True)
    return folder


sys.path.append(stubs_folder().name)
pb = importlib.import_module("frr_northbound_pb2")
service = importlib.import_module("frr_northbound_pb2_grpc")


def run_python(node, program, *arguments):
    """Run a client within a node, and return what it prints."""
    environment = {"PYTHONPATH": stubs_folder().name}
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return node.execute(command, env=environment)


def path_values(pairs):
    return [pb.PathValue(path=path, value=str(value)) for path, value in pairs.items()]


@contextmanager
def refused(code, message=""):
    __tracebackhide__ = True
    with pytest.raises(grpc.RpcError) as caught:
        yield
    details = caught.value.details()
    assert (caught.value.code(), message) == (
        code,
        message if message in details else details,
    )


class GrpcClient:
    """One connection to a router's Unix socket."""

    def __init__(self, router):
        path = f"/proc/{router.net.pid}/root{SOCKET}"
        wait_for(lambda: os.path.exists(path), f"{router} to serve gRPC")
        options = [
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.max_receive_message_length", -1),
        ]
        self.channel = grpc.insecure_channel(f"unix:{path}", options)
        self.timeout = TIMEOUT
        self.stub = service.NorthboundStub(self.channel)

    def __enter__(self):
        return self

    def __exit__(self, *unused):
        self.channel.close()

    def call(self, method, **fields):
        request = getattr(pb, f"{method}Request")(**fields)
        return getattr(self.stub, method)(request, timeout=self.timeout)

    def get(self, path=ROOT, type="CONFIG", **fields):
        """The members of `pwsig` that the path selects."""
        (response,) = self.call("Get", path=[path], type=type, **fields)
        return json.loads(response.data.data).get("frr-pwsigd:pwsig", {})

    def candidate(self):
        return self.call("CreateCandidate").candidate_id

    def edit(self, candidate, update=None, delete=()):
        self.call(
            "EditCandidate",
            candidate_id=candidate,
            update=path_values(update or {}),
            delete=path_values(dict.fromkeys(delete, "")),
        )

    def load(self, candidate, members, type="MERGE"):
        tree = pb.DataTree(data=json.dumps({"frr-pwsigd:pwsig": members}))
        self.call("LoadToCandidate", candidate_id=candidate, type=type, config=tree)

    def commit(self, candidate, phase="ALL"):
        self.call("Commit", candidate_id=candidate, phase=phase)

    def merge(self, members):
        """One whole transaction."""
        candidate = self.candidate()
        try:
            self.load(candidate, members)
            self.commit(candidate)
        finally:
            self.call("DeleteCandidate", candidate_id=candidate)

    def execute(self, rpc, **inputs):
        """The output, by its path below the RPC."""
        path = f"/frr-pwsigd:{rpc}"
        pairs = {f"{path}/{name}": value for name, value in inputs.items()}
        response = self.call("Execute", path=path, input=path_values(pairs))
        return {o.path.removeprefix(path + "/"): o.value for o in response.output}
