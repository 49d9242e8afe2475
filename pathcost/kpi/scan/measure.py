"""What a KPI asks of `dispatch`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import polars as pl


@dataclass(frozen=True, eq=False)
class Measure:
    """Sums over the steps of quantity x factor x weight.

    `terms` has `asset`, `basis` (a column of dispatch), `factor`, and any of the axes, in which an empty cell
    means "all". With an `above`, only the part of the quantity above it counts.
    Its other columns are labels. The result has `pathway`, `test_case`, `period`, `asset`,
    `vintage`, `mode`, `basis`, the labels and `value`; rows with the same keys are to be added up.
    """

    terms: pl.DataFrame
    weight: Literal["hours", "energy_hours"] | None = "hours"
    """A basis that counts events is never weighted."""
    part: Literal["all", "positive", "negative", "reaches"] = "all"
    """Count only the positive, or only the negative, part of the quantity; the latter keeps its sign.
    `reaches` counts 1 in each step in which the quantity is at least a positive `factor`, or at most a negative one."""
    priced: bool = False
    """Multiply by the price at the term's `node` and `carrier`, in its `to_step` or `shift` steps later."""
    by_step: tuple[str, ...] | None = None
    """Keep the steps apart. The result then has `pathway`, `test_case`, `period`, these columns, `step` and `value`."""
    absent_is_zero: bool = False
    """Accept a dispatch that lacks a basis's column. Otherwise that is an error, as a cost would be lost."""
    as_arrays: bool = False
    """With `by_step`: give no `step`, but a `value` that is an array over all the steps, which takes less memory."""
    peaks: tuple[tuple[str, float], ...] = ()
    """Take no sums. For each basis named here and each cell, give the `step` in which quantity / factor is largest,
    with the `factor` and the quantity (`value`) there. The number is the factor wherever no term applies, and the
    terms' factors have its sign. Only peaks above 0 are exact; that some cell's is 0 shows in one of them."""
