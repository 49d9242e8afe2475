"""Arguments and printing that several commands share."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    Commands = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Commands = Any

DONE, FAILED, BAD_INPUT, NO_OPTIMUM, INTERRUPTED = 0, 1, 2, 3, 130


def command(commands: Commands, name: str, run: Callable[[argparse.Namespace], int | None]) -> argparse.ArgumentParser:
    """Add a command, described by the docstring of the function that runs it."""
    summary = (run.__doc__ or "").split("\n\n")[0]
    parser = commands.add_parser(name, help=summary, description=run.__doc__, allow_abbrev=False)
    parser.set_defaults(run=run)
    return parser


def add_study(parser: argparse.ArgumentParser, **options: Any) -> None:
    parser.add_argument("study", type=Path, metavar="STUDY", help="a study's folder or workbook", **options)


def add_output(parser: argparse.ArgumentParser, meaning: str = "the folder to write", *, required: bool = True) -> None:
    parser.add_argument("-o", "--output", type=Path, required=required, metavar="OUT", help=meaning)


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        choices=("parquet", "csv", "xlsx", "iamc"),
        default="parquet",
        help="a Parquet or CSV file per table, one workbook, or one IAMC file (default: parquet)",
    )


def note(message: str) -> None:
    """Progress goes to standard error, so that standard output holds only results."""
    sys.stderr.write(f"{message}\n")
    sys.stderr.flush()
