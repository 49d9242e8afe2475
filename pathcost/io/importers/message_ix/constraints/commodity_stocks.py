"""Stocks of commodities, which carry over from one period to the next and are empty after the last."""

from __future__ import annotations

import polars as pl

from pathcost.io.importers.message_ix.constraints.equations import PLACE, Equations, named
from pathcost.io.importers.message_ix.scenario import VALUE
from pathcost.io.importers.message_ix.structure import UNIT, Structure

SHEETS = ("level_stocks", "commodity_stock", "fixed_stock")

_STOCK = (*PLACE, "period")
_HORIZON = pl.lit("horizon")


def add(equations: Equations, structure: Structure) -> None:
    scenario, periods = structure.scenario, structure.horizon.periods.select("period", "duration")
    flows = equations.flows.join(scenario["level_stocks"], on="level", how="semi")
    stocks = flows.select(_STOCK).unique()
    _note_doubtful(structure, flows, stocks)
    slices = pl.concat(
        [flows.select(*_STOCK, step="to_step"), scenario["demand"].join(stocks, on=_STOCK).select(*_STOCK, "step")]
    )
    changes = equations.helpers(slices.unique(), "STOCK_CHG", *PLACE, "step", signed=True, ratio=1.0)

    # The helper STOCK is what is left at the end of its period, so that no sum looks ahead.
    ends = periods.with_columns(opens=pl.col("period").shift(-1)).drop_nulls("opens")
    stocks = stocks.join(scenario["commodity_stock"], on=_STOCK, how="left").with_columns(VALUE.fill_null(0.0))
    stocks = stocks.with_columns(relation=named("commodity_stock", *_STOCK))
    left = equations.helpers(stocks.join(ends, on="period"), "STOCK", *PLACE)
    found = equations.helpers(stocks.rename({"period": "opens"}).join(ends, on="opens"), "STOCK", *PLACE)
    relation = pl.col("relation")
    for rows in (stocks, found):
        equations.bound(rows, relation, min=VALUE, max=VALUE, scope=_HORIZON)
    equations.on_total(changes, named("commodity_stock", *_STOCK), 1.0)
    equations.on_total(left, relation, 1 / pl.col("duration"))
    equations.on_total(found, relation, -1 / pl.col("duration"))

    held = pl.concat(rows.select(*_STOCK, "asset", "opens") for rows in (left, found)).unique()
    for name, stated in (("fixed_stock", True), ("STOCK", False)):
        rows = held.join(scenario[name].rename({"period": "opens"}), on=[*PLACE, "opens"])
        equations.bound(rows, named(name, *PLACE), stated=stated, min=VALUE, max=VALUE)
        equations.on_total(rows, named(name, *PLACE), 1.0)
    _balance(equations, structure, flows, changes)


def _balance(equations: Equations, structure: Structure, flows: pl.DataFrame, changes: pl.DataFrame) -> None:
    """The study has these balances already. They tell what a solution takes from its stocks in each slice."""
    scenario = structure.scenario
    rows = changes.join(scenario["demand"], on=[*_STOCK, "step"], how="left").with_columns(VALUE.fill_null(0.0))
    rows = rows.join(scenario["balance_equality"].with_columns(exact=True), on=["commodity", "level"], how="left")
    relation = named("balance", *PLACE, "step")
    equations.bound(rows, relation, stated=False, min=VALUE, max=pl.when("exact").then(VALUE))
    equations.on_total(changes, relation, 1.0)
    given = pl.when(side="output").then(VALUE).otherwise(-VALUE)
    equations.on_activity(flows, named("balance", *PLACE, "to_step"), given)


def _note_doubtful(structure: Structure, flows: pl.DataFrame, stocks: pl.DataFrame) -> None:
    """ixmp makes the list of stocks, and only those with flows at their own node are sure to be in it."""
    scenario = structure.scenario
    local = flows.filter(pl.col("node") == pl.col("location"))
    scenario.leave_unmodelled(
        "level_stocks",
        flows.join(local, on=_STOCK, how="anti").sort(UNIT),
        lambda row: f'only other nodes use the stock of "{row["commodity"]}" at "{row["node"]}" in {row["period"]}',
    )
    scenario.leave_unmodelled(
        "commodity_stock",
        scenario["commodity_stock"].filter(structure.in_horizon, VALUE != 0).join(stocks, on=_STOCK, how="anti"),
        lambda row: (
            f'"{row["commodity"]}" at "{row["node"]}" has no input or output on a level of stocks in {row["period"]}'
        ),
    )
