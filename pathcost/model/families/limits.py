"""Bounds on an asset's capacity, on what is built, on a year's energy and on its power in each step."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.model.algebra import Index, Linear, stack
from pathcost.model.formulation import Formulation
from pathcost.study.schema import BUILT_BASES, PLAN_BASES
from pathcost.study.specific import overlap

_FLOW = ("asset", "basis", "mode")


def add(model: Formulation) -> None:
    if not (rows := model.rows("limits").join(model.assets, on="asset", how="semi").drop("vintage")).is_empty():
        planned = pl.col("basis").is_in(PLAN_BASES)
        built = model.quantity(*BUILT_BASES).with_keys(period="vintage")
        amounts = stack([built, model.capacity.where(pl.col("vintage").is_null())])
        _limit(model, amounts, overlap(model.horizon.select("period"), rows.filter(planned)), "period", *_FLOW[:2])
        _limit(model, model.energy(model.flows), overlap(model.runs, rows.filter(~planned)), "run", *_FLOW)
    if not (rows := model.rows("step_limits").join(model.assets, on="asset", how="semi")).is_empty():
        _limit_steps(model, rows)


def _limit(model: Formulation, amounts: Linear, rows: pl.DataFrame, *keys: str) -> None:
    limits = Index(rows.sort(keys))
    model.require("limits", amounts.sum_for(limits, *keys).between(limits["min"], limits["max"]))


def _limit_steps(model: Formulation, rows: pl.DataFrame) -> None:
    named = overlap(model.runs, rows.select(*_FLOW, "test_case", "period").unique()).unique().sort("run", *_FLOW)
    limits = model.in_each_step(named, *_FLOW)
    least, most = limits.lookup(rows, *_FLOW, min=np.nan, max=np.nan)
    model.require("step_limits", model.flows.sum_for(limits, "run", *_FLOW).between(least, most))
    # An empty min keeps the floor of 0; -inf, like any negative number, lifts it.
    unrated = model.flows.where(~pl.col("has_capacity"))
    model.bound(
        unrated, unrated.index.lookup(rows.filter(pl.col("min") < 0), *_FLOW[:2], min=0.0)[0] < 0, lower=-np.inf
    )
