"""Which steps the rows of `dispatch` cover."""

from __future__ import annotations

import numpy as np
import polars as pl

from pathcost.kpi.scan.grid import Floats, Grid
from pathcost.kpi.scan.layout import Rows
from pathcost.kpi.scan.repeats import Repeats


class Coverage:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.rows: Floats = np.zeros(grid.cell_count)
        """The number of rows of each cell."""
        self._seen = np.zeros((grid.runs.height, grid.steps), bool)

    def add(self, rows: Rows) -> None:
        rows.count(self.rows)
        self._seen[rows.run, rows.steps] = True

    def merge(self, other: Coverage) -> None:
        self.rows += other.rows
        self._seen |= other._seen

    def result(self, repeats: Repeats) -> pl.DataFrame:
        """For each cell that has rows: how many of its run's `steps` are `absent`.

        A row with no `asset` counts the steps that no cell has. The first absent `step` is given for those rows, and
        for the cell of each pathway that lacks most.
        """
        grid = self.grid
        steps, labels = grid.calendars.has_step.sum(axis=1)[grid.calendars.of_run], grid.labels["step"].values
        codes = np.flatnonzero(self.rows)
        cells = grid.cells(codes).with_columns(steps=pl.Series(steps[codes // grid.units.height]))
        cells = cells.with_columns(absent=pl.col("steps") - pl.Series(self.rows[codes], dtype=pl.Int64))
        short = cells.filter(pl.col("absent") > 0, pl.col("mode").is_null())
        worst = short.sort("absent", descending=True, maintain_order=True).unique("pathway", keep="first")
        first = [
            np.argmax(grid.has_step(run) & ~repeats.steps_of(cell)) for run, cell in worst["run", "cell"].iter_rows()
        ]
        named = worst.select("cell", step=labels.gather(np.array(first, np.int64)))
        absent, unseen = steps - self._seen.sum(axis=1), np.zeros(len(steps), np.int64)
        gaps = np.flatnonzero(absent)
        unseen[gaps] = (grid.has_step(gaps) & ~self._seen[gaps]).argmax(axis=1)
        runs = grid.runs.with_columns(steps=pl.Series(steps), absent=pl.Series(absent), step=labels.gather(unseen))
        cells = cells.join(named, on="cell", how="left", maintain_order="left").drop("cell", "run")
        return pl.concat([runs.filter(np.asarray(self._seen.any(axis=1))), cells], how="diagonal")
