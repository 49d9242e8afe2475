"""Dynamic constraints on activity and new capacity, as growth limits."""

from __future__ import annotations

import math

import polars as pl

from pathcost.accounting.formulas import accumulation_factor, capital_recovery_factor
from pathcost.io.importers.message_ix.end_of_horizon import overnight_scales
from pathcost.io.importers.message_ix.scenario import VALUE
from pathcost.io.importers.message_ix.sheets import GROWTH, growth_sheets
from pathcost.io.importers.message_ix.structure import UNIT, Structure

DIRECTIONS = {"up": "up", "lo": "down"}

_YEARLY = ("asset", "period")
_SLICE = (*_YEARLY, "step")
_RATE, _DURATION, _INITIAL = pl.col("rate"), pl.col("duration"), pl.col("initial")
_NEXT_TO_NOTHING = 1e-12
"""What a fall by 100% leaves of the period before, since a study's rates lie above -1."""


def tables(structure: Structure) -> dict[str, pl.DataFrame]:
    growth = [make(structure, side) for make in (_activity_growth, _capacity_growth) for side in DIRECTIONS]
    return {"growth_limits": _on_unscaled_costs(structure, pl.concat(growth, how="diagonal"))}


def _on_unscaled_costs(structure: Structure, limits: pl.DataFrame) -> pl.DataFrame:
    """`level_cost` is a share of `inv_cost` itself. What scaling took from that goes into the absolute cost."""
    lost = overnight_scales(structure).select("asset", "lifetime", period="vintage", lost=VALUE * (1 - pl.col("scale")))
    lost = lost.join(structure.horizon.periods.select("period", "discount_rate"), on="period")
    annual = capital_recovery_factor(pl.col("discount_rate"), pl.col("lifetime"))
    amount = pl.col("level_cost") * pl.col("lost") * pl.when(basis="activity").then(annual).otherwise(1.0)
    rows = limits.join(lost, on=_YEARLY, how="left", maintain_order="left")
    return rows.with_columns(pl.col("absolute_cost") + amount.fill_null(0.0)).select(limits.columns)


def _activity_growth(structure: Structure, side: str) -> pl.DataFrame:
    rows = structure.scenario.side_by_side(growth_sheets("activity", side)).join(structure.units, on=_SLICE, how="semi")
    past = structure.scenario["historical_activity"].group_by(_SLICE).agg(past=VALUE.sum())
    rows = _with_past(structure, rows, "activity", side, past)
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
    given = structure.scenario.side_by_side(growth_sheets("new_capacity", side)).rename({"vintage": "period"})
    existing = structure.lives.filter("has_capacity")
    # An upper limit's rate also shapes the next period's limit, even where nothing can be built.
    rows = given.join(existing, on="asset" if side == "up" else _YEARLY, how="semi")
    past = scenario["historical_new_capacity"].rename({"vintage": "period", "value": "past"})
    rows = _with_past(structure, rows, "new_capacity", side, past)
    if years["period"][0] == structure.horizon.first:
        # With no year before it, the first period's limits lose their whole right-hand side.
        first = pl.col("period") == structure.horizon.first
        rows = rows.with_columns(_INITIAL * ~first)
    elif side == "up":
        rates = given.select("asset", before="period", previous_rate="rate")
        rates = rates.join(years.filter(period=structure.horizon.first).select("before", "period"), on="before")
        rows = rows.join(rates.drop("before"), on=_YEARLY, how="left")
        rows = _covered(
            structure,
            rows,
            "growth_new_capacity_up",
            pl.col("previous_rate").fill_null(0.0).is_between(-1, math.inf, closed="none"),
        )
    # MESSAGEix charges the penalty once for each mode and time slice.
    rows = rows.join(structure.operation.group_by(_YEARLY).len("times"), on=_YEARLY, how="left")
    rows = rows.with_columns(pl.col("absolute_cost", "level_cost") * pl.col("times").fill_null(0)).drop("times")
    return _labelled(rows, "new_capacity", side)


