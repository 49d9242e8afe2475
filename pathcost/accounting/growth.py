"""Limits on the change from one period to the next, of a year's energy or of the capacity built per year.

With X the quantity, X' its value in the period before and U a paid relaxation, 0 <= U <= X':

    up:    X <= carried X' + allowance + relaxed U
    down:  X >= carried X' - allowance - relaxed U
"""

from __future__ import annotations

import polars as pl

from pathcost.accounting import timeline
from pathcost.accounting.formulas import accumulation_factor, discount_factor
from pathcost.accounting.vintages import vintages
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents

LIMIT = ("asset", "basis", "direction", "step")
_UP, _BUILT = pl.col("direction") == "up", pl.col("basis") == "new_capacity"
_YEARS, _YEARS_BEFORE = pl.col("duration"), pl.col("duration_before")
SIGN = pl.when(_UP).then(1.0).otherwise(-1.0)


def spelled_out(study: Study) -> pl.DataFrame:
    """The rows of `growth_limits` for each pathway and period."""
    tables = contents(study)
    grid = tables.assets.select("pathway", "asset").join(tables.axis("period"), how="cross")
    return overlap(grid, tables.rows("growth_limits"), ["asset"])


def limits(study: Study) -> pl.DataFrame:
    """The same with `carried`, `allowance` and `relaxed`. X' is X in the period `before`, plus `previous`."""
    return _with_factors(_with_past(study, spelled_out(study)))


def least_relaxations(limits: pl.DataFrame, quantities: pl.DataFrame) -> pl.DataFrame:
    """Add the `value` of U that each limit needs, given the `value` of X by asset, basis, step and period."""
    keys = ["asset", "basis", "step"]
    rows = limits
    for period, name in (("period", "now"), ("before", "then")):
        known = quantities.select(*keys, pl.col("period").alias(period), pl.col("value").alias(name))
        rows = rows.join(known, on=[*keys, period], how="left", nulls_equal=True)
    past = pl.col("then").fill_null(0.0) + pl.col("previous")
    excess = SIGN * (pl.col("now").fill_null(0.0) - pl.col("carried") * past) - pl.col("allowance")
    needed = (excess / pl.col("relaxed")).clip(0, past.clip(0))
    return rows.with_columns(value=pl.when(pl.col("relaxed") > 0).then(needed).otherwise(0.0)).drop("now", "then")


def _with_past(study: Study, limits: pl.DataFrame) -> pl.DataFrame:
    """The period `before`, its duration and rate, and the `previous` value where that lies before the horizon."""
    horizon = timeline.horizon(study)
    history = timeline.spans(study).filter("historical")["duration"]
    years_before = history[-1] if len(history) else horizon["duration"][0]
    periods = horizon.select(
        "period", "duration", before=pl.col("period").shift(), duration_before=_YEARS.shift(fill_value=years_before)
    )
    recent = vintages(study).filter(pl.col("born") >= -years_before)
    recent = recent.group_by("pathway", "asset").agg(recent=pl.col("stock").sum() / years_before)
    rates = limits.select("pathway", *LIMIT, before="period", rate_before="rate")
    rows = limits.join(periods, on="period").join(recent, on=["pathway", "asset"], how="left")
    rows = rows.join(rates, on=["pathway", *LIMIT, "before"], how="left", nulls_equal=True)
    first = pl.col("before").is_null()
    return rows.with_columns(
        previous=pl.when(first).then(pl.coalesce("previous", pl.when(_BUILT).then("recent"))).fill_null(0.0),
        rate_before=pl.when(first).then("previous_rate").otherwise("rate_before").fill_null(0.0),
    )


def _with_factors(limits: pl.DataFrame) -> pl.DataFrame:
    rate, rate_before = pl.col("rate"), pl.col("rate_before")
    # What is built per year is a period's mean, so growth runs from the mean of one period to that of the next.
    between_means = _growth(rate_before, _YEARS_BEFORE) * _mean(rate, _YEARS) / _mean(rate_before, _YEARS_BEFORE)
    rescaled = pl.when(_BUILT & ~_UP).then(_YEARS_BEFORE / _YEARS).otherwise(1.0)
    return limits.with_columns(
        carried=pl.when(_BUILT & _UP).then(between_means).otherwise(_growth(rate, _YEARS) * rescaled),
        allowance=pl.col("initial")
        * pl.when(_BUILT & _UP).then(between_means).otherwise(accumulation_factor(rate, _YEARS) * rescaled),
        relaxed=(_growth(pl.col("soft_rate"), _YEARS) - 1) * rescaled,
    )


def _growth(rate: pl.Expr, years: pl.Expr) -> pl.Expr:
    return discount_factor(rate, -years)


def _mean(rate: pl.Expr, years: pl.Expr) -> pl.Expr:
    """The mean over `years` of what starts at 1 and grows continuously: ((1 + g)^D - 1) / (D ln(1 + g))."""
    return pl.when(rate == 0).then(1.0).otherwise(accumulation_factor(rate, years) * rate / (years * rate.log1p()))
