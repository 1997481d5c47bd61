# SPDX-License-Identifier: GPL-2.0-or-later
"""Where the gRPC module listens, and whom it lets in."""

import subprocess

import pytest

from pwlib.automation import example, load_modules, module_options
from pwlib.frr import daemon_path
from pwlib.grpc_client import run_python
from pwlib.wait import TIMEOUT

# Prints, for each TARGET[,NAME] with the certificate NAME, how locking fares.
# Each lock must have gone with the connection before.
CLIENT = """
import sys, time, grpc
import frr_northbound_pb2 as pb, frr_northbound_pb2_grpc as service

def read(name):
    return open(name, "rb").read()

def open_channel(target, name=None):
    if name is None:
        return grpc.insecure_channel(target)
    own = [read(f"{name}.key"), read(f"{name}.pem")] if name else []
    credentials = grpc.ssl_channel_credentials(read("ca.pem"), *own)
    return grpc.secure_channel(target, credentials)

def lock(stub):
    for attempt in range(1000):
        try:
            stub.LockConfig(pb.LockConfigRequest(), timeout=60)
            return "OK"
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.FAILED_PRECONDITION:
                return error.code().name
        time.sleep(0.02)

for argument in sys.argv[1:]:
    with open_channel(*argument.split(",")) as channel:
        print(lock(service.NorthboundStub(channel)))
"""


def certify(folder, name, issuer=None):
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc"
    command += f" -subj /CN={name} -keyout {name}.key -out {name}.pem"
    if issuer:
        command += f" -CA {issuer}.pem -CAkey {issuer}.key"
        command += " -addext subjectAltName=IP:192.0.2.1,IP:2001:db8::1"
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)


def build(net):
    pe = net.router("pe", 1, ("zebra", "pwsigd"))
    for name, issuer in ("ca", None), ("pe", "ca"), ("noc", "ca"), ("stranger", None):
        certify(pe.folder, name, issuer)
    for name in "ca.pem", "pe.pem", "pe.key":
        (pe.etc / name).write_bytes((pe.folder / name).read_bytes())
    (pe.etc / "pe.key").chmod(0o600)


def outcomes(net, module, attempts):
    net.pe.stop_daemon()
    net.pe.daemons["pwsigd"].log_path.write_text("")
    load_modules(net.pe, module)
    net.pe.start_daemon()
    net.pe.expect_log("gRPC is served")
    return dict(zip(attempts, run_python(net.pe, CLIENT, *attempts).split()))


@pytest.mark.parametrize(
    "options, reached, unreached",
    [
        ("50051", "127.0.0.1:50051", "192.0.2.1:50051"),
        ("[::1]:50051", "[::1]:50051", "[2001:db8::1]:50051"),
        ("/run/frr/other", "unix:/run/frr/other", "unix:/run/frr/pwsigd.grpc"),
        ("192.0.2.1:50051,insecure", "192.0.2.1:50051", "127.0.0.1:50051"),
    ],
)
def test_without_tls(net, options, reached, unreached):
    expected = {reached: "OK", unreached: "UNAVAILABLE"}
    assert outcomes(net, f"grpc:{options}", expected) == expected


def test_tls_needs_a_certificate_from_the_authority(net, monkeypatch):
    # A thread of gRPC may end too late for OpenSSL to free its error state.
    suppressions = net.pe.folder / "leaks"
    suppressions.write_text("leak:CRYPTO_zalloc\n")
    monkeypatch.setenv("LSAN_OPTIONS", f"suppressions={suppressions}")
    module = example("text", "client-ca").split("-M ")[1].strip('"\n')
    expected = {
        "192.0.2.1:50051,noc": "OK",
        "[2001:db8::1]:50051,noc": "OK",
        "192.0.2.1:50051,pe": "OK",
        "192.0.2.1:50051,stranger": "UNAVAILABLE",
        "192.0.2.1:50051,": "UNAVAILABLE",
        "192.0.2.1:50051": "UNAVAILABLE",
    }
    assert outcomes(net, module, expected) == expected


@pytest.mark.parametrize(
    "options, complaint",
    [
        ("0.0.0.0:50052", "beyond loopback"),
        ("[::]:50052", "beyond loopback"),
        ("192.0.2.1:50052,cert=pe.pem,key=pe.key", "all of cert, key and client-ca"),
        ("50052,cert=pe.pem,key=noc.key,client-ca=ca.pem", "does not belong"),
        ("50052,cert=pe.pem,key=pe.key,client-ca=ca.key", "no PEM certificate"),
        ("50052,cert=none.pem", "No such file"),
        ("70000", "is not PORT"),
        ("50052,50053", "one place"),
        ("public", "no option"),
    ],
)
def test_the_daemon_does_not_start_with_bad_options(net, options, complaint):
    command = [daemon_path("pwsigd"), "-N", "other", *module_options(f"grpc:{options}")]
    daemon = net.pe.popen(command, stderr=subprocess.STDOUT)
    assert complaint in daemon.communicate(timeout=TIMEOUT)[0]
    assert daemon.returncode == 1
