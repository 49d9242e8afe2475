"""Bounds and dynamic constraints on activity and capacity."""

from __future__ import annotations

import functools

import polars as pl

from pathcost.accounting.formulas import capital_recovery_factor
from pathcost.io.message_ix.scenario import VALUE
from pathcost.io.message_ix.sheets import GROWTH, growth_sheets
from pathcost.io.message_ix.structure import UNIT, Structure

DIRECTIONS = {"up": "up", "lo": "down"}

_YEARLY = ("asset", "period")
_SLICE = (*_YEARLY, "step")
_MODE = (*_SLICE, "mode")
_ALL_MODES = pl.col("mode") == "all"
_RATE, _DURATION = pl.col("rate"), pl.col("duration")


def tables(structure: Structure) -> dict[str, pl.DataFrame]:
    existing = structure.lives.filter("has_capacity").select(_YEARLY).unique()
    durations = structure.horizon.periods.select("period", "duration")
    new = _both_sides(structure, "new_capacity").rename({"vintage": "period"}).join(durations, on="period")
    new = new.with_columns(pl.col("min", "max") * _DURATION, basis=pl.lit("new_capacity")).drop("duration")
    total = _both_sides(structure, "total_capacity").with_columns(basis=pl.lit("capacity"))
    limits = pl.concat([new, total], how="diagonal").join(existing, on=_YEARLY, how="semi")
    growth = [make(structure, side) for make in (_activity_growth, _capacity_growth) for side in DIRECTIONS]
    return {
        "limits": limits.select("asset", "basis", "period", "min", "max").sort("asset", "basis", "period"),
        "step_limits": _activity_bounds(structure),
        "growth_limits": pl.concat(growth, how="diagonal"),
    }


def _side_by_side(structure: Structure, columns: dict[str, str]) -> pl.DataFrame:
    """Sheets that have the same keys, with the values of each in a column."""
    sheets = [structure.scenario[name].rename({"value": column}) for name, column in columns.items()]
    keys = [name for name in sheets[0].columns if name not in columns.values()]
    return functools.reduce(lambda left, right: left.join(right, on=keys, how="full", coalesce=True), sheets)


def _both_sides(structure: Structure, quantity: str) -> pl.DataFrame:
    return _side_by_side(structure, {f"bound_{quantity}_lo": "min", f"bound_{quantity}_up": "max"})


def _activity_bounds(structure: Structure) -> pl.DataFrame:
    given, units = _both_sides(structure, "activity"), structure.units
    sole = (pl.col("mode").n_unique() == 1).over("asset")
    modes = units.select(*_MODE, "apart", as_mode=pl.when(~sole).then("mode"))
    modes = modes.group_by(*_MODE, "as_mode").agg(pl.col("apart").any())
    single = modes.join(given, on=_MODE, how="left")
    if (
        not single.drop_nulls("as_mode")
        .filter("apart", pl.any_horizontal(pl.col("min", "max").is_not_null()))
        .is_empty()
    ):
        structure.scenario.unmodelled["bound_activity_lo or bound_activity_up"] = (
            "on one of several modes of a technology that has no capacity, and whose vintages differ"
        )
    # A negative bound frees the activity that it names, and no other mode of the same sum.
    signed = (pl.col("min") < 0).any().over(_SLICE)
    single = single.with_columns(min=pl.when(signed).then(pl.col("min").fill_null(0.0)).otherwise("min"))
    summed = given.filter(_ALL_MODES).join(single.group_by(_SLICE).agg(least=pl.col("min").min()), on=_SLICE)
    summed = summed.with_columns(
        min=pl.when((pl.col("min") > 0) | (pl.min_horizontal("least", 0) < 0) & (pl.col("min") != 0)).then("min")
    )
    rows = pl.concat([single, summed], how="diagonal").group_by(*_SLICE, "as_mode")
    bounds = rows.agg(pl.col("min").max(), pl.col("max").min()).join(structure.steps, on="step")
    bounds = bounds.filter(pl.any_horizontal(pl.col("min", "max").is_not_null())).sort(*_SLICE, "as_mode")
    return bounds.select(*_YEARLY, structure.step, pl.col("min", "max") / pl.col("hours"), mode="as_mode")


