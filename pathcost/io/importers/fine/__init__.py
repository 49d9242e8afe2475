"""Turns a model saved by FINE into a study."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pathcost.arguments import checked
from pathcost.errors import InputError
from pathcost.io.importers.fine import balances, design, operation, relations, results, typical, units
from pathcost.io.importers.fine.arrays import ArrayTables
from pathcost.io.importers.fine.component import components
from pathcost.io.importers.fine.extensions import with_costs_from_summary
from pathcost.io.importers.fine.file import File, read_file
from pathcost.io.importers.fine.parameters import refuse_uncovered, without_unknown
from pathcost.io.importers.fine.ranges import refuse_out_of_range
from pathcost.io.importers.imported import Imported
from pathcost.study.study import Study


@checked
def read_fine(path: str | os.PathLike[str]) -> Study:
    """A study from the netCDF file of a FINE model, with its results if it has them."""
    return convert(path).recorded()


def convert(path: str | os.PathLike[str]) -> Imported:
    try:
        return _convert(read_file(path), Path(path).stem)
    except InputError as error:
        place = f"{Path(path)}: "
        raise InputError(*(place + problem.removeprefix(place) for problem in error.problems)) from None


def _convert(file: File, name: str) -> Imported:
    file = with_costs_from_summary(file)
    refuse_uncovered(file)
    file = without_unknown(file)
    tables, found = ArrayTables(file.years), typical.mark_typical(file, components(file))
    demands = [component for component in found if operation.is_demand(component)]
    plants = [component for component in found if not any(component is demand for demand in demands)]
    if not plants:
        raise InputError("the model has nothing but demand. Add its other components in FINE and save it again.")
    refuse_out_of_range(plants)
    operation.add_demand(tables, file, demands)
    priced_in = design.distances_are_priced_in(plants)
    for component in plants:
        design.add_design(tables, component, distance_priced_in=priced_in)
        operation.add_operation(tables, component)
        if file.solved:
            results.add_results(tables, component)
    relations.add_relations(tables, plants)
    balances.add_balance_limits(tables, file, plants)
    balances.add_yearly_limits(tables, plants)
    typical.note_typical(tables, file, plants)
    frames = tables.frames()
    study = Study(
        **_settings(file, name, frames["assets"]),
        **_timeline(file),
        **frames,
        **units.entries(file, plants, frames["ports"]),
        unmodelled=tables.unmodelled.table(),
    )
    return Imported(study, results.objective(tables, file))


def _settings(file: File, name: str, assets: pl.DataFrame) -> dict[str, Any]:
    return {
        "name": name,
        "currency": str(file.settings.get("costUnit", "")),
        "convention": "fine",
        "discount_rate": assets["interest_rate"].mode().min(),
        "perpetuity": file.perpetuity,
        # In FINE a gas is a commodity, so a relation with co2 in its name need not count emissions.
        "emissions": (),
    }


def _timeline(file: File) -> dict[str, Any]:
    hours = file.step_hours / file.modelled_years
    return {
        "periods": pl.DataFrame({"period": file.years, "duration": file.interval}),
        "steps": pl.DataFrame({"step": np.arange(file.steps), "hours": hours, "length": file.step_hours}),
    }
