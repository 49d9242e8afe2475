"""No step is missing. An absent row is zero, so a gap counts only if the table does not leave out zeros as a rule."""

from __future__ import annotations

import polars as pl

from pathcost.accounting.conventions import own
from pathcost.accounting.repricing import as_given
from pathcost.errors import MissingInputError
from pathcost.kpi.auditing import bounds
from pathcost.kpi.auditing.check import Check, Row, place
from pathcost.kpi.indexes import RUN
from pathcost.kpi.scan import coverage
from pathcost.study.study import Study


def _failures(study: Study, whole: bool) -> pl.DataFrame:
    spelled_out = bounds.spells_out_zeros(study, whole)
    covered = coverage(study)
    if covered is None:
        raise MissingInputError("dispatch has no rows.")
    gaps = covered.filter(pl.col("absent") > 0).with_columns(value=pl.col("absent").cast(pl.Float64))
    of_all = gaps.filter(pl.col("asset").is_null())
    of_one = gaps.filter(pl.col("asset").is_not_null(), pl.col("mode").is_null()).join(of_all, on=RUN, how="anti")
    return pl.concat([of_all, of_one]) if spelled_out and not own(as_given(study)).sparse_inputs else of_all


def _describe(study: Study, row: Row) -> str:
    lack = "has no row for" if row["asset"] else "has no row of any asset for"
    first = f", first for step {row['step']}" if row["step"] is not None else ""
    return (
        f"dispatch: {place(study, {**row, 'step': None})} {lack} {row['absent']:,} of {row['steps']:,} steps{first}, "
        "so operation there counts as zero. The file may be cut short, or the model only partly solved. Add the "
        "rows, with 0 if that is right."
    )


STEPS = Check("steps", _failures, _describe, bounds.CAPACITY.measures)
