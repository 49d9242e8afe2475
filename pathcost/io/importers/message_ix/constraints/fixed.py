"""Variables that are fixed to a value. One that does not exist is passed over."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix import resources
from pathcost.io.importers.message_ix.constraints.equations import Equations, named
from pathcost.io.importers.message_ix.scenario import VALUE
from pathcost.io.importers.message_ix.structure import LIFE, UNIT, Structure

SHEETS = ("fixed_activity", "fixed_capacity", "fixed_new_capacity", "fixed_extraction")


def add(equations: Equations, structure: Structure) -> None:
    scenario, lives = structure.scenario, structure.lives.filter("has_capacity")
    _fix_activity(equations, structure)

    rows = scenario["fixed_capacity"].join(lives, on=LIFE, how="semi")
    relation = named("fixed_capacity", "asset", "vintage")
    equations.bound(rows, relation, min=VALUE, max=VALUE)
    equations.on_capacity(rows, relation, 1.0)

    built = scenario["fixed_new_capacity"].with_columns(period="vintage").join(lives, on=LIFE, how="semi")
    extracted = scenario["fixed_extraction"].join(resources.grades(structure), on=[*resources.GRADE, "period"])
    for name, rows, basis in (
        ("fixed_new_capacity", built, "new_capacity"),
        ("fixed_extraction", extracted, "activity"),
    ):
        equations.bound(rows, named(name, "asset"), min=VALUE, max=VALUE)
        equations.on_total(rows, named(name, "asset"), 1.0, basis)


def _fix_activity(equations: Equations, structure: Structure) -> None:
    """MESSAGEix resets the lower bound of an ACT with a flexibility factor to 0, after it has fixed it."""
    scenario = structure.scenario
    rows = scenario["fixed_activity"].join(structure.units, on=UNIT, how="semi")
    scenario.leave_unmodelled(
        "fixed_activity",
        rows.filter(VALUE < 0).sort(UNIT),
        lambda row: f'below 0 for "{row["asset"]}" in {row["period"]}',
    )
    flexible = scenario["flexibility_factor"].group_by(UNIT).agg(flexible=VALUE.sum() != 0)
    rows = rows.filter(VALUE >= 0).join(flexible, on=UNIT, how="left")
    relation = named("fixed_activity", "asset", "vintage", "mode", "step")
    equations.bound(rows, relation, min=pl.when("flexible").then(0.0).otherwise(VALUE), max=VALUE)
    equations.on_activity(rows, relation, 1.0)