def _activity_growth(structure: Structure, side: str) -> pl.DataFrame:
    rows = _side_by_side(structure, growth_sheets("activity", side)).join(structure.units, on=_SLICE, how="semi")
    past = structure.scenario["historical_activity"].group_by(_SLICE).agg(past=VALUE.sum())
    rows = _with_past(structure, rows, side, past, capital_recovery_factor(_RATE, _DURATION))
    # Older vintages that became modes are no part of the levelized cost, which is here the variable cost alone.
    own = structure.scenario["var_cost"].join(structure.units, on=UNIT).filter(pl.col("vintage") == pl.col("period"))
    rows = rows.join(own.group_by(_SLICE).agg(VALUE.sum()), on=_SLICE, how="left")
    apart = pl.col("asset").is_in(structure.units.filter("apart")["asset"].unique().implode())
    rows = rows.with_columns(
        pl.col("absolute_cost") + apart * pl.col("level_cost") * VALUE.fill_null(0.0),
        pl.col("level_cost") * ~apart,
        structure.step,
    )
    return _labelled(rows.drop("value"), "activity", side)


def _capacity_growth(structure: Structure, side: str) -> pl.DataFrame:
    scenario, years = structure.scenario, structure.horizon.years
    given = _side_by_side(structure, growth_sheets("new_capacity", side)).rename({"vintage": "period"})
    existing = structure.lives.filter("has_capacity")
    # An upper limit's rate also shapes the next period's limit, even where nothing can be built.
    rows = given.join(existing, on="asset" if side == "up" else _YEARLY, how="semi")
    past = scenario["historical_new_capacity"].rename({"vintage": "period", "value": "past"})
    rows = _with_past(
        structure, rows, side, past, pl.lit(1.0) if side == "up" else capital_recovery_factor(_RATE, _DURATION)
    )
    if years["period"][0] == structure.horizon.first:
        # With no year before it, the first period's limits lose their whole right-hand side.
        first = pl.col("period") == structure.horizon.first
        rows = rows.with_columns(pl.col("initial") * ~first)
    elif side == "up":
        rates = given.select("asset", before="period", previous_rate="rate")
        rates = rates.join(years.filter(period=structure.horizon.first).select("before", "period"), on="before")
        rows = rows.join(rates.drop("before"), on=_YEARLY, how="left")
    # MESSAGEix charges the penalty once for each mode and time slice.
    rows = rows.join(structure.operation.group_by(_YEARLY).len("times"), on=_YEARLY, how="left")
    rows = rows.with_columns(pl.col("absolute_cost", "level_cost") * pl.col("times").fill_null(0)).drop("times")
    return _labelled(rows, "new_capacity", side)


def _with_past(structure: Structure, rows: pl.DataFrame, side: str, past: pl.DataFrame, worth: pl.Expr) -> pl.DataFrame:
    """Fill in defaults and history. MESSAGEix also adds historical values that lie inside the horizon to the
    model's own; one unit of those is `worth` that much of `initial`."""
    keys = past.drop("past").columns
    rows = rows.filter(pl.any_horizontal(pl.col("rate", "initial").is_not_null()))
    rows = rows.with_columns(pl.col(GROWTH.values()).fill_null(0.0))
    if side == "lo":
        rows = rows.filter(_RATE != -1)  # A fall by 100% is no limit.
    rows = rows.join(structure.horizon.periods.select("period", "before", "duration"), on="period")
    rows = rows.join(
        past.rename({"period": "before"}), on=[key.replace("period", "before") for key in keys], how="left"
    )
    first, amount = pl.col("period") == structure.horizon.first, pl.col("past").fill_null(0.0)
    inside = pl.when(~first & (amount != 0)).then(amount * worth * (1 if side == "up" else -1)).otherwise(0.0)
    rows = rows.with_columns(pl.col("initial") + inside, previous=pl.when(first).then(amount))
    return rows.drop("before", "duration", "past").sort(keys)


def _labelled(rows: pl.DataFrame, basis: str, side: str) -> pl.DataFrame:
    labels = pl.lit(basis).alias("basis"), pl.lit(DIRECTIONS[side]).alias("direction")
    return rows.select("asset", *labels, pl.exclude("asset"))
