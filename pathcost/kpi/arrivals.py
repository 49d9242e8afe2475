"""Brings the terms of ports that count in another step into the form that the scan takes."""

from __future__ import annotations

import polars as pl

from pathcost.accounting import timeline
from pathcost.kpi.indexes import RUN
from pathcost.study.specific import overlap
from pathcost.study.study import Study

_PAIRED = pl.col("step").is_not_null() & pl.col("to_step").is_not_null()


def as_shifts(study: Study, terms: pl.DataFrame) -> pl.DataFrame:
    """Where both steps are named, `shift` is their distance and replaces `to_step`. A delay is then few series."""
    paired = terms.filter(_PAIRED)
    if paired.is_empty():
        return terms.with_columns(shift=pl.lit(0, pl.Int64))
    shift = timeline.step_positions(study, paired["to_step"]) - timeline.step_positions(study, paired["step"])
    parts = [
        terms.filter(~_PAIRED).with_columns(shift=pl.lit(0, pl.Int64)),
        paired.drop("to_step").with_columns(shift=pl.Series(shift, dtype=pl.Int64)),
    ]
    return pl.concat(parts, how="diagonal")


def weighted_on_arrival(study: Study, terms: pl.DataFrame) -> pl.DataFrame:
    """For sums over `hours`: energy counts in money as the step in which it arrives does."""
    if not terms["to_step"].count():
        return terms
    worth = pl.col("hours") / pl.col("energy_hours")
    steps = timeline.steps(study).select(*RUN, "step", worth=pl.when(worth.is_finite()).then(worth))
    rows = overlap(terms.drop_nulls("to_step"), steps)
    rows = rows.join(steps.rename({"step": "to_step", "worth": "there"}), on=[*RUN, "to_step"], how="left")
    change = pl.when(pl.col("worth") > 0).then(pl.col("there") / pl.col("worth")).fill_null(1.0)
    moved = rows.with_columns(pl.col("factor") * change).select(terms.columns)
    return pl.concat([terms.filter(pl.col("to_step").is_null()), moved])
