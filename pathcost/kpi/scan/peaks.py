"""Finds, for each cell, the step in which a quantity is largest against a factor."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.kpi.scan.grid import Codes, Floats, Grid
from pathcost.kpi.scan.layout import Rows
from pathcost.kpi.scan.series import as_series
from pathcost.study.specific import overlap


class Peaks:
    """The totals have two rows: the peak of each cell, and its step.

    A factor that is the same in every step does not move the peak, so only cells with a profile are divided by it.
    """

    def __init__(self, grid: Grid, basis: str, default: float, terms: pl.DataFrame) -> None:
        self.grid, self.basis, self.sign = grid, basis, 1 if default > 0 else -1
        self.factors = np.full(grid.cell_count, default)
        self.series, self.profiles = np.full(grid.cell_count, -1), np.zeros((0, grid.steps))
        if terms.is_empty():
            return
        flat = self._pairs(terms.filter(pl.col("step").is_null()).drop("step"))
        self.factors[flat["cell"].to_numpy()] = flat["factor"].to_numpy()
        series, self.profiles = as_series(grid.study, terms.drop_nulls("step"), default)
        pairs = self._pairs(series)
        self.series[pairs["cell"].to_numpy()] = pairs["series"].to_numpy()

    def zeros(self) -> Floats:
        return np.stack([np.full(self.grid.cell_count, -1.0), np.zeros(self.grid.cell_count)])

    def add(self, totals: Floats, rows: Rows) -> None:
        if len(self.profiles):
            profiled = np.take(self.series, rows.cells) >= 0
            some = rows.select(np.flatnonzero(profiled), self.basis)
            some.peak(totals, some.values[self.basis] / some.at(self.profiles, self.series[some.cells]), 1)
            rows = rows.select(np.flatnonzero(~profiled), self.basis)
        rows.peak(totals, rows.values[self.basis], self.sign)

    def merge(self, totals: Floats, other: Floats) -> None:
        higher = (other[0] > totals[0]) | ((other[0] == totals[0]) & (other[1] < totals[1]))
        totals[:, higher] = other[:, higher]

    def result(self, totals: Floats, present: Floats) -> pl.DataFrame:
        cells: Codes = np.flatnonzero(present)
        peaks, steps = totals[0, cells], totals[1, cells].astype(np.int64)
        factors, values, profiled = self.factors[cells], peaks * self.sign, self.series[cells] >= 0
        factors[profiled] = self.profiles[self.series[cells[profiled]], steps[profiled]]
        values[profiled] = peaks[profiled] * factors[profiled]
        return self.grid.cells(cells).with_columns(
            basis=pl.lit(self.basis),
            step=self.grid.labels["step"].values.gather(steps),
            factor=pl.Series(factors),
            value=pl.Series(values),
        )

    def _pairs(self, terms: pl.DataFrame) -> pl.DataFrame:
        """A term for one vintage says nothing of rows that name none."""
        if terms.is_empty():
            return terms.with_columns(cell=pl.Series(dtype=pl.Int64))
        cells = self.grid.cells_of(terms["asset"]).with_columns(named="vintage")
        return overlap(cells, terms, ["asset"]).filter(pl.col("named").eq_missing(pl.col("vintage")))
