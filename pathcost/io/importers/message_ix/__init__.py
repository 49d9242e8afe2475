"""Imports a MESSAGEix scenario from the workbook that `Scenario.to_excel` writes."""

from __future__ import annotations

import os
from pathlib import Path

import polars as pl

from pathcost.io.importers.imported import Imported
from pathcost.io.importers.message_ix import (
    balances,
    bounds,
    emissions,
    growth,
    land,
    relations,
    resources,
    solution,
    technologies,
)
from pathcost.io.importers.message_ix.horizon import Horizon
from pathcost.io.importers.message_ix.ignored_rows import warn_of_rows_without_effect, without_empty_relations
from pathcost.io.importers.message_ix.scenario import Scenario
from pathcost.io.importers.message_ix.structure import Structure
from pathcost.study.study import Study

__all__ = ["convert"]

_FAMILIES = (technologies, balances, bounds, growth, emissions, relations, resources)


def convert(path: str | os.PathLike[str]) -> Imported:
    scenario = Scenario(Path(path))
    horizon = Horizon(scenario)
    land.add_as_technologies(scenario, horizon)
    structure = Structure(scenario, horizon)
    warn_of_rows_without_effect(structure)
    parts = [horizon.tables(), *(family.tables(structure) for family in _FAMILIES)]
    scenario.findings.raise_problems()
    inputs = without_empty_relations(scenario, _merged(parts))
    study = Study(
        name=Path(path).stem,
        convention="message-ix",
        discount_rate=horizon.rate,
        year_length=1,
        emissions=emissions.totals(structure)["relation"].unique(maintain_order=True).to_list(),
        **inputs,
    )
    results = solution.tables(study, structure)
    unmodelled = pl.DataFrame(list(scenario.unmodelled.items()), ["feature", "detail"], orient="row")
    study = study.replace(**results, **_merged([{"unmodelled": unmodelled}]))
    scenario.findings.settle()
    return Imported(study, solution.objective(scenario) if results else None)


def _merged(parts: list[dict[str, pl.DataFrame]]) -> dict[str, pl.DataFrame]:
    """One table of each name, without the columns that no row fills."""
    pieces: dict[str, list[pl.DataFrame]] = {}
    for name, rows in (item for part in parts for item in part.items() if not item[1].is_empty()):
        pieces.setdefault(name, []).append(rows)
    merged = {name: pl.concat(frames, how="diagonal_relaxed") for name, frames in pieces.items()}
    return {
        name: rows.select(column.name for column in rows if column.null_count() < rows.height)
        for name, rows in merged.items()
    }
