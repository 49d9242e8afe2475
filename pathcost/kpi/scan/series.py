"""Turns rows that name a step into a matrix, with one row for each series."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.accounting import timeline
from pathcost.kpi.scan.grid import Floats
from pathcost.study.study import Study, contents


def as_series(study: Study, terms: pl.DataFrame, absent: float = 0.0) -> tuple[pl.DataFrame, Floats]:
    """The other columns of each `series`, and its `factor` in each step: `absent` where no term names the step."""
    steps = contents(study).axis("step").height
    labels = terms.drop("step", "factor")
    if terms.is_empty():
        return labels.with_row_index("series"), np.zeros((0, steps))
    varying = [name for name in labels.columns if labels[name].count() and (name != "basis" or _varies(labels[name]))]
    # Terms mostly come series by series, so number the stretches first and compare only their first rows.
    stretch = labels.select(pl.struct(varying).rle_id()).to_series().to_numpy()
    heads = labels[np.flatnonzero(np.diff(stretch, prepend=-1))]
    series = heads.unique(maintain_order=True).with_row_index("series")
    number = heads.join(series, on=varying, nulls_equal=True, maintain_order="left")["series"].to_numpy()
    at = number[stretch].astype(np.int64) * steps + timeline.step_positions(study, terms["step"])
    profiles = np.full(series.height * steps, absent)
    profiles[at] = 0
    np.add.at(profiles, at, terms["factor"].to_numpy())
    return series, profiles.reshape(series.height, steps)


def _varies(names: pl.Series) -> bool:
    return bool((names != names[0]).any())
