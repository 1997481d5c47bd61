# SPDX-License-Identifier: GPL-2.0-or-later
"""The rules are pure: they see their arguments, and do no I/O."""

import re
import subprocess

import pytest

from pwlib.frr import BUILD, TOP

pytestmark = pytest.mark.quick

RULES = sorted((TOP / "pwsigd/xconnect/rules").glob("*.c"))
VALUES = [TOP / f"pwsigd/xconnect/{name}.c" for name in ("offer", "reason")]
CODECS = sorted((TOP / "pwsigd/wire").glob("*.c"))
# Strings, memory and trees, and what the compiler adds.
LIBRARY = re.compile(
    r"(__)?(mem|str|snprintf|csnprintfrr|typed_rb_)\w*|_zlog_assert_failed"
    r"|__stack_chk_fail|_GLOBAL_OFFSET_TABLE_|__(start|stop)_xref_array"
    r"|xref_block_add"
)


def symbols(source):
    """(name, class, section) of each symbol of the file's object."""
    folder = BUILD / source.parent.relative_to(TOP)
    command = ["nm", "--format=sysv", folder / f"pwsigd-{source.stem}.o"]
    lines = subprocess.check_output(command, text=True).splitlines()
    rows = [[cell.strip() for cell in line.split("|")] for line in lines]
    return [(row[0], row[2], row[6]) for row in rows if len(row) == 7]


def test_rules_call_only_each_other_and_the_codecs():
    everything = [row for file in RULES + VALUES + CODECS for row in symbols(file)]
    pure = {name for name, kind, _ in everything if kind == "T"}
    used = {name for file in RULES for name, kind, _ in symbols(file) if kind == "U"}
    assert "derive" in pure and "pw_param_add" in used
    assert {name for name in used - pure if not LIBRARY.fullmatch(name)} == set()


def test_rules_have_no_variables():
    writable = re.compile(r"\.t?(bss|data)(?!\.rel\.ro).*|\*COM\*")
    rows = [row for file in RULES for row in symbols(file)]
    names = [name for name, _, section in rows if writable.fullmatch(section)]
    # libfrr's assert() leaves a record of where it stands.
    assert [name for name in names if "xref" not in name] == []


def test_rules_read_no_earlier_plan_and_reach_no_cross_connect():
    forbidden = re.compile(r"(end|ends\[\w+\])->(plan|state|kind)\b|->xconnect\b")
    assert [file.name for file in RULES if forbidden.search(file.read_text())] == []