def _with_past(structure: Structure, rows: pl.DataFrame, basis: str, side: str, past: pl.DataFrame) -> pl.DataFrame:
    """Fill in defaults and history. MESSAGEix also adds historical values that lie inside the horizon to the
    model's own; one unit of those is `worth` so much of `initial`."""
    keys = past.drop("past").columns
    rows = rows.filter(pl.any_horizontal(pl.col("rate", "initial").is_not_null()))
    rows = rows.join(structure.horizon.periods.select("period", "before", "duration"), on="period")
    rows = rows.join(
        past.rename({"period": "before"}), on=[key.replace("period", "before") for key in keys], how="left"
    )
    rows = _with_rates_in_range(
        structure, rows.with_columns(pl.col(*GROWTH.values(), "past").fill_null(0.0)), basis, side
    )
    worth = pl.lit(1.0) if (basis, side) == ("new_capacity", "up") else capital_recovery_factor(_RATE, _DURATION)
    first, amount = pl.col("period") == structure.horizon.first, pl.col("past")
    inside = pl.when(~first & (amount != 0)).then(amount * worth * (1 if side == "up" else -1)).otherwise(0.0)
    rows = rows.with_columns(_INITIAL + inside, previous=pl.when(first).then(amount))
    return rows.drop("before", "duration", "past").sort(keys)


def _with_rates_in_range(structure: Structure, rows: pl.DataFrame, basis: str, side: str) -> pl.DataFrame:
    """MESSAGEix takes any rate to the power of the duration. One of -1 or less either bounds nothing, or has a
    counterpart above -1 with the same power, or is not covered."""
    name, soft = f"growth_{basis}_{side}", pl.col("soft_rate")
    slack = _INITIAL.eq(math.inf)
    if side == "up":
        slack |= _RATE.eq(math.inf)
    else:
        backwards = structure.scenario["bound_activity_lo"].filter(VALUE < 0).join(structure.assets, on="asset")
        signed = pl.col("asset").is_in(backwards.filter(~pl.col("has_capacity"))["asset"].implode())
        falls_to_nothing = _RATE.eq(-math.inf) | (_power(_RATE) <= 0) & (_INITIAL >= 0) & (pl.col("past") >= 0)
        slack |= falls_to_nothing & ~(signed & (basis == "activity"))
    # The upper limit on new capacity takes the logarithm of 1 + rate.
    covered = _RATE > -1 if (basis, side) == ("new_capacity", "up") else _power(_RATE) >= 0
    rows = _covered(structure, rows.filter(~slack), name, covered & _RATE.is_finite() & _INITIAL.is_finite())
    rate = _power(_RATE).clip(_NEXT_TO_NOTHING) ** (1 / _DURATION) - 1
    initial = _INITIAL * (_power(_RATE) - 1) / _RATE / accumulation_factor(rate, _DURATION)
    return rows.with_columns(
        rate=pl.when(_RATE > -1).then(_RATE).otherwise(rate),
        initial=pl.when(_RATE > -1).then(_INITIAL).otherwise(initial),
        # With a power of 1 or less, a relaxation would tighten its limit, so nobody buys it.
        soft_rate=pl.when(soft > -1).then(soft).when(_power(soft) > 1).then(-2 - soft).otherwise(0.0),
    )


def _power(rate: pl.Expr) -> pl.Expr:
    return ((1 + rate) ** _DURATION).fill_nan(-1.0)


def _covered(structure: Structure, rows: pl.DataFrame, name: str, covered: pl.Expr) -> pl.DataFrame:
    structure.scenario.leave_unmodelled(
        name,
        rows.filter(~covered).sort(_YEARLY),
        lambda row: f'a rate of -1 or less, or an infinite value, that may bind "{row["asset"]}" in {row["period"]}',
    )
    return rows.filter(covered)


def _labelled(rows: pl.DataFrame, basis: str, side: str) -> pl.DataFrame:
    labels = pl.lit(basis).alias("basis"), pl.lit(DIRECTIONS[side]).alias("direction")
    return rows.select("asset", *labels, pl.exclude("asset"))
