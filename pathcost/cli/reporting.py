"""The command `report`."""

from __future__ import annotations

import argparse

from pathcost.cli.common import Commands, add_output, command, note
from pathcost.cli.comparing import add_comparison_options, read_studies
from pathcost.errors import InputError


def add_commands(commands: Commands) -> None:
    parser = command(commands, "report", report)
    add_comparison_options(parser)
    add_output(parser, "the HTML file to write")


def report(arguments: argparse.Namespace) -> None:
    """Write one HTML file that ranks the pathways and explains their costs."""
    from pathcost.io.writing.output import output_file
    from pathcost.report import html

    if arguments.output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{arguments.output}: the report is one HTML file. Give a name that ends in .html.")
    with output_file(arguments.output, arguments.study) as file:
        file.write_text(html(read_studies(arguments), baseline=arguments.baseline), encoding="utf-8")
    note(f"wrote {arguments.output}")
