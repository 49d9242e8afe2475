"""Sums over the steps of a year, and over the years. No series is spelled out for every run."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from pathcost.accounting import conventions, timeline
from pathcost.kpi.indexes import PLACE, RUN
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents


def over_year(study: Study, series: pl.DataFrame, keys: Sequence[str], hours: str = "energy_hours") -> pl.DataFrame:
    """The energy (`value`) of a series of powers, for each run and these keys."""
    tables = contents(study)
    steps = tables.rows("steps").select(*RUN, "step", hours)
    whole = steps.group_by(RUN).agg(pl.col(hours).sum())
    series, flat = series.select(*RUN, *keys, "step", "value"), pl.col("step").is_null()
    total = (pl.col("value") * pl.col(hours)).sum()
    parts = [overlap(series.filter(flat), whole), overlap(series.filter(~flat), steps)]
    sums = pl.concat([part.group_by(*RUN, *keys).agg(total) for part in parts])
    return overlap(tables.runs, sums).group_by(*RUN, *keys).agg(pl.col("value").sum())


def energy_year(study: Study) -> pl.DataFrame:
    """`year` of each run: the energy of a power of 1."""
    tables = contents(study)
    ones = tables.runs.with_columns(step=pl.lit(None, tables.step_dtype), value=1.0)
    return over_year(study, ones, []).rename({"value": "year"})


def annual_demand(study: Study, hours: str = "energy_hours") -> pl.DataFrame:
    return over_year(study, contents(study).rows("demand"), PLACE, hours)


def present_value(study: Study, annual: pl.DataFrame) -> pl.DataFrame:
    """Weigh `value` at the study's own rate, which is the one that prices are freed of."""
    weights = timeline.periods(study, conventions.own(study)).select("period", "weight")
    return annual.join(weights, on="period").with_columns(pl.col("value") * pl.col("weight")).drop("period", "weight")
