"""The command `example`."""

from __future__ import annotations

import argparse
from pathlib import Path

from pathcost.cli.common import Commands, command


def add_commands(commands: Commands) -> None:
    parser = command(commands, "example", example)
    parser.add_argument(
        "target", type=Path, metavar="DIR", help="a folder for CSV files, or a workbook ending in .xlsx"
    )
    parser.add_argument(
        "--name",
        choices=("regions", "message-v"),
        default="regions",
        help="regions: a power system (default); message-v: every term of the MESSAGE V objective",
    )


def example(arguments: argparse.Namespace) -> None:
    """Write a bundled study with made-up data, to try out or to use as a template."""
    from pathcost import examples
    from pathcost.io.writing.output import output_folder
    from pathcost.io.writing.study import write, write_into

    study = examples.example(arguments.name)
    if arguments.target.suffix.lower() == ".xlsx":
        write(study, arguments.target)
    else:
        with output_folder(arguments.target, study) as folder:
            write_into(study, folder, "csv")
    print(f"wrote {arguments.target}. Next: pathcost run {arguments.target} -o out")
