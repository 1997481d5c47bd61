# SPDX-License-Identifier: GPL-2.0-or-later
"""The state that the sources describe and the YANG model's state are the same.

This reads the sources, because some keys show only in rare states. Whether a key
is in the right container is checked by the daemon, which logs a misfit.
"""

import re
import subprocess

import pytest

from pwlib.frr import TOP

pytestmark = pytest.mark.quick

KINDS = {"seconds": "gauge", "format": "text", "address": "text"}
CALL = re.compile(
    r"(?:sink->|report_|describe_)"
    r"(text|format|address|flag|number|counter|gauge|seconds)"
    r'\((?:sink|&?\w+),\s*"(\w+)"'
)
# In the tables of counters, a key and a caption follow the counter's own name.
COUNTER_ROW = re.compile(r'(?:X\([\w.]+,|\] = \{)[\s\\]*"([a-z]\w*)",[\s\\]*"[A-Z]')


def kind_of(yang_type):
    for kind, pattern in [
        ("counter", "yang:counter64"),
        ("gauge", r"yang:gauge\d+"),
        ("flag", "boolean"),
        ("number", r"uint\d+|vlan-id|inet:port-number"),
    ]:
        if re.fullmatch(pattern, yang_type):
            return kind
    return "text"


@pytest.fixture(scope="module")
def modelled():
    """The leaves of the state, as pairs of a JSON key and a kind."""
    command = ["yanglint", "-f", "tree", TOP / "yang" / "frr-pwsigd.yang"]
    tree = subprocess.check_output(command, text=True).split("rpcs:")[0]
    return {
        (re.sub("-(.)", lambda m: m[1].upper(), name), kind_of(yang_type))
        for name, yang_type in re.findall(r"--ro ([\w-]+)\? +(\S+)", tree)
    }


@pytest.fixture(scope="module")
def sources():
    paths = set(TOP.glob("pwsigd/**/*.[ch]")) - set(TOP.glob("pwsigd/manage/*/*"))
    paths |= set(TOP.glob("pwsigd/manage/metrics/*.c"))
    return "".join(path.read_text() for path in paths)


@pytest.fixture(scope="module")
def described(sources):
    calls = {(key, KINDS.get(kind, kind)) for kind, key in CALL.findall(sources)}
    return calls | {(key, "counter") for key in COUNTER_ROW.findall(sources)}


def test_every_key_has_a_leaf_of_its_type(described, modelled):
    assert len(described) > 200
    # These are the keys of lists.
    assert described - modelled - {("name", "text"), ("protocol", "text")} == set()


def test_every_counter_and_gauge_is_described_as_one(described, modelled):
    measures = {leaf for leaf in modelled if leaf[1] in ("counter", "gauge")}
    # JSON has the count of a reason under the reason's token.
    assert measures - described == {("count", "gauge")}


def test_every_leaf_has_a_source(sources, modelled):
    """`localMtu` and `remoteMtu` come from the one key `Mtu`."""
    strings = set(re.findall(r'"(\w+)"', sources))
    strings |= {side + key for key in strings for side in ("local", "remote")}
    assert {key for key, _ in modelled} - strings == set()
