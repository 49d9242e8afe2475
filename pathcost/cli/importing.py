"""The command `import`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from pathcost.cli.common import Commands, add_output, command
from pathcost.errors import InputError, listing
from pathcost.io.importers.registry import DISCOUNT_RATE, IMPORTERS, WEIGHTS, Importer

_OPTIONS = tuple(dict.fromkeys([DISCOUNT_RATE, WEIGHTS, *(o for each in IMPORTERS.values() for o in each.options)]))


def add_commands(commands: Commands) -> None:
    parser = command(commands, "import", import_file)
    files = "; ".join(f"{name}: {importer.file}" for name, importer in IMPORTERS.items())
    parser.add_argument("tool", choices=tuple(IMPORTERS), help=files.replace("`", ""))
    parser.add_argument("file", type=Path, metavar="FILE", help="as the tool saved it")
    for option in _OPTIONS:
        parser.add_argument(
            option.flag, type=option.kind, choices=option.choices, metavar=option.metavar, help=option.help
        )
    add_output(parser)


def _options(arguments: argparse.Namespace, importer: Importer) -> dict[str, Any]:
    """The options that were given. Those of other importers are refused."""
    given = {option: value for option in _OPTIONS if (value := getattr(arguments, option.name)) is not None}
    for option in given:
        if option not in importer.options:
            owners = [name for name, other in IMPORTERS.items() if option in other.options]
            raise InputError(f"{option.flag} is for {listing(owners)}, not for {importer.name}. Leave it out.")
    return {option.name: value for option, value in given.items()}


def import_file(arguments: argparse.Namespace) -> None:
    """Turn another tool's file into a study, with results if the file has them."""
    from pathcost.accounting.warnings import warn_of_inputs
    from pathcost.io.importers.imported import Imported
    from pathcost.io.writing.output import check_target, output_folder
    from pathcost.io.writing.study import write_into
    from pathcost.kpi import pathway_total_costs
    from pathcost.study.study import contents

    importer = IMPORTERS[arguments.tool]
    options = _options(arguments, importer)
    inputs = [arguments.file, *(value for value in options.values() if isinstance(value, Path))]
    check_target(arguments.output, inputs)
    imported: Imported = importer.load().convert(arguments.file, **options)
    study, comparison = imported.recorded(), []
    if solved := "dispatch" in study.tables:
        total = float(pathway_total_costs(study, by=[])["value"].sum())
        comparison = imported.comparison(total)
        if imported.objective is None:
            study = imported.recorded(total)
    else:
        warn_of_inputs(study, long_tables=False)
    with output_folder(arguments.output, study, inputs) as folder:
        write_into(study, folder)
    assets = contents(study).assets.height
    print(f"wrote {arguments.output}: {assets:,} asset{'s' * (assets != 1)}, {'with' if solved else 'no'} results")
    for feature, detail in contents(study).rows("unmodelled").select("feature", "detail").rows():
        print(f"not modelled, so solve will refuse: {feature}" + (f" ({detail})" if detail else ""))
    width = max((len(label) for label, _ in comparison), default=0)
    for label, value in comparison:
        print(f"{label:<{width}}  {value:>24,.4f}")
