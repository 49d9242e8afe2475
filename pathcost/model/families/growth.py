"""Limits on growth and decline, and the relaxations that a penalty buys. `accounting.growth` has the factors."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import conventions, growth, penalties
from pathcost.accounting.fleet import RELAXATION_BASIS
from pathcost.model.algebra import Index, Linear
from pathcost.model.formulation import Formulation

_KEYS = ("test_case", "period", *growth.LIMIT)
_BUILT = pl.col("basis") == "new_capacity"


def add(model: Formulation) -> None:
    if model.rows("growth_limits").is_empty():
        return
    rows, cases = model.ours(growth.limits(model.study)), model.tables.axis("test_case")
    rows = pl.concat([rows.filter(~_BUILT).join(cases, how="cross"), rows.filter(_BUILT)], how="diagonal").sort(_KEYS)
    usable = model.ours(penalties.soft_limits(model.study, conventions.own(model.study))).filter("usable")
    limits, soft = Index(rows, _KEYS), Index(rows.join(usable, _KEYS[1:], "semi", nulls_equal=True), _KEYS)
    periods = model.horizon["period"]
    following = pl.col("period").replace_strict(periods, periods.shift(-1), default=None)
    now, before = _quantity(model, limits, pl.col("period")), _quantity(model, limits, following) + limits["previous"]
    relaxation = model.variable("relaxation", soft)

    change = limits[growth.SIGN] * (now - limits["carried"] * before)
    model.require("growth_limits", change <= limits["allowance"] + relaxation.times("relaxed").sum_to(limits))
    model.require("growth_limits: soft_rate", relaxation <= before.at(soft))

    model.results["relaxations"].append(relaxation)
    model.offer(relaxation, RELAXATION_BASIS)


def _quantity(model: Formulation, limits: Index, counted_in: pl.Expr) -> Linear:
    """The year's energy, or the capacity built per year."""
    built = model.quantity("new_capacity").with_keys(period="vintage").joined(model.horizon, "period")
    made = (
        model.energy(model.flows)
        .with_keys(period=counted_in)
        .sum_for(limits, "test_case", "period", "asset", "basis", "step")
    )
    return made + (built / built.index["duration"]).with_keys(period=counted_in).sum_for(
        limits, "period", "asset", "basis"
    )
