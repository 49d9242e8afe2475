"""Bounds on an asset's capacity, on what is built and on a year's energy."""

from __future__ import annotations

import polars as pl

from pathcost.model.context import Context
from pathcost.model.operation import in_mode
from pathcost.study.schema import PLAN_BASES
from pathcost.study.specific import overlap

_ON = ("asset", "basis", "period")


def add_limits(context: Context, plan: pl.DataFrame, totals: pl.DataFrame, flows: pl.DataFrame) -> None:
    program = context.program
    if context.rows("limits").is_empty():
        return
    limits = context.rows("limits").drop("vintage").rename({"mode": "only_mode"})
    limits = limits.join(context.assets, on="asset", how="semi")
    planned = pl.col("basis").is_in(PLAN_BASES)
    bounds = overlap(context.horizon.select("period"), limits.filter(planned))
    lines = program.lines.add("limits", bounds.sort(_ON), pl.col("min"), pl.col("max"))
    built = plan.filter(pl.col("period").is_null()).with_columns(period="vintage")
    quantities = [built, totals.with_columns(basis=pl.lit("capacity"))]
    program.put(lines.join(pl.concat([rows.select(*_ON, "column") for rows in quantities]), on=_ON), 1.0)

    bounds = overlap(context.runs.drop("count"), limits.filter(~planned))
    lines = program.lines.add("limits", bounds.sort("run", *_ON), pl.col("min"), pl.col("max"))
    terms = flows.join(lines.select("run", "asset", "basis", "only_mode", "line"), on=["run", "asset", "basis"])
    put_energy(context, in_mode(terms).with_columns(factor=1.0))


def put_energy(context: Context, terms: pl.DataFrame) -> None:
    """Add `factor` x the year's energy of each flow to its `line`."""
    steps = context.timed(context.by_step(terms, ["column"], "line", "factor"), "energy_hours")
    context.program.put(steps, pl.col("factor") * pl.col("energy_hours"))
