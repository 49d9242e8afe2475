"""The command `import`."""

from __future__ import annotations

import argparse
from pathlib import Path

from pathcost.cli.common import Commands, add_output, command
from pathcost.io.importers.registry import IMPORTERS


def add_commands(commands: Commands) -> None:
    parser = command(commands, "import", import_file)
    files = "; ".join(f"{name}: {importer.file}" for name, importer in IMPORTERS.items())
    parser.add_argument("tool", choices=tuple(IMPORTERS), help=files.replace("`", ""))
    parser.add_argument("file", type=Path, metavar="FILE", help="as the tool saved it")
    add_output(parser)


def import_file(arguments: argparse.Namespace) -> None:
    """Turn another tool's file into a study, with results if the file has them."""
    from pathcost.accounting.warnings import warn_of_inputs
    from pathcost.io.importers.imported import Imported
    from pathcost.io.writing.output import check_target, output_folder
    from pathcost.io.writing.study import write_into
    from pathcost.kpi import pathway_total_costs
    from pathcost.study.study import contents

    check_target(arguments.output, [arguments.file])
    imported: Imported = IMPORTERS[arguments.tool].load().convert(arguments.file)
    study, comparison = imported.recorded(), []
    if solved := "dispatch" in study.tables:
        total = float(pathway_total_costs(study, by=[])["value"].sum())
        comparison = imported.comparison(total)
        if imported.objective is None:
            study = imported.recorded(total)
    else:
        warn_of_inputs(study, long_tables=False)
    with output_folder(arguments.output, study, [arguments.file]) as folder:
        write_into(study, folder)
    assets = contents(study).assets.height
    print(f"wrote {arguments.output}: {assets:,} asset{'s' * (assets != 1)}, {'with' if solved else 'no'} results")
    for feature, detail in contents(study).rows("unmodelled").select("feature", "detail").rows():
        print(f"not modelled, so solve will refuse: {feature}" + (f" ({detail})" if detail else ""))
    width = max((len(label) for label, _ in comparison), default=0)
    for label, value in comparison:
        print(f"{label:<{width}}  {value:>24,.4f}")
