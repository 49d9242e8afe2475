"""What a check of results is made of, and what the checks share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from pathcost.accounting import timeline
from pathcost.kpi.indexes import RUN
from pathcost.kpi.scan import MeasureOf
from pathcost.kpi.scan.grid import Floats
from pathcost.kpi.scan.series import as_series
from pathcost.study.findings import cells
from pathcost.study.specific import overlap
from pathcost.study.study import Study, contents

Row = Mapping[str, Any]

TOLERANCE = 1e-3
"""Of a capacity, or of the mean flow through a balance: wide enough for an interior-point solver or rounded files."""
NOISE = 1e-6
"""Of the largest such figure in the study, for those that are next to nothing."""
PLACE = ("asset", "vintage", "mode", "node", "carrier", *RUN, "step")


@dataclass(frozen=True)
class Check:
    """The functions take a study and whether the audit is `whole`, or may not read another long table.

    They raise `MissingInputError` if the study has too little for this check.
    """

    name: str
    failures: Callable[[Study, bool], pl.DataFrame]
    """A row for each, with a `pathway`, any other column of `PLACE`, and its size as `value`."""
    describe: Callable[[Study, Row], str]
    measures: Callable[[Study, bool], Sequence[MeasureOf]] = lambda study, whole: ()
    table: str | None = None
    """A study without this table does not list the check."""


def place(study: Study, row: Row) -> str:
    """Without the axes on which the study has no choice."""
    tables = contents(study)
    sole = [axis for axis in ("pathway", "test_case", "step") if tables.axis(axis).height == 1]
    return cells(row, [key for key in PLACE if key not in sole])


def is_imported(study: Study) -> bool:
    return "imported" in contents(study).rows("outcomes")["status"]


def remedy(study: Study) -> str:
    if is_imported(study):
        return "The other tool may have solved with other inputs than its file holds, such as typical periods."
    return "Correct the results, or solve again."


def step_hours(study: Study, row: Row) -> float:
    """The hours of the row's step or, if it names none, the mean of its run's steps."""
    run = contents(study).runs.filter(**{key: row[key] for key in RUN})
    steps = timeline.with_hours(study, run)
    if row.get("step") is not None:
        steps = steps.filter(step=row["step"])
    return float(steps.select(pl.col("hours").mean()).item() or 0)


def by_step(study: Study, groups: pl.DataFrame, rows: pl.DataFrame, on: Sequence[str]) -> Floats:
    """For each of `groups` and each step, the sum of the `factor` of the rows that apply, times the group's `scale`.

    `groups` are numbered in `group`, and several may share a number.
    """
    count = groups.select(pl.col("group").max() + 1).item() or 0
    sums = np.zeros((count, contents(study).axis("step").height))
    scale = pl.col("scale") if "scale" in groups.columns else pl.lit(1.0)
    flat = overlap(groups, rows.filter(pl.col("step").is_null()).drop("step"), on)
    sums += np.bincount(flat["group"], flat.select(pl.col("factor") * scale)[:, 0], count)[:, None]
    series, profiles = as_series(study, rows.drop_nulls("step"))
    pairs = overlap(groups, series, on).with_columns(scale=scale)
    np.add.at(
        sums, pairs["group"].to_numpy(), profiles[pairs["series"].to_numpy()] * pairs["scale"].to_numpy()[:, None]
    )
    return sums


def summed(groups: pl.DataFrame, arrays: pl.DataFrame, steps: int) -> Floats:
    """The result of a measure taken `as_arrays`, added up for each of `groups`."""
    sums = np.zeros((groups.height, steps))
    index = arrays.drop("value").join(groups, on=arrays.drop("value").columns, how="left", maintain_order="left")
    known = index["group"].is_not_null()
    np.add.at(sums, index["group"].drop_nulls().to_numpy(), arrays["value"].filter(known).to_numpy())
    return sums


def worst_steps(study: Study, groups: pl.DataFrame, excess: Floats, **figures: Floats) -> pl.DataFrame:
    """The groups with an `excess` above 0, each with its worst `step`, the `figures` there and its failing `steps`."""
    calendars = timeline.calendars(study)
    if not calendars.has_step.all():
        runs = groups.join(contents(study).runs.with_row_index("run"), on=RUN, maintain_order="left")["run"]
        excess = np.where(calendars.has_step[calendars.of_run[runs.to_numpy()]], excess, 0)
    failing = np.flatnonzero((excess > 0).any(axis=1))
    at = excess[failing].argmax(axis=1)
    return groups[failing].with_columns(
        step=contents(study).axis("step")["step"].gather(at),
        steps=pl.Series((excess[failing] > 0).sum(axis=1)),
        **{name: pl.Series(values[failing, at]) for name, values in figures.items()},
    )
