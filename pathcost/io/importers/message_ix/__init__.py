"""Imports a MESSAGEix scenario from the workbook that `Scenario.to_excel` writes."""

from __future__ import annotations

import os
from pathlib import Path

from pathcost.arguments import checked
from pathcost.io.importers.imported import Imported
from pathcost.io.importers.message_ix import (
    balances,
    bounds,
    constraints,
    emissions,
    growth,
    land,
    relations,
    resources,
    solution,
    technologies,
    units,
)
from pathcost.io.importers.message_ix.horizon import Horizon
from pathcost.io.importers.message_ix.ignored_rows import warn_of_rows_without_effect, without_empty_relations
from pathcost.io.importers.message_ix.scenario import Scenario
from pathcost.io.importers.message_ix.structure import Structure
from pathcost.io.importers.tables import Tables, without_empty_columns
from pathcost.study.study import Study

_FAMILIES = (technologies, balances, bounds, growth, emissions, relations, resources)


@checked
def read_message_ix(path: str | os.PathLike[str]) -> Study:
    """A study from a MESSAGEix scenario workbook, with its results if it has them."""
    return convert(path).recorded()


def convert(path: str | os.PathLike[str]) -> Imported:
    scenario = Scenario(Path(path))
    horizon = Horizon(scenario)
    land.add_as_technologies(scenario, horizon)
    structure = Structure(scenario, horizon)
    warn_of_rows_without_effect(structure)
    tables = Tables()
    parts = [horizon.tables(), *(family.tables(structure) for family in _FAMILIES)]
    equations = constraints.collect(structure)
    for part in (*parts, equations.tables()):
        for name, rows in part.items():
            tables.add(name, rows)
    scenario.findings.raise_problems()
    frames = {name: without_empty_columns(rows) for name, rows in tables.frames().items()}
    inputs = without_empty_relations(scenario, frames)
    study = Study(
        name=Path(path).stem,
        convention="message-ix",
        discount_rate=horizon.rate,
        year_length=1,
        emissions=emissions.totals(structure)["relation"].unique(maintain_order=True).to_list(),
        **units.entries(scenario, inputs),
        **inputs,
    )
    results = solution.tables(study, structure, equations)
    study = study.replace(**results, unmodelled=scenario.unmodelled.table())
    scenario.findings.settle()
    return Imported(study, solution.objective(scenario) if results else None)
