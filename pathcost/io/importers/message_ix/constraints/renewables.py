"""Renewable potentials. The helper REN is what a technology draws from one grade in a year."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix.constraints.equations import Equations, named
from pathcost.io.importers.message_ix.scenario import VALUE
from pathcost.io.importers.message_ix.structure import LIFE, UNIT, Structure

SHEETS = ("level_renewable",)

_GRADE = ("node", "commodity", "grade", "period")
_USE = ("asset", "commodity", "period")


def add(equations: Equations, structure: Structure) -> None:
    scenario = structure.scenario

    def renewable(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(VALUE != 0).join(scenario["level_renewable"], on="level", how="semi")

    drawn = renewable(equations.technology_flows.filter(side="input").with_columns(value="ratio"))
    odd = (pl.col("node") != pl.col("location")) | (pl.col("step") != pl.col("to_step")) | (VALUE < 0)
    scenario.leave_unmodelled(
        "level_renewable",
        drawn.filter(odd).sort(UNIT),
        lambda row: f'the input of "{row["asset"]}" in {row["period"]} is below 0, or from another node or time slice',
    )
    # MESSAGEix looks for the period among the vintages of the input.
    uses = renewable(scenario["input"]).select("asset", "commodity", period="vintage")
    uses = drawn.join(uses, on=_USE, how="semi").group_by(*_USE, "node").agg(pl.col("level").min())
    potentials = renewable(scenario["renewable_potential"]).group_by(_GRADE).agg(VALUE.sum()).filter(VALUE != 0)
    grades = uses.join(potentials, on=["node", "commodity", "period"]).with_columns(user="asset")
    grades = equations.helpers(grades, "REN", "user", "commodity", "grade")

    relation = named("level_renewable", "asset", "commodity")
    equations.bound(uses, relation, min=0.0, max=0.0)
    equations.on_activity(drawn, relation)
    equations.on_total(grades, named("level_renewable", "user", "commodity"), -1.0)

    relation = named("renewable_potential", "node", "commodity", "grade")
    equations.bound(grades, relation, max=VALUE)
    equations.on_total(grades, relation, 1.0)

    needs = renewable(scenario["renewable_capacity_factor"]).filter(VALUE > 0)
    _require_capacity(equations, structure, grades.join(needs.group_by(_GRADE).agg(need=(1 / VALUE).sum()), on=_GRADE))


def _require_capacity(equations: Equations, structure: Structure, grades: pl.DataFrame) -> None:
    """Capacity counts with the plain sum of its capacity factors, over the time slices and the year."""
    lives = structure.capacity_factors.group_by(LIFE).agg(usable=VALUE.sum())
    lives = lives.join(structure.scenario["operation_factor"].filter(VALUE != 0), on=LIFE, how="left")
    lives = lives.join(grades.select("commodity", "period", asset="user").unique(), on=["asset", "period"])
    relation = named("renewable_capacity_factor", "asset", "commodity")
    equations.bound(lives, relation, min=0.0)
    equations.on_capacity(lives, relation, pl.col("usable") * VALUE.fill_null(1.0))
    equations.on_total(grades, named("renewable_capacity_factor", "user", "commodity"), -pl.col("need"))
