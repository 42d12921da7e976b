"""Write docs/command-reference.md from the commands themselves. Run `make command-reference` after changing one."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import typer.main

from netsim.cli import app

PAGE = Path(__file__).resolve().parent.parent / "docs" / "command-reference.md"
LEAST_SHARED = 4  # An option that so many commands have is listed only once.
INTRODUCTION = """# Command reference

This page is generated from the commands, and has the same text as `netsim COMMAND --help`.
[Commands](commands.md) explains how they work together.
"""


def _row(parameter: Any) -> tuple[str, str]:
    """Return how an argument or an option is written, and what it means."""
    flags = [flag for flag in parameter.opts if flag.startswith("-")]
    written = " ".join(filter(None, [", ".join(flags), parameter.metavar]))
    meaning = parameter.help or ""
    if isinstance(parameter.default, str):
        meaning += f" The default is `{parameter.default}`."
    return f"`{written}`", meaning


def _table(header: list[str], rows: list[tuple[str, ...]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def command_reference() -> str:
    commands = typer.main.get_command(app).commands
    users = defaultdict(list)
    for name, command in commands.items():
        for parameter in command.params:
            users[_row(parameter)].append(name)
    shared = {row: names for row, names in users.items() if len(names) >= LEAST_SHARED}

    sections = [INTRODUCTION]
    for name, command in commands.items():
        rows = [row for row in map(_row, command.params) if row not in shared]
        section = f"## `netsim {name}`\n\n{command.help}\n"
        if rows:
            section += "\n" + _table(["Argument or option", "Meaning"], rows)
        taken = [written for (written, _), names in shared.items() if name in names]
        if taken:
            section += f"\nIt takes these [shared options](#shared-options): {'; '.join(taken)}.\n"
        sections.append(section)
    sections.append("## Shared options\n\n" + _table(["Argument or option", "Meaning"], list(shared)))
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(command_reference(), encoding="utf-8")
