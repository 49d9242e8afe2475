"""Bounds on the sums of relations: in a period's year, over all years, or in each step."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting.table import booked
from pathcost.accounting.terms import follows_dispatch, planned_relation_terms
from pathcost.model.context import RUN, Context
from pathcost.model.limits import put_energy
from pathcost.study.specific import overlap

KIND = "relations"
_ON = ("run", "relation")
_PRICED = ("test_case", "period", "relation", "step")


def add_relations(context: Context, quantities: pl.DataFrame, flows: pl.DataFrame) -> pl.DataFrame:
    """Return each bounded `relation` by run, and by `step` if that is its scope, with its `line`.

    `years` is what the run's annual sum counts for in that line.
    """
    program = context.program
    bounded = context.rows("relations").filter(pl.any_horizontal(pl.col("min", "max").is_not_null()))
    if bounded.is_empty():
        return bounded.select(*_PRICED, line=pl.lit(0, pl.Int64), years=1.0).clear()
    bounds = overlap(context.runs, bounded.select("relation", "test_case", "period", "step", "min", "max", "scope"))
    terms = follows_dispatch(context.rows("relation_terms")).join(bounded, on="relation", how="semi")
    running = overlap(flows, terms, ["asset", "basis"])
    planned = overlap(context.runs, booked(context.ours(planned_relation_terms(context.study)), quantities))
    planned = planned.with_columns(pl.col("factor") * pl.col("scale"))

    summed = _summed_lines(context, bounds.filter(pl.col("scope") != "step"))
    weighted = pl.col("factor") * pl.col("years")
    put_energy(context, running.join(summed.select(*_ON, "line", "years"), on=_ON).with_columns(weighted))
    program.put(planned.join(summed.select(*_ON, "line", "years"), on=_ON), weighted)

    stepwise = bounds.filter(scope="step")
    keys = stepwise.select(*RUN, "relation").unique().sort(_ON)
    lines = program.lines.add(KIND, keys, -np.inf, np.inf, special=True).select(*_ON, "line")
    context.bound_by_step(stepwise.join(lines, on=_ON))
    program.put(context.by_step(running.join(lines, on=_ON), ["line", "column"], "factor"), pl.col("factor"))
    program.put(context.by_step(planned.join(lines, on=_ON), ["line"], "column", "factor"), pl.col("factor"))
    steps = context.by_step(stepwise.join(lines, on=_ON), ["line"], "relation")
    steps = context.timed(steps, "test_case", "period", "step", "hours").with_columns(years=1 / pl.col("hours"))
    return pl.concat([summed, steps], how="diagonal").select(*_PRICED, "line", "years")


def _summed_lines(context: Context, bounds: pl.DataFrame) -> pl.DataFrame:
    whole = pl.col("scope") == "horizon"
    members = bounds.drop("step", "count").unique().join(context.horizon.select("period", "duration"), on="period")
    members = members.with_columns(
        span=pl.when(~whole).then("period"), years=pl.when(whole).then("duration").otherwise(1.0)
    )
    keys = ["relation", "test_case", "span"]
    sums = members.select(*keys, "min", "max").unique().sort(keys).with_columns(period="span")
    lines = context.program.lines.add(KIND, sums, pl.col("min"), pl.col("max"), special=True)
    return members.join(lines.select(*keys, "line"), on=keys, nulls_equal=True)
