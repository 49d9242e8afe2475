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
        choices=("regions", "message-v", "annual-totals"),
        default="regions",
        help="regions: a power system (default); message-v: every term of the MESSAGE V objective; "
        "annual-totals: a form for your own results in GW and TWh",
    )


def example(arguments: argparse.Namespace) -> None:
    """Write a bundled study with made-up data, to try out or to use as a template."""
    from pathcost import examples
    from pathcost.io.writing.study import write_template

    study, target = examples.example(arguments.name), arguments.target
    if arguments.name == "annual-totals":
        write_template(study, examples.annual_totals.tables(), target)
        print(f"wrote {target}. Fill in your own figures. Next: pathcost report {target} -o report.html")
    else:
        write_template(study, {}, target)
        print(f"wrote {target}. Next: pathcost run {target} -o out")
