"""Reads a solution back into the study's result tables."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting import conventions, timeline
from pathcost.accounting.vintages import vintages
from pathcost.model.flows import UNIT, with_column_of
from pathcost.model.growth import LIMIT
from pathcost.model.model import Model
from pathcost.model.program import Floats
from pathcost.study.schema import FLOW_BASES

_VINTAGE = ("asset", "vintage")


def primal_tables(model: Model, values: Floats) -> dict[str, pl.DataFrame]:
    context = model.context
    plan = _with_values(model.plan, values).with_columns(pl.col("value").clip(0) * pl.col("scale"))
    new = context.ours(vintages(context.study)).filter(pl.col("stock").is_null())
    built = _side_by_side(plan, "new_capacity", "new_site", _VINTAGE).join(new, on=_VINTAGE, how="semi")
    relaxations = _with_values(model.relaxations, values).select("test_case", "period", *LIMIT, "value")
    return {
        "builds": built,
        "capacity": _side_by_side(plan, "capacity", "site", (*_VINTAGE, "period")),
        "dispatch": _dispatch(model, values),
        "relaxations": relaxations,
    }


def dual_tables(model: Model, duals: Floats) -> dict[str, pl.DataFrame]:
    context = model.context
    weights = timeline.periods(context.study, conventions.own(context.study)).select("period", years_weight="weight")

    def freed(rows: pl.DataFrame, value: pl.Expr, *keys: str) -> pl.DataFrame:
        rows = rows.with_columns(dual=pl.Series(duals[rows["line"].to_numpy()]))
        rows = rows.join(context.tables.test_cases, on="test_case", maintain_order="left")
        rows = rows.join(weights, on="period", how="left", maintain_order="left")
        # Where nothing weighs, as in a step of no hours, cost does not depend on the line, and the price is 0.
        price = value / pl.col("weight")
        return rows.select(
            "test_case", *keys, value=pl.when(price.is_finite() & (price != 0)).then(price).otherwise(0.0)
        )

    annual = pl.col("dual") / pl.col("years_weight")
    balances = context.by_step(model.balances, ["line"], "node", "carrier")
    balances = context.timed(balances, "test_case", "period", "step", "hours")
    return {
        "prices": freed(balances, annual / pl.col("hours"), "period", "node", "carrier", "step"),
        "relation_prices": freed(model.relations, -annual * pl.col("years"), "period", "relation", "step"),
        "cost_limit_prices": freed(model.cost_limits, -pl.col("dual"), "row", "node", "period", "step"),
    }


def _with_values(rows: pl.DataFrame, values: Floats) -> pl.DataFrame:
    return rows.with_columns(value=pl.Series(values[rows["column"].to_numpy()]))


def _side_by_side(plan: pl.DataFrame, capacity: str, site: str, keys: tuple[str, ...]) -> pl.DataFrame:
    """A site may be paid for with no capacity on it, so neither side may lose a row."""
    amounts = plan.filter(basis=capacity).select(*keys, capacity="value")
    sites = plan.filter(basis=site).select(*keys, site="value")
    rows = amounts.join(sites, on=keys, how="full", coalesce=True)
    return rows.with_columns(pl.col("capacity").fill_null(0.0)).sort(keys)


def _dispatch(model: Model, values: Floats) -> pl.DataFrame:
    context = model.context
    units = model.flows.filter(basis="activity")
    for basis in FLOW_BASES:
        units = with_column_of(units, model.flows, basis)
    rows = context.timed(context.by_step(units, FLOW_BASES, *UNIT), "test_case", "period", "step")
    padded = np.append(values + 0.0, 0.0)  # Adding 0 turns -0 into 0; the last entry is for absent flows.
    quantities = {basis: pl.Series(padded[rows[basis].fill_null(len(values)).to_numpy()]) for basis in FLOW_BASES}
    return rows.select("test_case", "period", "asset", "vintage", "mode", "step", **quantities)
