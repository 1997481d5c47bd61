#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Copy one of FRR's files, with the changes that make it know pwsigd.

Every change that this project makes to FRR is in EDITS and RELEASE_EDITS.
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


INIT_PWSIG = " vtysh_pwsig_init(vtysh_exit, &vtysh_end_all_cmd);"

# The comment line finds out whether the connection is still alive.
KEEP_BLOCK = (
    'vtysh_client_execute_name("pwsigd", "!");'
    ' if (vtysh_client[vtysh_client_lookup("pwsigd")].fd < 0'
    " && vtysh_pwsig_would_erase(frr_config)) return CMD_WARNING_CONFIG_FAILED; "
)

REPLACE_BLOCK = """\
    if args.daemon in ("", "pwsigd"):
        mode = "--test-pwsig" if args.test else "--replace-pwsig"
        child = vtysh._call(
            ["-C" if args.test and args.input else mode, "-f", args.filename],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        answer = child.communicate()[0].decode(errors="replace")
        if child.returncode:
            log.error("%sThe file is refused, and nothing was changed", answer)
            sys.exit(1)
        print(answer, end="")
"""

# By a file's name, as the generated ones have moved between folders.
EDITS: dict[str, list[Edit]] = {
    "vtysh.h": [
        before(r"#define VTYSH_ZEBRA\b", '#include "vtysh/pwsig.h"\n'),
        after(r"#define VTYSH_ALL\b", " VTYSH_PWSIGD|"),
    ],
    "vtysh_daemons.h": [
        before(r'>"', "|pwsigd"),
        after(r"#define DAEMONS_STR .*", r' "For the pwsigd daemon\\n"'),
    ],
    "vtysh.c": [
        after(r'\{\.name = "pathd".*', '{.name = "pwsigd", .flag = VTYSH_PWSIGD},'),
        (
            r"(rc = vtysh_client_run\(client, .*)NULL\);",
            r"int stream = -1; \1&stream);"
            " rc = vtysh_pwsig_stream(client->flag, stream, rc);",
        ),
        (r"fopen(?=\(filename, )", "vtysh_pwsig_open_file"),
        (
            r"ret = command_config_read_one_line\(",
            "ret = vtysh_pwsig_read_line(vtysh_client_execute_name, ",
        ),
        before(r"backup_config_file\(frr_config\);", KEEP_BLOCK),
        after(
            r"cmd_stat = vtysh_client_execute\(\s*&vtysh_client\[i\], vty->buf\);",
            " cmd_stat = vtysh_pwsig_check_line("
            "vtysh_client[i].flag, vty, lineno, cmd_stat, &retcode);",
        ),
    ],
    "vtysh_config.c": [
        (r"\bfopen\b", "vtysh_pwsig_open_file"),
        # The node's number only decides where the block is printed: last.
        before(
            r'else if \(strncmp\(line, "rpki"',
            'else if (strmatch(line, "pwsig"))'
            " config = config_get(NODE_TYPE_MAX, line); ",
        ),
    ],
    "vtysh_main.c": [
        after(r"struct option longopts\[\] = \{", " VTYSH_PWSIG_OPTIONS,"),
        before(r'"-h, --help ', "VTYSH_PWSIG_HELP "),
        before(
            r"if \(markfile\) \{",
            "vtysh_pwsig_run_options(&inputfile, frr_config, dryrun && !cmd); ",
        ),
    ],
    "frr-reload.py": [
        (r"\A#!.*", "#!/usr/bin/python3"),
        after(r'"pathd",', ' "pwsigd",'),
        # The comparison of lines never sees the block: pwsigd gets it whole.
        before(r'"-m", "-f", filename', '"--omit-pwsig", '),
        before(r'"-m", "-f", "-"', '"--omit-pwsig", '),
        before(r"    newconf = Config\(vtysh\)", REPLACE_BLOCK),
    ],
}

# A release takes the further edits of the latest entry that is not newer.
RELEASE_EDITS: dict[tuple[int, ...], dict[str, list[Edit]]] = {
    (8, 4): {
        "vtysh.c": [after(r"cmd_variable_handler_register\(.*", INIT_PWSIG)],
    },
    (10, 3): {
        # Its ready-made command graphs must go into empty nodes.
        "vtysh.c": [after(r"\tvtysh_init_cmd\(\);", INIT_PWSIG)],
    },
}


def edits_for(version: str, name: str) -> list[Edit]:
    release = tuple(map(int, re.findall(r"\d+", version)[:2]))
    older = [known for known in RELEASE_EDITS if known <= release]
    if not older:
        sys.exit(f"FRR {version} is too old: pwsigd needs 8.4 or later")
    return EDITS.get(name, []) + RELEASE_EDITS[max(older)].get(name, [])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version", help="FRR's version")
    parser.add_argument("source", type=Path, help="FRR's source tree")
    parser.add_argument("file", help="the file's path in that tree")
    parser.add_argument("output", type=Path)
    args = parser.parse_args()

    text = (args.source / args.file).read_text(encoding="utf-8")
    for pattern, replacement in edits_for(args.version, Path(args.file).name):
        text, count = re.subn(pattern, replacement, text)
        if count != 1:
            sys.exit(f"{args.file}: expected one match of {pattern}, found {count}")
    args.output.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
