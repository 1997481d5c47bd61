# SPDX-License-Identifier: GPL-2.0-or-later
"""What the tests of NETCONF and gRPC share."""

import re

from .frr import BUILD, TOP

MODULES = BUILD / "pwsigd" / "modules"
ROOT = "/frr-pwsigd:pwsig"


def module_options(*modules):
    """pwsigd's options for modules like "netconf" and "grpc:50051"."""
    options = ["--moduledir", str(MODULES)]
    for module in modules:
        path = MODULES / f"pwsigd_{module.split(':')[0]}.so"
        assert path.exists(), f"{path} is missing: run tools/build modules"
        options += ["-M", module]
    return options


def load_modules(router, *modules):
    """From the next start of the router's pwsigd."""
    router.daemons["pwsigd"].options = module_options(*modules)


def example(language, word):
    """The one block of doc/automation.md in `language` that contains `word`."""
    text = (TOP / "doc" / "automation.md").read_text()
    blocks = re.findall(rf"^```{language}\n(.*?)^```", text, re.S | re.M)
    (block,) = (block for block in blocks if word in block)
    return block


def xconnect_path(name):
    return f"{ROOT}/xconnect[name='{name}']"
