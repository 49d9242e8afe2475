"""Limits on the change from one period to the next, of a year's energy or of the capacity built per year.

With X the quantity, X' its value in the period before and U a paid relaxation, 0 <= U <= X':

    up:    X <= carried X' + allowance + relaxed U
    down:  X >= carried X' - allowance - relaxed U
"""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting import conventions, penalties, timeline
from pathcost.accounting.formulas import accumulation_factor, discount_factor
from pathcost.accounting.vintages import vintages
from pathcost.model.context import Context
from pathcost.model.limits import put_energy
from pathcost.study.schema import ROW

LIMIT = ("asset", "basis", "direction", "step")
_UP, _BUILT = pl.col("direction") == "up", pl.col("basis") == "new_capacity"
_YEARS, _YEARS_BEFORE = pl.col("duration"), pl.col("duration_before")


def add_growth_limits(context: Context, plan: pl.DataFrame, flows: pl.DataFrame) -> pl.DataFrame:
    """Return the relaxations, each with its `column`."""
    program = context.program
    limits = _with_factors(_with_past(context, context.ours(penalties.growth_limits(context.study))))
    cases = context.tables.axis("test_case")
    limits = pl.concat([limits.filter(~_BUILT).join(cases, how="cross"), limits.filter(_BUILT)], how="diagonal")
    limits = limits.sort("period", "test_case", *LIMIT)
    sign = pl.when(_UP).then(1.0).otherwise(-1.0)
    bound = pl.col("carried") * pl.col("previous") + sign * pl.col("allowance")
    lines = program.lines.add("growth_limits", limits, pl.when(~_UP).then(bound), pl.when(_UP).then(bound))
    _put_quantity(context, lines.with_columns(factor=1.0), plan, flows)
    _put_quantity(context, lines.with_columns(period="before", factor=-pl.col("carried")), plan, flows)

    soft = lines.join(_usable(context), on=[*LIMIT, "period"], how="semi", nulls_equal=True, maintain_order="left")
    soft = program.columns.add("relaxation", soft, 0.0, np.inf)
    program.put(soft, -sign * pl.col("relaxed"))
    caps = program.lines.add("growth_limits: soft_rate", soft, -np.inf, pl.col("previous"))
    program.put(caps, 1.0)
    _put_quantity(context, caps.drop("column").with_columns(period="before", factor=-1.0), plan, flows)
    return soft.select("test_case", "period", *LIMIT, "column")


def _usable(context: Context) -> pl.DataFrame:
    soft = penalties.soft_limits(context.study, conventions.own(context.study)).filter(pathway=context.pathway)
    findings = context.tables.findings()
    findings.doubt(
        "growth_limits",
        soft.filter(~pl.col("usable")).sort("period"),
        lambda row: (
            f'the levelized cost of "{row["asset"]}" is negative in period {row["period"]}, so its '
            "relaxation is switched off there."
        ),
    )
    findings.settle()
    return soft.filter("usable").drop(ROW)


def _with_past(context: Context, limits: pl.DataFrame) -> pl.DataFrame:
    """The period `before`, its duration and rate, and the `previous` value where that lies before the horizon."""
    history = timeline.spans(context.study).filter("historical")["duration"]
    years_before = history[-1] if len(history) else context.horizon["duration"][0]
    periods = context.horizon.select(
        "period", "duration", before=pl.col("period").shift(), duration_before=_YEARS.shift(fill_value=years_before)
    )
    recent = context.ours(vintages(context.study)).filter(pl.col("born") >= -years_before)
    recent = recent.group_by("asset").agg(recent=pl.col("stock").sum() / years_before)
    rates = limits.select(*LIMIT, before="period", rate_before="rate")
    rows = limits.join(periods, on="period").join(recent, on="asset", how="left")
    rows = rows.join(rates, on=[*LIMIT, "before"], how="left", nulls_equal=True)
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


def _put_quantity(context: Context, lines: pl.DataFrame, plan: pl.DataFrame, flows: pl.DataFrame) -> None:
    """Add `factor` x the limited quantity of `period` to each line."""
    lines = lines.select("line", "test_case", "period", "asset", "basis", "step", "factor")
    put_energy(context, flows.join(lines, on=["test_case", "period", "asset", "basis"]))
    built = plan.filter(basis="new_capacity").select("asset", "basis", "column", period="vintage")
    terms = lines.join(built, on=["asset", "basis", "period"]).join(context.horizon, on="period")
    context.program.put(terms, pl.col("factor") / _YEARS)
