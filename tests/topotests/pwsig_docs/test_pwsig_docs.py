# SPDX-License-Identifier: GPL-2.0-or-later
"""The manual agrees with the source tree."""

import re

import pytest

from pwlib.frr import TOP

pytestmark = pytest.mark.quick

PAGES = [TOP / "README.md", *sorted((TOP / "doc").rglob("*.md"))]


def test_every_reason_has_a_row_in_its_order():
    header = (TOP / "pwsigd/xconnect/reason.h").read_text()
    tokens = re.findall(r'X\(\w+, "(.+?)"', header)
    rows = re.findall(r"^\| `(.+?)` \|", (TOP / "doc/reasons.md").read_text(), re.M)
    assert tokens and rows == tokens


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        links = re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text())
        for path, anchor in links:
            target = page.parent / path if path else page
            if not target.exists() or anchor and anchor not in anchors_of(target):
                broken.append((page.name, path, anchor))
    assert broken == []


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(doc/(\S+\.md)\)", PAGES[0].read_text()))
    assert listed == {page.name for page in (TOP / "doc").glob("*.md")}


def test_cited_tests_exist():
    missing, found = [], 0
    for page in PAGES:
        for suite, names in re.findall(r"`(\w+): (\w+`(?:, `\w+`)*)", page.read_text()):
            files = (TOP / f"tests/topotests/pwsig_{suite}").glob("test_*.py")
            source = "".join(file.read_text() for file in files)
            for name in re.findall(r"\w+", names) if "conformance" in str(page) else ():
                found += 1
                if suite != "SUITE" and f"def test_{name}(" not in source:
                    missing.append((page.name, suite, name))
    assert found and missing == []


def folder_of(path, folders):
    return next((f for f in folders if path.startswith(f"{f}/")), None)


def test_folders_depend_on_each_other_as_described():
    table = (TOP / "doc/architecture.md").read_text().split("## Folders")[1]
    rows = re.findall(r"^\| `([\w/]+)` \|.*\|(.*)\|$", table.split("\n## ")[0], re.M)
    allowed = {folder: set(re.findall(r"[\w/]+", uses)) for folder, uses in rows}
    folders = [*allowed, "compat"]
    used = {}
    for path in (TOP / "pwsigd").glob("*/**/*.[ch]"):
        folder = folder_of(str(path.relative_to(TOP / "pwsigd")), folders)
        assert folder, f"{path} is in no folder of the table"
        names = re.findall(r'#include "pwsigd/(\w+/.+)"', path.read_text())
        uses = {folder_of(name, folders) for name in names} - {folder, "compat"}
        used.setdefault(folder, set()).update(uses)
    del used["compat"]
    assert used == allowed
