"""Bounds on the year's activity of a vintage, per unit of its capacity."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix.constraints.equations import SIDES, Equations, named
from pathcost.io.importers.message_ix.scenario import VALUE
from pathcost.io.importers.message_ix.structure import LIFE, YEAR, Structure

SHEETS = ("min_utilization_factor", "operation_factor")


def add(equations: Equations, structure: Structure) -> None:
    scenario = structure.scenario
    lives = structure.capacity_factors.filter(step=YEAR).select(*LIFE, yearly="value")
    least = scenario["min_utilization_factor"].filter(VALUE > 0).join(lives, on=LIFE)
    most = scenario["operation_factor"].filter(VALUE != 0, VALUE < 1).join(lives, on=LIFE)
    sliced = structure.operation.filter(pl.col("step") != YEAR)
    structure.findings.warn(
        "operation_factor",
        most.filter(yearly=0).join(sliced, on=["asset", "period"], how="semi").sort(LIFE).unique("asset", keep="first"),
        lambda row: (
            f'vintage {row["vintage"]} of "{row["asset"]}" has no capacity_factor above 0 in {row["period"]}. As in '
            "MESSAGEix, this factor then keeps it from running. Give a capacity_factor for each of its time slices."
        ),
    )
    for name, side, rows in zip(SHEETS, SIDES, (least, most.with_columns(VALUE * pl.col("yearly"))), strict=True):
        relation = named(name, "asset", "vintage")
        equations.bound(rows, relation, **SIDES[side])
        equations.on_activity(rows, relation, 1.0)
        equations.on_capacity(rows, relation, -VALUE)
