"""The commands `batch kpi` and `batch solve`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from pathcost.cli.common import (
    BAD_INPUT,
    DONE,
    FAILED,
    NO_OPTIMUM,
    Commands,
    add_output,
    add_study,
    command,
    note,
    repricing,
)
from pathcost.cli.costing import add_kpi_options
from pathcost.cli.solving import add_solve_options, solve_options
from pathcost.errors import InputError, NoOptimumError, listing, warn

if TYPE_CHECKING:
    from pathcost.batch import Summary


def add_commands(commands: Commands) -> None:
    summary = "Cost or solve many studies or pathways side by side, and write one partitioned dataset."
    kinds = commands.add_parser("batch", help=summary, description=summary).add_subparsers(required=True)
    for name, function, add_options in (("kpi", kpi, add_kpi_options), ("solve", solve, add_solve_options)):
        parser = command(kinds, name, function)
        add_study(parser, nargs="+")
        add_output(parser, "the dataset's folder; it ends up with these studies and no others")
        add_options(parser)
        parser.set_defaults(lists_warnings=True)
        parser.add_argument("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
        parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address instead")


def kpi(arguments: argparse.Namespace) -> int:
    """Write the KPI tables of each pathway that is missing from the output, or has changed."""
    from pathcost import batch

    return _finish(batch.kpi(**_shared(arguments), only=arguments.only, **repricing(arguments)), arguments)


def solve(arguments: argparse.Namespace) -> int:
    """Solve each pathway that is missing from the output, or has changed, and write its results."""
    from pathcost import batch

    return _finish(batch.solve(**_shared(arguments), **solve_options(arguments)), arguments)


def _shared(arguments: argparse.Namespace) -> dict[str, Any]:
    same = {name: getattr(arguments, name) for name in ("output", "workers", "scheduler")}
    return {"studies": arguments.study, "progress": note, **same}


def _finish(summary: Summary, arguments: argparse.Namespace) -> int:
    warned: dict[tuple[str, str], list[str]] = {}
    for piece in (*summary.done, *summary.skipped, *summary.failed):
        for warning in piece.warnings:
            warned.setdefault((piece.study, warning), []).append(piece.pathway or "every pathway")
    for (study, warning), pathways in warned.items():
        warn(f"{study} ({listing(pathways)}): {warning}")
    for piece in summary.removed:
        note(f"removed: {piece}")
    for piece in summary.failed:
        note(f"error: {piece}: {piece.error}")
    print(f"{arguments.output}: {summary}")
    return min((_exit_code(piece.error) for piece in summary.failed), default=DONE)


def _exit_code(error: Exception | None) -> int:
    return BAD_INPUT if isinstance(error, InputError) else NO_OPTIMUM if isinstance(error, NoOptimumError) else FAILED
