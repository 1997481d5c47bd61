#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Copy one of FRR's files, with the changes that make it know pwsigd.

Every change that this project makes to FRR is in EDITS.
"""

import argparse
import re
import sys
from pathlib import Path

# A regular expression that must match once, and its replacement.
Edit = tuple[str, str]


def before(pattern: str, text: str) -> Edit:
    return pattern, text + r"\g<0>"


def after(pattern: str, text: str) -> Edit:
    return pattern, r"\g<0>" + text


EDITS: dict[str, dict[str, list[Edit]]] = {
    "8.4": {
        "vtysh/vtysh.h": [
            before(r"#define VTYSH_ZEBRA\b", '#include "vtysh/pwsig.h"\n'),
            after(r"#define VTYSH_ALL\s+", "VTYSH_PWSIGD|"),
        ],
        "vtysh/vtysh_daemons.h": [
            before(r'>"', "|pwsigd"),
            after(r"#define DAEMONS_STR .*", r' "For the pwsigd daemon\\n"'),
        ],
        "vtysh/vtysh.c": [
            after(r'\{\.name = "pathd".*', '{.name = "pwsigd", .flag = VTYSH_PWSIGD},'),
            after(
                r"cmd_variable_handler_register\(.*",
                " vtysh_pwsig_init(vtysh_exit, &vtysh_end_all_cmd);",
            ),
            (
                r"(rc = vtysh_client_run\(client, .*)NULL\);",
                r"int stream = -1; \1&stream);"
                " rc = vtysh_pwsig_stream(client->flag, stream, rc);",
            ),
        ],
        # The node's number only decides where the block is printed: last.
        "vtysh/vtysh_config.c": [
            before(
                r'else if \(strncmp\(line, "rpki"',
                'else if (strmatch(line, "pwsig"))'
                " config = config_get(NODE_TYPE_MAX, line); ",
            ),
        ],
        "tools/frr-reload.py": [
            (r"\A#!.*", "#!/usr/bin/python3"),
            after(
                r" ctx_keywords = \{",
                '"pwsig": {"tunnel ": {}, "xconnect ": {"segment ": {}}},',
            ),
            after(r'"pathd",', ' "pwsigd",'),
        ],
    },
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version", help="FRR's version")
    parser.add_argument("source", type=Path, help="FRR's source tree")
    parser.add_argument("file", help="the file's path in that tree")
    parser.add_argument("output", type=Path)
    args = parser.parse_args()

    release = ".".join(re.findall(r"\d+", args.version)[:2])
    if release not in EDITS:
        sys.exit(f"{parser.prog} knows FRR {', '.join(EDITS)}, but not {release}")

    text = (args.source / args.file).read_text(encoding="utf-8")
    for pattern, replacement in EDITS[release].get(args.file, []):
        text, count = re.subn(pattern, replacement, text)
        if count != 1:
            sys.exit(f"{args.file}: expected one match of {pattern}, found {count}")
    args.output.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
