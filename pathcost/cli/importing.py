"""The command `import`."""

from __future__ import annotations

import argparse
import importlib
import math
from pathlib import Path
from typing import TYPE_CHECKING

from pathcost.cli.common import Commands, add_output, command
from pathcost.errors import warn

if TYPE_CHECKING:
    from pathcost.io.imported import Imported


def add_commands(commands: Commands) -> None:
    parser = command(commands, "import", import_file)
    parser.add_argument("tool", choices=("pypsa", "fine", "message-ix"))
    parser.add_argument("file", type=Path, metavar="FILE", help="netCDF, a PyPSA CSV folder or a MESSAGEix workbook")
    add_output(parser)


def import_file(arguments: argparse.Namespace) -> None:
    """Turn another tool's file into a study, with results if the file has them."""
    from pathcost.io.folder import write_into
    from pathcost.io.output import check_target, output_folder
    from pathcost.study.study import contents

    check_target(arguments.output, [arguments.file])
    imported: Imported = importlib.import_module(f"pathcost.io.{arguments.tool.replace('-', '_')}").convert(
        arguments.file
    )
    study = imported.study
    solved = "dispatch" in study.tables
    comparison = _comparison(imported) if solved else []
    with output_folder(arguments.output, study, [arguments.file]) as folder:
        write_into(study, folder)
    assets = contents(study).assets.height
    print(f"wrote {arguments.output}: {assets:,} asset{'s' * (assets != 1)}, {'with' if solved else 'no'} results")
    for feature, detail in contents(study).rows("unmodelled").select("feature", "detail").rows():
        print(f"not modelled, so solve will refuse: {feature}" + (f" ({detail})" if detail else ""))
    width = max((len(label) for label, _ in comparison), default=0)
    for label, value in comparison:
        print(f"{label:<{width}}  {value:>24,.4f}")


def _comparison(imported: Imported) -> list[tuple[str, float]]:
    from pathcost.kpi import pathway_total_costs

    total = float(pathway_total_costs(imported.study, by=[])["value"].sum())
    if imported.objective is None:
        return [("pathcost's total", total)]
    parts = [("the file's objective", imported.objective)]
    parts += [(f"+ {label}", value) for label, value in imported.outside_objective.items()]
    explained = sum(value for _, value in parts)
    if not math.isclose(total, explained, rel_tol=1e-6, abs_tol=1e-6):
        warn(
            f"the total differs from the file's objective by {total - explained:,.6g} more than is accounted for. "
            "The inputs may have been changed after the solve, or the model had costs of its own that the file lacks."
        )
    return [*parts, ("+ unexplained", total - explained), ("= pathcost's total", total)]
