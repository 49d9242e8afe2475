"""Bounds on the sums of relations: in a period's year, over all years, or in each step."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting.terms import follows_dispatch, planned_relation_terms
from pathcost.model.algebra import Index, Linear
from pathcost.model.formulation import Formulation
from pathcost.study.specific import overlap

_KIND, _ON = "relations", ("run", "relation")


def add(model: Formulation) -> None:
    bounded = model.rows("relations").filter(pl.any_horizontal(pl.col("min", "max").is_not_null()))
    if bounded.is_empty():
        return
    running, planned = terms(model, bounded["relation"])
    _bound_sums(model, overlap(model.runs, bounded.filter(pl.col("scope") != "step")), running, planned)
    _bound_steps(model, bounded.filter(scope="step"), running, planned)


def terms(model: Formulation, relations: pl.Series) -> tuple[Linear, Linear]:
    """Those of these relations: on dispatch in each step, and on the plan in each run."""
    ours = pl.col("relation").is_in(relations.unique().implode())
    running = model.flows.joined(follows_dispatch(model.rows("relation_terms")).filter(ours), "asset", "basis")
    return running.times("factor"), model.booked(planned_relation_terms(model.study).filter(ours)).times("factor")


def _bound_sums(model: Formulation, rows: pl.DataFrame, running: Linear, planned: Linear) -> None:
    whole = pl.col("scope") == "horizon"
    rows = rows.drop("step").unique(_ON).join(model.horizon, on="period").sort(_ON)
    years = Index(rows.with_columns(span=pl.when(~whole).then("period")))
    counted = years[pl.when(whole).then("duration").otherwise(1.0)]
    sums = Index(years.keys.with_columns(period="span")).distinct("relation", "test_case", "span")

    annual = model.energy(running).sum_for(years, *_ON) + planned.sum_for(years, *_ON)
    bound = model.require(_KIND, (counted * annual).sum_to(sums).between(sums["min"], sums["max"]), priced=True)
    model.results["relation_prices"].append(-bound.linear.at(years) * counted * model.per_weight(years))


def _bound_steps(model: Formulation, rows: pl.DataFrame, running: Linear, planned: Linear) -> None:
    named = overlap(model.runs, rows.select("relation", "test_case", "period").unique()).unique().sort(_ON)
    steps = model.in_each_step(named, "relation")
    least, most = steps.lookup(rows, "relation", min=np.nan, max=np.nan)

    total = running.sum_for(steps, *_ON) + planned.sum_for(Index(named, _ON), *_ON).at(steps)
    bound = model.require(_KIND, total.between(least, most), priced=True)
    prices = -bound.linear * model.per_weight(steps, steps.of_step("hours"))
    model.results["relation_prices"].append(prices.at(model.in_each_step(overlap(named, rows, ["relation"]))))
